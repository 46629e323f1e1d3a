"""Spectral peaks that stand out of red noise; docs/statistics.md explains the test."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import ndimage, signal, special, stats

from primeq_analysis.errors import Array, check_interval, check_level, checked_series
from primeq_analysis.estimators.background import fit_background
from primeq_analysis.estimators.prewhitening import Prewhitened
from primeq_analysis.estimators.spectra import LEAST_SAMPLES, Spectrum, estimated, tapered_density

COLUMNS = ["frequency_hz", "period_s", "width_hz", "p_value", "power_ratio", "background", "note"]

_TAPERED_SHARE = 0.2
_TAPER_INFLATION = 1.116  # of the variance of a sum of neighbouring ordinates, for that taper
_MAX_ROUNDS = 60
_NEAR_NYQUIST = 0.9  # of that frequency
AT_NYQUIST = (
    "it lies at the Nyquist frequency, and so may be an alias of faster motion; sample more often"
)


@lru_cache(64)
def _taper(samples: int) -> Array:
    return np.asarray(signal.windows.tukey(samples, _TAPERED_SHARE))


def tapered(white: Prewhitened) -> Spectrum:
    """The estimator behind `periodogram`."""
    values, samples = white.residual, white.samples
    taper = _taper(len(values))
    density = tapered_density(taper * (values - np.average(values, weights=taper)), taper, samples)
    inner = slice(1, (samples + 1) // 2)
    return Spectrum(np.fft.rfftfreq(samples)[inner], density[inner], 2)


def periodogram(values: Array, dt: float) -> Spectrum:
    """Nearly independent ordinates, without those at zero and at the Nyquist frequency."""
    return next(estimated(values, dt, tapered))


class _Window(NamedTuple):
    start: int
    stop: int
    ratio: float
    p_value: float


def _shape_of_mean(estimate: Spectrum, width: int) -> float:
    """The mean of `width` ordinates has a gamma distribution of this shape."""
    return estimate.dof / 2 * (1 + (width - 1) / _TAPER_INFLATION)


def _strongest_window(estimate: Spectrum, background: Array) -> _Window:
    """The band of 1, 2, 4, ... ordinates whose excess is least likely to be chance."""
    count = len(background)
    sums = np.append(0, np.cumsum(estimate.density / background))
    widths = [2**power for power in range(max(1, int(math.log2(count / 4))))]
    found = []
    for width in widths:
        starts = np.arange(0, count - width + 1, max(1, width // 2))
        means = (sums[starts + width] - sums[starts]) / width
        start, ratio = int(starts[means.argmax()]), float(means.max())
        shape = _shape_of_mean(estimate, width)
        # Bonferroni over bands and widths; single lines get half of the level.
        share = 0.5 if width == 1 else 0.5 / (len(widths) - 1)
        p_value = float(special.gammaincc(shape, shape * ratio)) * len(starts) / share
        evidence = shape * (ratio - 1 - math.log(ratio))  # settles ties at p = 0
        found.append((p_value, -evidence, _Window(start, start + width, ratio, p_value)))
    return min(found)[2]


def _rises_to(estimate: Spectrum, window: _Window, level: float) -> bool:
    """Whether the spectrum climbs into the window. A background that fits badly only falls."""
    width = window.stop - window.start
    height, reach = estimate.density[window.start : window.stop].mean(), max(width, 8)
    for step in range(3):
        stop = max(0, window.start - step * reach // 2)
        if len(flank := estimate.density[max(0, stop - reach) : stop]):
            dofs = 2 * _shape_of_mean(estimate, width), 2 * _shape_of_mean(estimate, len(flank))
            if stats.f.sf(height / flank.mean(), *dofs) < level / 3:
                return True
    return False


def _extent(excess: Array, window: _Window) -> tuple[int, int]:
    """Where the smoothed excess stays above half of its height."""
    half_width = (window.stop - window.start) // 2
    odd_width = half_width if half_width % 2 else half_width + 1  # so that it has a centre
    smooth = ndimage.uniform_filter1d(excess, odd_width)
    top = window.start + int(smooth[window.start : window.stop].argmax())
    low = np.flatnonzero(smooth < smooth[top] / 2)
    return int(low[low < top].max(initial=-1)) + 1, int(low[low > top].min(initial=len(smooth)))


def peaks_of(estimate: Spectrum, level: float) -> list[dict[str, Any]]:
    """The peaks of a periodogram, or of a mean of periodograms, strongest first."""
    check_level(level)
    name, background = fit_background(estimate)
    excess, frequency = estimate.density - background, estimate.frequency_hz
    taken = np.zeros(len(frequency), dtype=bool)
    rows, tries = [], 1
    for _ in range(_MAX_ROUNDS):
        window = _strongest_window(estimate, background)
        if window.p_value >= level:
            break
        start, stop = _extent(excess, window)
        reach = max(2, window.stop - window.start)
        if taken[max(0, min(start, window.start - reach)) : max(stop, window.stop + reach)].any():
            taken[window.start : window.stop] = True  # the skirt of a peak already found
        elif _rises_to(estimate, window, level / tries**2):
            taken[min(start, window.start) : max(stop, window.stop)] = True
            centre = np.average(frequency[start:stop], weights=np.maximum(excess[start:stop], 0))
            width = (stop - start) * frequency[0]
            note = AT_NYQUIST if centre > _NEAR_NYQUIST * frequency[-1] else ""
            rows.append((centre, 1 / centre, width, window.p_value, window.ratio, name, note))
        else:
            tries += 1
        background[window.start : window.stop] *= window.ratio
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows]


def significant_peaks(series: ArrayLike, dt: float, level: float = 0.05) -> pd.DataFrame:
    """A row for each peak in the spectrum of a series sampled every `dt` s, strongest first.

    `p_value` allows for red noise and for the number of frequencies and widths searched, so noise
    alone gives an empty table in at least 1 - `level` of series. `note` marks a possible alias.
    """
    check_interval(dt)
    values = checked_series(series, LEAST_SAMPLES)
    peaks = peaks_of(periodogram(values / values.std(), dt), level)
    return pd.DataFrame(peaks, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[:-2], float))
