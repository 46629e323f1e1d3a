"""Spectral peaks that stand out of red noise; docs/statistics.md explains the test."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import ndimage, special

from primeq_analysis.errors import Array, check_level, checked_series
from primeq_analysis.estimators.background import fit_background
from primeq_analysis.estimators.peak_places import place_of, split_at_troughs
from primeq_analysis.estimators.spectra import LEAST_SAMPLES, Periodogram, mean_spectra
from primeq_analysis.estimators.timing import sampled

COLUMNS = [
    *("frequency_hz", "period_s", "period_low_s", "period_high_s", "width_hz", "p_value"),
    *("power_ratio", "background", "note"),
]

_MAX_ROUNDS = 60
_NEAR_NYQUIST = 0.9  # of that frequency
AT_NYQUIST = (
    "it lies at the Nyquist frequency, and so may be an alias of faster motion; sample more often"
)


class _Window(NamedTuple):
    span: slice
    ratio: float
    p_value: float


def _strongest_window(estimate: Periodogram, background: Array, band: slice) -> _Window:
    """The 1, 2, 4, ... ordinates of a band whose excess is least likely to be chance."""
    count = len(background)
    sums = np.append(0, np.cumsum(estimate.density / background))
    widths = [2**power for power in range(max(1, int(math.log2(count / 4))))]
    found = []
    for width in (each for each in widths if each <= band.stop - band.start):
        starts = np.arange(band.start, band.stop - width + 1, step := max(1, width // 2))
        means = (sums[starts + width] - sums[starts]) / width
        start, ratio = int(starts[means.argmax()]), max(1.0, float(means.max()))
        shape = estimate.shape_of_mean(width)
        # Bonferroni over the whole spectrum's windows; single lines get half of the level.
        share = 0.5 if width == 1 else 0.5 / (len(widths) - 1)
        tries = ((count - width) // step + 1) / share
        p_value = float(special.gammaincc(shape, shape * ratio)) * tries
        evidence = shape * (ratio - 1 - math.log(ratio))  # settles ties at p = 0
        found.append((p_value, -evidence, _Window(slice(start, start + width), ratio, p_value)))
    return min(found)[2]


def _rises_to(estimate: Periodogram, window: slice, level: float) -> bool:
    """Whether the spectrum climbs into the window. A background that fits badly only falls."""
    width = window.stop - window.start
    height, reach = estimate.density[window].mean(), max(width, 8)
    for step in range(3):
        stop = max(0, window.start - step * reach // 2)
        if len(flank := estimate.density[max(0, stop - reach) : stop]):
            dofs = 2 * estimate.shape_of_mean(width), 2 * estimate.shape_of_mean(len(flank))
            if special.fdtrc(*dofs, height / flank.mean()) < level / 3:
                return True
    return False


def _bands(estimate: Periodogram, background: Array, level: float) -> list[slice]:
    """Each stretch of significant power into which the spectrum rises, with its skirts."""
    lifted, taken, tries = background.copy(), np.zeros(len(background), dtype=bool), 1
    for _ in range(_MAX_ROUNDS):
        window, ratio, p_value = _strongest_window(estimate, lifted, slice(0, len(lifted)))
        if p_value >= level:
            break
        reach = max(2, window.stop - window.start)
        around = slice(max(0, window.start - reach), window.stop + reach)
        if taken[around].any() or _rises_to(estimate, window, level / tries**2):
            taken[around] = True
        else:
            tries += 1
        lifted[window] *= ratio
    return [band for (band,) in ndimage.find_objects(ndimage.label(taken)[0])]


def _tops(
    estimate: Periodogram, background: Array, level: float
) -> Iterator[tuple[_Window, slice]]:
    """The strongest window of each peak, and the band that it has to itself."""
    for band in _bands(estimate, background, level):
        for part in split_at_troughs(estimate, band):
            window = _strongest_window(estimate, background, part)
            # The spectrum rises from a trough into every part but the first.
            has_risen = part.start > band.start or part == band
            if window.p_value < level and (has_risen or _rises_to(estimate, window.span, level)):
                yield window, part


def peaks_of(
    estimate: Periodogram, level: float, fit: tuple[str, Array] | None = None
) -> list[dict[str, Any]]:
    """The peaks of a mean of periodograms, strongest first. `fit` is its background, if at hand."""
    check_level(level)
    name, background = fit or fit_background(estimate)
    spacing, highest = estimate.frequency_hz[[0, -1]]
    tops, rows = _tops(estimate, background, level), []
    for window, band in sorted(tops, key=lambda top: (top[0].p_value, -top[0].ratio)):
        centre, margin, width = place_of(estimate, background, band, window.span)
        periods = 1 / centre, 1 / (centre + margin), 1 / max(centre - margin, spacing / 2)
        note = AT_NYQUIST if centre > _NEAR_NYQUIST * highest else ""
        test = window.p_value, window.ratio, name, note
        rows.append(dict(zip(COLUMNS, (centre, *periods, width, *test), strict=True)))
    return rows


def significant_peaks(series: ArrayLike, dt: Any = None, level: float = 0.05) -> pd.DataFrame:
    """A row for each peak in the spectrum of a series sampled every `dt` s, strongest first.

    `p_value` allows for red noise and for the number of frequencies and widths searched, so noise
    alone gives an empty table in at least 1 - `level` of series. `note` marks a possible alias.
    """
    series, dt = sampled(series, dt)
    values = checked_series(series, LEAST_SAMPLES)
    peaks = peaks_of(mean_spectra([values / values.std()], dt)[0], level)
    return pd.DataFrame(peaks, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[:-2], float))
