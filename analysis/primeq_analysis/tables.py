"""An ensemble's rows in the tables of spectra and of non-Gaussianity."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from primeq_analysis.ensembles import Ensemble
from primeq_analysis.gaussianity import pooled_normality
from primeq_analysis.peaks import COLUMNS, peaks_of, periodogram
from primeq_analysis.spectra import spectrum

Rows = Iterator[dict[str, Any]]

PEAK_COLUMNS = ["significant", *COLUMNS, "variance", "median_frequency_hz", "band_share"]
NORMALITY_COLUMNS = [
    *("skewness", "skewness_low", "skewness_high"),
    *("excess_kurtosis", "excess_kurtosis_low", "excess_kurtosis_high", "statistic", "p_value"),
]
SPECTRUM_COLUMNS = ["frequency_hz", "density", "low", "high"]
DENSITY_COLUMNS = ["standard_score", "density"]
_BIN_EDGES = np.linspace(-8, 8, 65)


def peak_rows(ensemble: Ensemble, name: str, band_hz: tuple[float, float]) -> Rows:
    """The significant peaks; or else the spectrum's highest point, marked as not significant."""
    raw = ensemble.mean_spectrum(name, periodogram)
    smooth = ensemble.mean_spectrum(name, partial(spectrum, method="multitaper"))
    band = {
        "variance": smooth.band_variance(),
        "median_frequency_hz": smooth.frequency_below(0.5),
        "band_share": smooth.band_variance(*band_hz) / smooth.band_variance(),
    }
    peaks: list[Any] = peaks_of(raw, 0.05).assign(significant=True).to_dict("records")
    highest = smooth.frequency_hz[1 + smooth.density[1:].argmax()]
    for peak in peaks or [{"significant": False, "frequency_hz": highest, "period_s": 1 / highest}]:
        yield peak | band


def normality_rows(ensemble: Ensemble, name: str) -> Rows:
    """The test, pooled over the runs."""
    test = pooled_normality(ensemble.standardised(name))
    values = (
        *(test.skewness, *test.skewness_interval),
        *(test.excess_kurtosis, *test.excess_kurtosis_interval, test.statistic, test.p_value),
    )
    yield dict(zip(NORMALITY_COLUMNS, values, strict=True))


def spectrum_rows(ensemble: Ensemble, name: str, method: str) -> Rows:
    """The mean spectrum with its 95% band."""
    mean = ensemble.mean_spectrum(name, partial(spectrum, method=method))
    for values in zip(mean.frequency_hz, mean.density, *mean.confidence_band(), strict=True):
        yield dict(zip(SPECTRUM_COLUMNS, values, strict=True))


def density_rows(ensemble: Ensemble, name: str) -> Rows:
    """The pooled histogram of standard scores."""
    shares = [np.histogram(z, _BIN_EDGES)[0] / len(z) for z in ensemble.standardised(name)]
    centres, density = (_BIN_EDGES[1:] + _BIN_EDGES[:-1]) / 2, np.mean(shares, axis=0)
    for values in zip(centres, density / np.diff(_BIN_EDGES), strict=True):
        yield dict(zip(DENSITY_COLUMNS, values, strict=True))
