"""An ensemble's rows in the tables of non-Gaussianity and of probability densities."""

import numpy as np

from primeq_analysis.estimators.gaussianity import pooled_normality
from primeq_analysis.tables.gate import IN_ONE_BURST, Ensemble, Rows

NORMALITY_COLUMNS = [
    *("skewness", "skewness_low", "skewness_high"),
    *("excess_kurtosis", "excess_kurtosis_low", "excess_kurtosis_high", "statistic", "p_value"),
]
DENSITY_COLUMNS = ["standard_score", "density"]
_BIN_EDGES = np.linspace(-8, 8, 65)


def normality_rows(ensemble: Ensemble) -> Rows:
    """The test, pooled over the runs. A trend or a short record has a skewness of its own."""
    if ensemble.doubt:
        yield {"note": ensemble.doubt}
        return
    test = pooled_normality(ensemble.standardised(), ensemble.record)
    values = (
        *(test.skewness, *test.skewness_interval),
        *(test.excess_kurtosis, *test.excess_kurtosis_interval, test.statistic, test.p_value),
    )
    is_known = np.isfinite(values).all()
    yield dict(zip(NORMALITY_COLUMNS, values, strict=True)) if is_known else {"note": IN_ONE_BURST}


def density_rows(ensemble: Ensemble) -> Rows:
    """The pooled histogram of standard scores."""
    shares = [np.histogram(z, _BIN_EDGES)[0] / len(z) for z in ensemble.standardised()]
    centres, density = (_BIN_EDGES[1:] + _BIN_EDGES[:-1]) / 2, np.mean(shares, axis=0)
    doubt = ensemble.doubt
    for values in zip(centres, density / np.diff(_BIN_EDGES), strict=True):
        yield dict(zip(DENSITY_COLUMNS, values, strict=True)) | {"note": doubt}
