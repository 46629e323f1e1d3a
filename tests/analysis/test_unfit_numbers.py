"""What no estimator may turn into a number."""

import numpy as np
import pandas as pd
import pytest

from primeq_analysis import (
    AnalysisError,
    grid_convergence,
    mssa,
    normality,
    optimal_growth,
    sensitivity,
    significant_peaks,
    spectrum,
)

SERIES = np.random.default_rng(0).normal(size=128)
STEPS = np.arange(1.0, 129)
ESTIMATORS = {
    "spectrum": lambda values: spectrum(values, 1),
    "significant_peaks": lambda values: significant_peaks(values, 1),
    "normality": normality,
    "optimal_growth": lambda values: optimal_growth(values, 1),
    "mssa": lambda values: mssa(values, 1, 10),
    "grid_convergence": lambda values: grid_convergence(STEPS, values),
    "sensitivity": lambda values: sensitivity(STEPS[:, None], values),
}
UNFIT = {
    "NaN": (np.where(STEPS == 2, np.nan, SERIES), "finite"),
    "fill value": (np.ma.masked_equal(np.where(STEPS == 2, -9999, SERIES), -9999), "finite"),
    "NA": (pd.Series(SERIES, dtype="Float64").mask(STEPS == 2), "finite|real numbers"),
    "complex": (SERIES + 1j * SERIES[::-1], "real numbers"),
    "text": (["calm"] * 128, "real numbers"),
}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("kind", UNFIT)
def test_what_is_not_a_real_number_is_refused(estimator, kind):
    values, cause = UNFIT[kind]
    with pytest.raises(AnalysisError, match=cause):
        ESTIMATORS[estimator](values)


def test_a_masked_array_with_nothing_masked_is_analysed():
    assert normality(np.ma.masked_equal(SERIES, -9999)) == normality(SERIES)
