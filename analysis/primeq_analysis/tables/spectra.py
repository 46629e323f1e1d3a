"""An ensemble's rows in the tables of spectra and of their peaks."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage, stats

from primeq_analysis.errors import Array
from primeq_analysis.estimators.background import fit_background
from primeq_analysis.estimators.peaks import COLUMNS, peaks_of
from primeq_analysis.estimators.spectra import Periodogram, Spectrum, mean_spectra
from primeq_analysis.tables.gate import Ensemble, Rows

PEAK_COLUMNS = ["significant", *COLUMNS[:-1], "variance", "median_frequency_hz", "band_share"]
SPECTRUM_COLUMNS = ["frequency_hz", "density", "low", "high", "background"]
_LEVEL = 0.05
_MUCH_AT_THE_TOP = 0.1  # the share of the variance in the highest quarter of the frequencies
_MOST_MISFIT = 3.0  # the factor between the spectrum and its background, away from the peaks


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
    raw, smooth = mean_spectra(ensemble.series(), ensemble.dt, "multitaper", ensemble.record.copies)
    band = {
        "variance": smooth.band_variance(),
        "median_frequency_hz": smooth.frequency_below(0.5),
        "band_share": smooth.band_variance(*band_hz) / smooth.band_variance(),
    }
    # The test is only for stationary runs.
    peaks = [] if ensemble.trend else peaks_of(raw, _LEVEL)
    for peak in peaks:
        yield peak | band | {"significant": not peak["note"], "note": _aliasing(peak, smooth)}
    if not peaks:
        highest = smooth.frequency_hz[1 + smooth.density[1:].argmax()]
        row = {"significant": False, "frequency_hz": highest, "period_s": 1 / highest}
        yield row | band | {"note": "no peak"}


def _background(raw: Periodogram, mean: Spectrum) -> Array:
    """NaN where it does not follow the spectrum, unless a peak stands on it there."""
    fit = fit_background(raw)
    background = np.interp(mean.frequency_hz, raw.frequency_hz, fit[1])
    ratio = mean.density / background
    stretches = ndimage.label(ratio > 1)[0]
    found = peaks_of(raw, _LEVEL, fit)
    peaks = [abs(mean.frequency_hz - peak["frequency_hz"]).argmin() for peak in found]
    fits = (ratio > 1 / _MOST_MISFIT) & (ratio < _MOST_MISFIT)
    return np.where(fits | (ratio > 1) & np.isin(stretches, stretches[peaks]), background, np.nan)


def _band(raw: Periodogram, mean: Spectrum) -> tuple[Array, Array]:
    """Beside a line, where the method's window leaks, it reaches to the periodogram's own."""
    width = max(3, round(mean.dof / raw.dof)) | 1
    beside = ndimage.median_filter(raw.density, width, mode="mirror")
    beside *= raw.dof / stats.chi2.median(raw.dof)
    local = replace(mean, density=np.interp(mean.frequency_hz, raw.frequency_hz, beside))
    (low, high), (local_low, local_high) = mean.confidence_band(), local.confidence_band()
    low = np.where(local_high < mean.density, local_low, low)
    return low, np.where(local_low > mean.density, local_high, high)


def spectrum_rows(ensemble: Ensemble, method: str) -> Rows:
    """The mean spectrum with its 95% band, and the noise against which its peaks are tested."""
    raw, mean = mean_spectra(ensemble.series(), ensemble.dt, method, ensemble.record.copies)
    background = np.nan * mean.density if ensemble.trend else _background(raw, mean)
    columns = (mean.frequency_hz, mean.density, *_band(raw, mean), background)
    return [dict(zip(SPECTRUM_COLUMNS, row, strict=True)) for row in zip(*columns, strict=True)]
