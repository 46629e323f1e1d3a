"""One-sided power spectra that integrate to the variance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal, stats
from scipy.fft import next_fast_len
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.optimize import brentq

from primeq_analysis.errors import (
    AnalysisError,
    Array,
    check_choice,
    check_interval,
    checked_series,
)
from primeq_analysis.estimators.prewhitening import Prewhitened, prewhitened

LEAST_SAMPLES = 32
_TIME_BANDWIDTH = 4
_MOST_VARIANCE = 1.25  # of a recoloured spectrum, over the series' own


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
    n, padded = len(anomaly), next_fast_len(2 * len(anomaly), real=True)
    return np.fft.irfft(np.abs(np.fft.rfft(anomaly, padded)) ** 2, padded)[:n] / n


def _blackman_tukey(white: Prewhitened) -> Spectrum:
    lags = max(8, white.samples // 8)
    window = signal.windows.hann(2 * lags + 1)[lags:]
    weighted = autocovariance(white.residual)[: lags + 1] * window
    density = 2 * (2 * np.fft.rfft(weighted, 4 * lags).real - weighted[0])
    # The Hann window's side lobes can dip below zero beside a strong peak.
    dof = 8 * len(white.residual) / (3 * lags)
    return Spectrum(np.fft.rfftfreq(4 * lags), np.maximum(density, 0), dof)


def tapered_density(tapered: Array, taper: Array, length: int) -> Array:
    """The periodogram of each row, at the frequencies of `numpy.fft.rfftfreq(length)`."""
    power = np.abs(np.fft.rfft(tapered, length)) ** 2
    return np.asarray(2 * power / np.square(taper).sum(axis=-1, keepdims=True))


def _welch(white: Prewhitened) -> Spectrum:
    length = 2 * (white.samples // 8)
    count = 2 * white.samples // length - 1
    step = min(length // 2, (len(white.residual) - length) // (count - 1))
    options = {"nperseg": length, "noverlap": length - step, "detrend": False}
    density = (
        2 * signal.welch(white.residual, return_onesided=False, **options)[1][: length // 2 + 1]
    )
    return Spectrum(np.fft.rfftfreq(length), density, 36 * count**2 / (19 * count - 1))


@lru_cache(64)
def _slepians(samples: int) -> Array:
    return np.asarray(signal.windows.dpss(samples, _TIME_BANDWIDTH, 2 * _TIME_BANDWIDTH - 1))


def _multitaper(white: Prewhitened) -> Spectrum:
    tapers = _slepians(len(white.residual))
    density = tapered_density(white.residual * tapers, tapers, white.samples).mean(axis=0)
    return Spectrum(np.fft.rfftfreq(white.samples), density, 2 * len(tapers))


# Each gives the spectrum of the residual, as if it were sampled every second.
Estimator = Callable[[Prewhitened], Spectrum]
ESTIMATORS: dict[str, Estimator] = {
    "autocorrelation": _blackman_tukey,
    "welch": _welch,
    "multitaper": _multitaper,
}


def _capped(density: Array, frequency: Array, most: float) -> Array:
    """With its top cut off, if it integrates to more than `most`.

    Recolouring overshoots where a slow swing is too narrow for the estimator to resolve.
    """

    def excess(cap: float) -> float:
        return float(trapezoid(np.minimum(density, cap), frequency)) - most

    if excess(top := density.max()) <= 0:
        return density
    return np.asarray(np.minimum(density, top * brentq(lambda share: excess(share * top), 0, 1)))


def estimated(values: Array, dt: float, *estimators: Estimator) -> Iterator[Spectrum]:
    """The spectra of a series, prewhitened for the estimators and recoloured afterwards."""
    white = prewhitened(values - values.mean())
    for found in (estimator(white) for estimator in estimators):
        density = found.density
        if len(white.coefficients) > 1:
            density = white.recoloured(density, found.frequency_hz)
            density = _capped(density, found.frequency_hz, _MOST_VARIANCE * values.var())
        yield Spectrum(found.frequency_hz / dt, dt * density, found.dof)


def spectrum(series: ArrayLike, dt: float, method: str = "autocorrelation") -> Spectrum:
    """The spectrum of a series sampled every `dt` s: autocorrelation, welch or multitaper."""
    check_choice("method", method, ESTIMATORS)
    check_interval(dt)
    return next(estimated(checked_series(series, LEAST_SAMPLES), dt, ESTIMATORS[method]))
