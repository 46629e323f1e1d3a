"""How far a series of several channels exceeds red noise, at each frequency of a window."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal, stats

from primeq_analysis.errors import Array

_FINENESS = 4  # frequencies tried in the 1 / window that the window resolves
_FLANK = 4 * _FINENESS
_SURROGATES = 200
LEAST_P_VALUE = 1 / (_SURROGATES + 1)  # that so many can show
_SURROGATE_WINDOWS, _SURROGATE_SAMPLES = 40, 4000  # no surrogate is longer than both
_LEAST_VARIANCE = 1e-12  # of a whitened channel, so that round-off is not blown up


def lag_covariances(members: Sequence[Array], lags: int) -> Array:
    """The mean of x(t + k) x(t)ᵀ over the members' anomalies, on (k, channel, channel)."""
    channels = members[0].shape[1]
    total = np.zeros((lags, channels, channels))
    for values in members:
        length = fft.next_fast_len(len(values) + lags, real=True)
        modes = fft.rfft(values.T, length)
        for channel, own in enumerate(modes):
            total[:, channel] += fft.irfft(own * modes.conj(), length)[:, :lags].T
    return total / sum(map(len, members))


def _whitened(members: Sequence[Array]) -> tuple[list[Array], Array]:
    """Channels that are uncorrelated and of unit variance, and the matrix that undoes that."""
    covariance = np.sum([each.T @ each for each in members], axis=0) / sum(map(len, members))
    spread = np.sqrt(np.maximum(np.diag(covariance), np.finfo(float).tiny))
    variances, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    roots = np.sqrt(np.maximum(variances, _LEAST_VARIANCE))
    return [each / spread @ vectors / roots for each in members], spread[:, None] * vectors * roots


def _red_propagator(members: Sequence[Array]) -> Array:
    """That of the AR(1) process which fits all channels together, less any turning of its modes."""
    before = np.concatenate([each[:-1] for each in members])
    after = np.concatenate([each[1:] for each in members])
    fit = np.linalg.lstsq(before.T @ before, before.T @ after, rcond=None)[0].T
    values, vectors = np.linalg.eig(fit)
    return np.asarray(((vectors * values.real) @ np.linalg.pinv(vectors)).real)


def _cross_spectra(members: Sequence[Array], window: int) -> NDArray[Any]:
    """The lag covariances' variance along each sinusoid of the window's length."""
    weights = np.append(0.5, 1 - np.arange(1, window) / window)[:, None, None]
    half = fft.rfft(weights * lag_covariances(members, window), _FINENESS * window, axis=0)
    return np.asarray(half + half.conj().swapaxes(1, 2))


class Excess:
    """The power along the strongest pattern at each frequency, over that of fitted red noise."""

    def __init__(self, members: Sequence[Array], window: int) -> None:
        self._members, self._to_channels = _whitened(members)
        self._window, self._red = window, _red_propagator(self._members)
        shocks, self._to_shocks = _whitened([x[1:] - x[:-1] @ self._red.T for x in self._members])
        self._spectra = _cross_spectra(shocks, window)
        self.frequency = fft.rfftfreq(_FINENESS * window)  # in cycles a sample
        self.ratio: Array = np.linalg.eigvalsh(self._spectra)[:, -1]
        # A pair needs most of a cycle in the window, and more than two samples in a cycle.
        self.searched = slice(_FINENESS - 1, len(self.frequency) - _FINENESS)

    def peaks(self) -> list[int]:
        """The numbers of the frequencies at which `ratio` has one."""
        found = signal.find_peaks(self.ratio)[0]
        return [int(peak) for peak in found if self.searched.start <= peak < self.searched.stop]

    def frequency_at(self, peak: int) -> float:
        """That of the top of a parabola through the peak."""
        below, top, above = self.ratio[peak - 1 : peak + 2]
        shift = (above - below) / (4 * top - 2 * (below + above))
        return float(self.frequency[1] * (peak + shift))

    def prominence(self, peak: int) -> float:
        """`ratio`, or less where its flanks exceed red noise too, as a badly fitted one's do."""
        shock = np.linalg.eigh(self._spectra[peak])[1][:, -1]
        along = (shock.conj() @ self._spectra @ shock).real
        below = along[max(0, peak - _FLANK) : max(1, peak - _FINENESS + 1)]
        above = along[peak + _FINENESS : peak + _FLANK + 1]
        return float(self.ratio[peak] / max(1, np.median(below), np.median(above)))

    def _response(self, peak: int) -> NDArray[Any]:
        """Of the whitened channels, to the peak's shocks."""
        powers, shocks = np.linalg.eigh(self._spectra[peak])
        delay = np.exp(-2j * np.pi * self.frequency[peak])
        forcing = self._to_shocks @ shocks[:, -1] * np.sqrt(powers[-1])
        return np.linalg.solve(np.eye(len(forcing)) - delay * self._red, forcing)

    def pattern(self, peak: int) -> NDArray[Any]:
        """The complex amplitude in each channel; its squared norm is the power."""
        return np.asarray(self._to_channels @ self._response(peak))

    @cached_property
    def _own_spectra(self) -> NDArray[Any]:
        return _cross_spectra(self._members, self._window)

    def rises_to(self, peak: int) -> bool:
        """Whether the series' own spectrum climbs to it. That of a smooth series only falls."""
        response = self._response(peak)
        approach = self._own_spectra[max(0, peak - _FINENESS) : peak + 1]
        power = (response.conj() @ approach @ response).real
        return bool(power[-1] > power.min())


@lru_cache(64)
def _gumbel_fit(samples: int, channels: int, window: int) -> tuple[float, float]:
    """Red noise leaves white shocks whatever its memory, so white surrogates serve for all."""
    random, largest = np.random.default_rng(0), []
    for _ in range(_SURROGATES):
        noise = random.standard_normal((samples, channels))
        excess = Excess([noise - noise.mean(axis=0)], window)
        largest.append(excess.ratio[excess.searched].max())
    place, scale = stats.gumbel_r.fit(largest)
    return float(place), float(scale)


def chance_excess(samples: int, channels: int, window: int, inflation: float) -> Any:
    """The distribution of red noise's largest `ratio` at any frequency, by Monte Carlo.

    Bursts raise the variance of `ratio` by the factor `inflation`.
    """
    drawn = min(samples, max(_SURROGATE_WINDOWS * window, _SURROGATE_SAMPLES))
    place, scale = _gumbel_fit(drawn, channels, window)
    shrinking = np.sqrt(inflation * drawn / samples)  # the true one shrinks a little faster
    return stats.gumbel_r(1 + (place - 1) * shrinking, scale * shrinking)
