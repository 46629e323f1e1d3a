"""One-sided power spectra that integrate to the variance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal, stats
from scipy.integrate import cumulative_trapezoid

from primeq_analysis.errors import (
    AnalysisError,
    Array,
    check_choice,
    check_interval,
    checked_series,
)

LEAST_SAMPLES = 32
_TIME_BANDWIDTH = 4


@dataclass(frozen=True)
class Spectrum:
    """`density` is in the series' unit squared per Hz, and χ² with `dof` degrees of freedom."""

    frequency_hz: Array
    density: Array
    dof: float

    def confidence_band(self, level: float = 0.95) -> tuple[Array, Array]:
        """The lower and upper limits at each frequency."""
        high, low = stats.chi2.ppf([(1 + level) / 2, (1 - level) / 2], self.dof)
        return self.dof * self.density / high, self.dof * self.density / low

    def _cumulative(self) -> Array:
        return np.asarray(cumulative_trapezoid(self.density, self.frequency_hz, initial=0))

    def band_variance(self, low_hz: float = 0.0, high_hz: float = np.inf) -> float:
        """The variance between two frequencies; by default all of it."""
        if not 0 <= low_hz < high_hz:
            raise AnalysisError(f"a band runs up from 0 Hz or more, not {low_hz} to {high_hz}")
        below, above = np.interp([low_hz, high_hz], self.frequency_hz, self._cumulative())
        return float(above - below)

    def frequency_below(self, share: float) -> float:
        """The frequency below which this share of the variance lies; 0.5 is the median."""
        cumulative = self._cumulative()
        return float(np.interp(share * cumulative[-1], cumulative, self.frequency_hz))


def autocovariance(anomaly: Array) -> Array:
    """γ at lags 0 to n - 1, with divisor n."""
    n = len(anomaly)
    return np.asarray(signal.fftconvolve(anomaly, anomaly[::-1])[n - 1 :] / n)


def _blackman_tukey(anomaly: Array, dt: float) -> Spectrum:
    n = len(anomaly)
    lags = max(8, n // 8)
    weighted = autocovariance(anomaly)[: lags + 1] * signal.windows.hann(2 * lags + 1)[lags:]
    density = 2 * dt * (2 * np.fft.rfft(weighted, 4 * lags).real - weighted[0])
    # The Hann window's side lobes can dip below zero beside a strong peak.
    return Spectrum(np.fft.rfftfreq(4 * lags, dt), np.maximum(density, 0), 8 * n / (3 * lags))


def _with_whole_ends(density: Array, samples: int) -> Array:
    """Undo SciPy's halving at zero and at the Nyquist frequency: it sums, and we integrate."""
    density[0] *= 2
    if samples % 2 == 0:
        density[-1] *= 2
    return density


def tapered_density(anomaly: Array, dt: float, taper: Array) -> Array:
    """One periodogram, at the frequencies of `numpy.fft.rfftfreq`."""
    _, density = signal.periodogram(anomaly, 1 / dt, window=taper, detrend=False)
    return _with_whole_ends(density, len(anomaly))


def _welch(anomaly: Array, dt: float) -> Spectrum:
    length = 2 * (len(anomaly) // 8)
    frequency, density = signal.welch(anomaly, 1 / dt, nperseg=length, detrend=False)
    segments = 2 * len(anomaly) // length - 1
    dof = 36 * segments**2 / (19 * segments - 1)
    return Spectrum(frequency, _with_whole_ends(density, length), dof)


def _multitaper(anomaly: Array, dt: float) -> Spectrum:
    tapers = signal.windows.dpss(len(anomaly), _TIME_BANDWIDTH, 2 * _TIME_BANDWIDTH - 1)
    density = np.mean([tapered_density(anomaly, dt, taper) for taper in tapers], axis=0)
    return Spectrum(np.fft.rfftfreq(len(anomaly), dt), density, 2 * len(tapers))


ESTIMATORS: dict[str, Callable[[Array, float], Spectrum]] = {
    "autocorrelation": _blackman_tukey,
    "welch": _welch,
    "multitaper": _multitaper,
}


def spectrum(series: ArrayLike, dt: float, method: str = "autocorrelation") -> Spectrum:
    """The spectrum of a series sampled every `dt` s: autocorrelation, welch or multitaper."""
    check_choice("method", method, ESTIMATORS)
    check_interval(dt)
    values = checked_series(series, LEAST_SAMPLES)
    return ESTIMATORS[method](values - values.mean(), dt)
