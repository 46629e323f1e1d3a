"""Flattens a steep spectrum before it is estimated, so that its strong end does not leak."""

import statistics
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, signal
from scipy.integrate import trapezoid
from scipy.optimize import brentq

from primeq_analysis.errors import Array

_MEDIAN_REACH = 16  # frequencies on each side
_STEEP = 50.0  # the range of a spectrum beyond which leakage matters
_HIGHEST_ORDER, _SAMPLES_FOR_A_TERM = 24, 16
_DEEPEST = 1e-14  # of the highest density; the filter's equations are singular beyond
_MOST_VARIANCE = 1.25  # of a recoloured spectrum, over the series' own
_TONE, _UNDER_A_TONE = 1e4, 1e-5  # its least height over the continuum, and the floor that it sets


class Prewhitened(NamedTuple):
    """A series after a filter, which takes one sample off it for each coefficient but the first."""

    residual: Array
    coefficients: Array

    @property
    def samples(self) -> int:
        """The length of the series before."""
        return len(self.residual) + len(self.coefficients) - 1

    def recoloured(self, density: Array, cycles_a_sample: Array, variance: float) -> Array:
        """The series' own spectrum, from that of the residual.

        It overshoots where a slow swing is too narrow for the estimator to resolve, so its top is
        cut off if it integrates to much more than the series' `variance`.
        """
        if len(self.coefficients) == 1:
            return density
        response = np.polyval(self.coefficients[::-1], np.exp(-2j * np.pi * cycles_a_sample))
        density = density / np.abs(response) ** 2

        def excess(share_of_the_top: float) -> float:
            capped = np.minimum(density, share_of_the_top * density.max())
            return float(trapezoid(capped, cycles_a_sample)) - _MOST_VARIANCE * variance

        share = 1.0 if excess(1) <= 0 else brentq(excess, 0, 1)
        return np.asarray(np.minimum(density, share * density.max()))


@lru_cache(16)
def _taper(samples: int) -> Array:
    return np.asarray(signal.windows.hann(samples, sym=False) ** 2)


def _continuum(anomaly: Array) -> Array:
    """The running median of a periodogram. It follows any steady fall, and passes over lines."""
    taper = _taper(len(anomaly))
    power = np.abs(np.fft.rfft(taper * (anomaly - np.average(anomaly, weights=taper)))) ** 2
    reach = min(_MEDIAN_REACH, len(power) // 4)
    median = ndimage.median_filter(power, 2 * reach + 1, mode="mirror")
    lowest = power[: max(4, 2 * reach)].tolist()
    for number in range(reach):  # a wide window would flatten a fall at the lowest frequencies
        median[number] = statistics.median(lowest[1 : max(4, 2 * number)])
    # Far under a pure tone lie only the taper's side lobes, which are no part of the series.
    tone = np.max(power[3:], where=power[3:] > _TONE * median[3:], initial=0.0)
    return np.asarray(np.maximum(median, max(_DEEPEST * power.max(), _UNDER_A_TONE * tone)))


def prewhitened(anomaly: Array) -> Prewhitened:
    """Filtered by the autoregression that has the series' continuum, if that is steep."""
    continuum = _continuum(anomaly)
    if continuum.max() <= _STEEP * np.quantile(continuum, 0.1):
        return Prewhitened(anomaly, np.ones(1))
    order = min(_HIGHEST_ORDER, max(2, len(anomaly) // _SAMPLES_FOR_A_TERM))
    covariance = np.fft.irfft(continuum)[: order + 1]
    coefficients = np.append(1, -linalg.solve_toeplitz(covariance[:-1], covariance[1:]))
    residual = np.convolve(anomaly, coefficients, "valid")
    return Prewhitened(residual - residual.mean(), coefficients)
