"""An ensemble's rows in the tables of spectra and of their peaks."""

from functools import partial
from typing import Any

from primeq_analysis.estimators.peaks import COLUMNS, peaks_of, periodogram
from primeq_analysis.estimators.spectra import spectrum
from primeq_analysis.tables.ensembles import Ensemble, Rows

PEAK_COLUMNS = ["significant", *COLUMNS, "variance", "median_frequency_hz", "band_share"]
SPECTRUM_COLUMNS = ["frequency_hz", "density", "low", "high"]
UNITS = {"frequency_hz": "Hz", "period_s": "s", "width_hz": "Hz", "median_frequency_hz": "Hz"}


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
    if ensemble.trend or not peaks:  # the test is only for stationary, independent runs
        highest = smooth.frequency_hz[1 + smooth.density[1:].argmax()]
        peaks = [{"significant": False, "frequency_hz": highest, "period_s": 1 / highest}]
    for peak in peaks:
        yield peak | band


def spectrum_rows(ensemble: Ensemble, name: str, method: str) -> Rows:
    """The mean spectrum with its 95% band."""
    mean = ensemble.mean_spectrum(name, partial(spectrum, method=method))
    for values in zip(mean.frequency_hz, mean.density, *mean.confidence_band(), strict=True):
        yield dict(zip(SPECTRUM_COLUMNS, values, strict=True))
