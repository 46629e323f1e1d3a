"""Multichannel singular spectrum analysis, tested against red noise.

docs/statistics.md explains the method and its test.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, signal

from primeq_analysis.errors import AnalysisError, Array, check_level
from primeq_analysis.estimators.channels import checked_channels, principal_components
from primeq_analysis.estimators.red_noise import (
    LEAST_P_VALUE,
    Excess,
    chance_excess,
    lag_covariances,
)
from primeq_analysis.estimators.spectra import mean_spectra
from primeq_analysis.estimators.timing import sampled, seconds

COLUMNS = ["period", "variance", "variance_share", "p_value"]
LEAST_WINDOW = 8
_LEAST_SAMPLES, _SAMPLES_FOR_A_CHANNEL = 64, 20
_MOST_CHANNELS, _MOST_PAIRS = 10, 10
_LARGEST_MATRIX = 2000
_NOTHING_LEFT = 1e-3  # of a channel's variance; about the error of taking a pair out


class Oscillations(NamedTuple):
    """The significant pairs, and the test behind the first: `excess` must pass `threshold`."""

    pairs: pd.DataFrame
    frequency_hz: Array
    excess: Array
    threshold: float


class _SingularSpectrum:
    """The eigenvalues and the space-time EOFs of the channels' lag-covariance matrix."""

    def __init__(self, members: Sequence[Array], window: int) -> None:
        ahead = lag_covariances(members, window)
        by_lag = np.concatenate([ahead[:0:-1].swapaxes(1, 2), ahead])
        blocks = by_lag[np.subtract.outer(np.arange(window), np.arange(window)) + window - 1]
        size = window * ahead.shape[1]
        values, vectors = linalg.eigh(blocks.swapaxes(1, 2).reshape(size, size), driver="evd")
        self.variances: Array = values / window
        self._eofs = vectors.T.reshape(size, window, -1)
        self._is_free = np.ones(size, dtype=bool)

    def take_pair(self, frequency: float, pattern: NDArray[Any]) -> list[int]:
        """The two EOFs, of those in no pair yet, that hold most of an oscillation."""
        wave = np.outer(np.exp(2j * np.pi * frequency * np.arange(self._eofs.shape[1])), pattern)
        held = np.hypot(np.tensordot(self._eofs, wave.real), np.tensordot(self._eofs, wave.imag))
        pair = np.argsort(held * self._is_free)[-2:]
        self._is_free[pair] = False
        return list(pair)

    def reconstructed(self, values: Array, pair: list[int]) -> Array:
        """The part of a series that the pair holds."""
        window, total = self._eofs.shape[1], np.zeros_like(values)
        for eof in self._eofs[pair]:
            component = signal.fftconvolve(values, eof[::-1], "valid", axes=0).sum(axis=1)
            total += signal.fftconvolve(component[:, None], eof, axes=0)
        overlaps = np.convolve(np.ones(len(values) - window + 1), np.ones(window))
        return np.asarray(total / overlaps[:, None])


def _window_in_samples(window_s: float, dt: float, samples: int) -> int:
    if samples < _LEAST_SAMPLES:
        raise AnalysisError(f"too short: {samples} samples, and {_LEAST_SAMPLES} are needed")
    window = round(window_s / dt)
    if 2 * window > samples:
        raise AnalysisError(
            f"too short: {samples * dt:g} s of series must hold two windows of {window_s:g} s"
        )
    if window < LEAST_WINDOW:
        raise AnalysisError(
            f"window_s must span {LEAST_WINDOW} samples, or {LEAST_WINDOW * dt:g} s"
        )
    if window > _LARGEST_MATRIX:
        raise AnalysisError(
            f"window_s spans {window} samples, and at most {_LARGEST_MATRIX} fit; "
            "shorten it, or average the series over longer intervals"
        )
    return window


def pooled_oscillations(
    members: Sequence[Array], dt: float, window_s: float, level: float = 0.05
) -> Oscillations:
    """For equally long, independent runs of one process, each on (time, variables)."""
    window, samples = _window_in_samples(window_s, dt, len(members[0])), sum(map(len, members))
    variance = np.mean([values.var(axis=0).sum() for values in members])
    most = min(_MOST_CHANNELS, samples // _SAMPLES_FOR_A_CHANNEL, _LARGEST_MATRIX // window)
    _, members = principal_components(members, most)
    leading = mean_spectra((values[:, 0] for values in members), dt)[0]
    inflation = leading.inflation(len(members[0]) // window)
    chance = chance_excess(samples, members[0].shape[1], window, inflation)
    threshold = float(chance.isf(level))
    first = excess = Excess(members, window)
    spectrum, rest = None, members
    rows: list[tuple[float, ...]] = []
    frequencies: list[float] = []
    while len(rows) < _MOST_PAIRS:
        peaks = [
            peak
            for peak in excess.peaks()
            if all(abs(excess.frequency[peak] - other) > 1 / window for other in frequencies)
            and excess.prominence(peak) > threshold
            and excess.rises_to(peak)
        ]
        if not peaks:
            break
        # A strong oscillation distorts the fitted red noise, so it is taken out before the next.
        peak = max(peaks, key=lambda peak: np.linalg.norm(excess.pattern(peak)).item())
        frequencies.append(frequency := excess.frequency_at(peak))
        spectrum = spectrum or _SingularSpectrum(members, window)
        pair = spectrum.take_pair(frequency, excess.pattern(peak))
        held = spectrum.variances[pair].sum()
        p_value = max(LEAST_P_VALUE, chance.sf(excess.prominence(peak)))
        rows.append((dt / frequency, held, held / variance, p_value))
        parts = [spectrum.reconstructed(values, pair) for values in members]
        rest = [values - part for values, part in zip(rest, parts, strict=True)]
        if (rest[0].var(axis=0) < _NOTHING_LEFT * members[0].var(axis=0)).all():
            break
        excess = Excess(rest, window)
    pairs = pd.DataFrame(rows, columns=COLUMNS, dtype=float)
    pairs = pairs.sort_values("variance", ascending=False, ignore_index=True)
    pairs.attrs["units"] = {"period": "s"}
    searched = first.searched
    return Oscillations(pairs, first.frequency[searched] / dt, first.ratio[searched], threshold)


def mssa(
    series: ArrayLike, dt: Any = None, window_s: Any = None, level: float = 0.05
) -> pd.DataFrame:
    """A row for each oscillating pair in a series on (time, variables), sampled every `dt` s.

    `period` is in seconds, up to about `window_s`. `variance` is summed over the variables, and
    the greatest is first. `p_value` allows for all the periods and patterns searched, so red noise
    gives an empty table in about 1 - `level` of series. It rests on 200 surrogates, and so is
    never under 1/201.
    """
    series, dt = sampled(series, dt)
    check_level(level)
    values = checked_channels(series)
    return pooled_oscillations([values], dt, seconds(window_s, "window_s"), level).pairs
