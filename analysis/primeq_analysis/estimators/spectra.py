"""One-sided power spectra that integrate to the variance."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal, stats
from scipy.fft import next_fast_len
from scipy.integrate import cumulative_trapezoid

from primeq_analysis.errors import AnalysisError, Array, check_choice, checked_series, is_steady
from primeq_analysis.estimators.prewhitening import Prewhitened, prewhitened
from primeq_analysis.estimators.timing import sampled

LEAST_SAMPLES = 32
_TIME_BANDWIDTH = 4
_TAPERED_SHARE = 0.2
_TAPER_INFLATION = 1.116  # of the variance of a sum of neighbouring ordinates, for that taper
_BY_CHANCE = 1.1  # a further factor on it, which a Gaussian record may show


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


@dataclass(frozen=True)
class Periodogram(Spectrum):
    """A mean of runs' periodograms, without the ordinates at zero and at the Nyquist frequency.

    `coupling[k]` is the relative covariance of ordinates that are k apart. It is the spectrum of
    the series' squares, and is far from 0 where a few bursts hold the variance.
    """

    coupling: Array
    runs: int = 1

    def shape_of_mean(self, width: int) -> float:
        """The mean of `width` neighbouring ordinates has a gamma distribution of this shape."""
        coupling = self.coupling[:width]
        return float(width / (2 * coupling @ (1 - np.arange(width) / width) - coupling[0]))

    def inflation(self, width: int) -> float:
        """How many times the variance of such a mean exceeds that of steady, Gaussian runs.

        The excess counts twice, since a record that has missed its rarest bursts understates it.
        """
        gaussian = 1 / (1 + (width - 1) / _TAPER_INFLATION) + 1 / len(self.density)
        excess = self.runs / self.shape_of_mean(width) / gaussian - _BY_CHANCE
        return 1 + 2 * max(0.0, excess)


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


def _tapered_density(tapered: Array, taper: Array, length: int) -> Array:
    """The periodogram of each row, at the frequencies of `numpy.fft.rfftfreq(length)`."""
    power = np.abs(np.fft.rfft(tapered, length)) ** 2
    return np.asarray(2 * power / np.square(taper).sum(axis=-1, keepdims=True))


def _welch(white: Prewhitened) -> Spectrum:
    length = 2 * (white.samples // 8)
    count = 2 * white.samples // length - 1
    step = min(length // 2, (len(white.residual) - length) // (count - 1))
    options = {"nperseg": length, "noverlap": length - step, "detrend": False}
    density = 2 * signal.welch(white.residual, return_onesided=False, **options)[1]
    dof = 36 * count**2 / (19 * count - 1)
    return Spectrum(np.fft.rfftfreq(length), density[: length // 2 + 1], dof)


@lru_cache(64)
def _slepians(samples: int) -> Array:
    return np.asarray(signal.windows.dpss(samples, _TIME_BANDWIDTH, 2 * _TIME_BANDWIDTH - 1))


def _multitaper(white: Prewhitened) -> Spectrum:
    tapers = _slepians(len(white.residual))
    density = _tapered_density(white.residual * tapers, tapers, white.samples).mean(axis=0)
    return Spectrum(np.fft.rfftfreq(white.samples), density, 2 * len(tapers))


@lru_cache(64)
def _taper(samples: int) -> Array:
    return np.asarray(signal.windows.tukey(samples, _TAPERED_SHARE))


def _periodogram(white: Prewhitened) -> Periodogram:
    taper, samples = _taper(len(white.residual)), white.samples
    tapered = taper * (white.residual - np.average(white.residual, weights=taper))
    density, inner = _tapered_density(tapered, taper, samples), slice(1, (samples + 1) // 2)
    coupling = np.abs(np.fft.rfft(tapered**2, samples)) ** 2
    return Periodogram(np.fft.rfftfreq(samples)[inner], density[inner], 2, coupling / coupling[0])


# Each gives the spectrum of the residual, as if it were sampled every second.
ESTIMATORS = {"autocorrelation": _blackman_tukey, "welch": _welch, "multitaper": _multitaper}


def mean_spectra(
    members: Iterable[Array], dt: float, method: str = "autocorrelation", copies: float = 1.0
) -> tuple[Periodogram, Spectrum]:
    """The mean periodogram of equally long runs, and their mean spectrum by a method.

    Each run is prewhitened for the estimators, and counts towards the freedom by its variance.
    `copies` of the runs are worth one independent run.
    """
    raw_total, total, coupling, variances = np.zeros(()), np.zeros(()), np.zeros(()), []
    for values in members:
        variances.append(variance := 0.0 if is_steady(values) else float(values.var()))
        if variance:
            white = prewhitened(values - values.mean())
            raw, smooth = _periodogram(white), ESTIMATORS[method](white)
            raw_total = raw_total + white.recoloured(raw.density, raw.frequency_hz, variance)
            total = total + white.recoloured(smooth.density, smooth.frequency_hz, variance)
            coupling = coupling + variance**2 * raw.coupling
    coupling, scale = copies * coupling / sum(variances) ** 2, dt / len(variances)
    runs = int(np.count_nonzero(variances))
    raw = Periodogram(raw.frequency_hz / dt, scale * raw_total, 2 / coupling[0], coupling, runs)
    dof = runs * smooth.dof / raw.inflation(round(smooth.dof / 2))
    return raw, Spectrum(smooth.frequency_hz / dt, scale * total, dof)


def spectrum(series: ArrayLike, dt: Any = None, method: str = "autocorrelation") -> Spectrum:
    """The spectrum of a series sampled every `dt` s: autocorrelation, welch or multitaper."""
    check_choice("method", method, ESTIMATORS)
    series, dt = sampled(series, dt)
    return mean_spectra([checked_series(series, LEAST_SAMPLES)], dt, method)[1]
