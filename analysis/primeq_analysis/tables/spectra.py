"""An ensemble's rows in the tables of spectra and of their peaks."""

from typing import Any

import numpy as np

from primeq_analysis.errors import is_steady
from primeq_analysis.estimators.background import fit_background
from primeq_analysis.estimators.peaks import COLUMNS, peaks_of, tapered
from primeq_analysis.estimators.spectra import ESTIMATORS, Estimator, Spectrum, estimated
from primeq_analysis.tables.gate import Ensemble, Rows

PEAK_COLUMNS = ["significant", *COLUMNS[:-1], "variance", "median_frequency_hz", "band_share"]
SPECTRUM_COLUMNS = ["frequency_hz", "density", "low", "high", "background"]
UNITS = {"frequency_hz": "Hz", "period_s": "s", "width_hz": "Hz", "median_frequency_hz": "Hz"}
_MUCH_AT_THE_TOP = 0.1  # the share of the variance in the highest quarter of the frequencies


def _mean_spectra(ensemble: Ensemble, *estimators: Estimator) -> list[Spectrum]:
    """For each estimator the mean over the runs. The freedom of those that vary adds up."""
    totals, varying = [np.zeros(()) for _ in estimators], 0
    for values in ensemble.series():
        if not is_steady(values):
            found, varying = list(estimated(values, ensemble.dt, *estimators)), varying + 1
            totals = [total + one.density for total, one in zip(totals, found, strict=True)]
    return [
        Spectrum(one.frequency_hz, total / len(ensemble.runs), one.dof * varying)
        for total, one in zip(totals, found, strict=True)
    ]


def _aliasing(peak: dict[str, Any], smooth: Spectrum) -> str:
    """Whether motion beyond the Nyquist frequency may have been folded onto a peak."""
    nyquist = smooth.frequency_hz[-1]
    if peak["note"]:
        return (
            f"no peak: the power near {peak['period_s']:.3g} s lies at the Nyquist frequency, and "
            "may be an alias of faster motion; lower series_every_s"
        )
    if smooth.band_variance(0.75 * nyquist) > _MUCH_AT_THE_TOP * smooth.band_variance():
        return "it may be an alias, as the spectrum is still high at the Nyquist frequency"
    return ""


def peak_rows(ensemble: Ensemble, band_hz: tuple[float, float]) -> Rows:
    """The significant peaks; or else the spectrum's highest point, marked as not significant."""
    raw, smooth = _mean_spectra(ensemble, tapered, ESTIMATORS["multitaper"])
    band = {
        "variance": smooth.band_variance(),
        "median_frequency_hz": smooth.frequency_below(0.5),
        "band_share": smooth.band_variance(*band_hz) / smooth.band_variance(),
    }
    # The test is only for stationary, independent runs.
    peaks = [] if ensemble.trend else peaks_of(raw, 0.05)
    for peak in peaks:
        yield peak | band | {"significant": not peak["note"], "note": _aliasing(peak, smooth)}
    if not peaks:
        highest = smooth.frequency_hz[1 + smooth.density[1:].argmax()]
        row = {"significant": False, "frequency_hz": highest, "period_s": 1 / highest}
        yield row | band | {"note": "no peak"}


def spectrum_rows(ensemble: Ensemble, method: str) -> Rows:
    """The mean spectrum with its 95% band, and the noise against which its peaks are tested."""
    raw, mean = _mean_spectra(ensemble, tapered, ESTIMATORS[method])
    background = np.full(len(mean.density), np.nan)
    if not ensemble.trend:
        background = np.interp(mean.frequency_hz, raw.frequency_hz, fit_background(raw)[1])
    columns = (mean.frequency_hz, mean.density, *mean.confidence_band(), background)
    for values in zip(*columns, strict=True):
        yield dict(zip(SPECTRUM_COLUMNS, values, strict=True))
