"""Return levels from the highest peaks of correlated series; see docs/statistics.md."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import ndimage, special, stats

from primeq_analysis.errors import AnalysisError, Array, checked_series
from primeq_analysis.estimators.correlation import Record, record_of
from primeq_analysis.estimators.margins import students_factor
from primeq_analysis.estimators.stationarity import shared_trend, trend_caution
from primeq_analysis.estimators.timing import sampled, seconds

COLUMNS = ["return_period_s", "level", "low", "high", "note"]
LEAST_PEAKS = 20
_LEAST_SAMPLES = 64
_FURTHEST = 30  # the longest return period, in lengths of the whole record
_BLOCKS = 20
_SHAPES = np.linspace(-0.9, 1.0, 76)[:, None]  # which leaves out 0
_COARSEST = 0.75  # the step of rounded values, over the mean excess of the peaks that are used
_SMALL_SAMPLE = 20  # peaks at which the allowance for the upper limit is doubled


class _Peaks(NamedTuple):
    """From the highest down, each with the number of the block of the record that it lies in."""

    heights: Array
    blocks: Any
    block_count: int
    copies: float  # the runs that share each independent peak
    shift: float  # the margin of the runs' mean, which moves all the peaks together
    step: float  # to which the values were rounded; 0 if they were not


def _unrounded(heights: Array) -> tuple[Array, float]:
    """Equal peaks of rounded data, spread evenly over what they may have been; and the step."""
    distinct, group, counts = np.unique(heights, return_inverse=True, return_counts=True)
    if len(distinct) < 2 or len(distinct) == len(heights):
        return heights, 0.0
    step, rank = float(np.diff(distinct).min()), pd.Series(group).groupby(group).cumcount()
    return heights + step * ((rank.to_numpy() + 0.5) / counts[group] - 0.5), step


def _declustered(members: Iterable[Array], record: Record) -> _Peaks:
    """A peak is the highest value within twice the memory on either side."""
    reach = max(1, round(2 * record.memory))
    blocks_in_a_run = math.ceil(_BLOCKS / record.runs)
    heights, blocks, means = [], [], []
    for number, values in enumerate(members):
        is_highest = values == ndimage.maximum_filter1d(values, 2 * reach + 1)
        times = np.flatnonzero(is_highest & (values > values.min()))
        times = times[np.diff(times, prepend=-np.inf) > reach]  # a level top is one peak
        heights.append(values[times])
        means.append(values.mean())
        blocks.append(number * blocks_in_a_run + times * blocks_in_a_run // len(values))
    spread, step = _unrounded(np.concatenate(heights))
    order = np.argsort(-spread)
    count = record.runs * blocks_in_a_run
    error = np.std(means) / math.sqrt(max(1, record.runs - 1))
    shift = students_factor(max(3, record.runs)) * error
    ordered = spread[order], np.concatenate(blocks)[order]
    return _Peaks(*ordered, count, record.copies, float(shift), step)


def _log_likelihood(excess: Array, shape: float, scales: Array) -> Array:
    """That of a generalised Pareto distribution, for each scale."""
    bases = 1 + shape * excess / scales[:, None]
    sums = np.log(np.maximum(bases, np.finfo(float).tiny)).sum(axis=1)
    fit = -(1 + 1 / shape) * sums - len(excess) * np.log(scales)
    return np.where(bases.min(axis=1) > 0, fit, -np.inf)


def _level(peaks: _Peaks, count: int, records: float) -> tuple[float, float, float]:
    """That for a period of so many records, with its limits by the profile likelihood.

    The highest `count` peaks arrive at a Poisson rate, and exceed the next by a generalised Pareto
    distribution. The likelihood is taken on a grid of its shape, its scale and the rate.
    """
    threshold = peaks.heights[count]
    excess = peaks.heights[:count] - threshold
    # Where the peaks come in bunches, they say less than as many independent ones would.
    in_blocks = np.bincount(peaks.blocks[:count], minlength=peaks.block_count)
    bunching = max(1.0, in_blocks.var(ddof=1) / in_blocks.mean())
    allowed = stats.chi2.ppf(0.95, 1) / 2 * bunching * peaks.copies

    scales = excess.mean() * np.exp(np.linspace(-1, 1, 121) * min(2.0, 12 / math.sqrt(count)))
    fit = np.array([_log_likelihood(excess, shape, scales) for (shape,) in _SHAPES])
    # From few peaks the fitted tail is too short, so the upper limit is allowed more.
    allowed_above = allowed * (1 + _SMALL_SAMPLE / count)
    log_rates = np.linspace(-1, 1, 21)[:, None, None] * math.sqrt(2 * allowed_above / count)
    loss = fit.max() - fit + count * (np.expm1(log_rates) - log_rates)
    log_count = math.log(count * records) + log_rates
    levels = threshold + scales * log_count * special.exprel(_SHAPES * log_count)
    low, high = levels[loss <= allowed].min(), levels[loss <= allowed_above].max()
    level = float(levels.flat[loss.argmin()])
    down, up = (math.hypot(limit - level, peaks.shift) for limit in (low, high))
    return level, level - down, level + up


def _row(peaks: _Peaks, period_s: float, total_s: float) -> dict[str, Any]:
    records, available = period_s / total_s, len(peaks.heights) - 1
    if records > _FURTHEST:
        needed = f"{period_s / _FURTHEST:,.3g} s of seeds in all, and they have {total_s:,.6g} s"
        return {"note": f"too short a record: this period needs {needed}"}
    # The tail's law holds only high up, but the level must lie over the threshold.
    count = max(LEAST_PEAKS, round(2 * math.sqrt(available)), math.ceil(2 / records))
    if count > available or peaks.heights[0] == peaks.heights[count]:
        shortest = 2 * total_s / available
        return {"note": f"too short a period: the peaks allow none under {shortest:,.3g} s"}
    if peaks.step > _COARSEST * (excess := (peaks.heights[:count] - peaks.heights[count]).mean()):
        return {
            "note": f"too coarse a rounding: the values go in steps of {peaks.step:.3g}, and the "
            f"highest peaks differ by only about {excess:.2g}; use the values before rounding"
        }
    row: dict[str, Any] = dict(zip(COLUMNS[1:4], _level(peaks, count, records), strict=True))
    beyond = f"extrapolated to {records:.2g} times the record of {total_s:,.6g} s"
    return row | {"note": beyond if records > 1 else ""}


def checked_periods(return_periods_s: Any) -> list[float]:
    """One period or several, as a list of seconds."""
    given = getattr(return_periods_s, "values", return_periods_s)
    periods = list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given]
    return [seconds(period, "each of return_periods_s") for period in periods or [periods]]


def pooled_levels(
    members: Iterable[Array], record: Record, dt: float, periods_s: list[float]
) -> list[dict[str, Any]]:
    """A row for each period, from runs that are held one at a time. Raises AnalysisError."""
    peaks, total_s = _declustered(members, record), record.runs * record.samples * dt
    if (found := len(peaks.heights)) <= LEAST_PEAKS:
        needed_s = 2 * LEAST_PEAKS * total_s / max(1, found)
        raise AnalysisError(
            f"too short a record: it has {found} separate peaks, and a tail needs over "
            f"{LEAST_PEAKS}; about {needed_s:,.0f} s would do, in one run or over all seeds"
        )
    return [{"return_period_s": each} | _row(peaks, each, total_s) for each in periods_s]


def return_levels(series: ArrayLike, dt: Any = None, return_periods_s: Any = None) -> pd.DataFrame:
    """The level that a series sampled every `dt` s passes once in each period, on average.

    A cluster of high values counts once. `low` and `high` are 95% limits. A period that the record
    cannot answer has no level, and its `note` says why.
    """
    series, dt = sampled(series, dt)
    periods, values = checked_periods(return_periods_s), checked_series(series, _LEAST_SAMPLES)
    if trend := shared_trend([values]):
        raise AnalysisError(trend_caution(trend, 1))
    record = record_of([values - values.mean()])
    if shortfall := record.shortfall(dt):
        raise AnalysisError(shortfall)
    return pd.DataFrame(pooled_levels([values], record, dt, periods), columns=COLUMNS)
