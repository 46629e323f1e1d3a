"""Differences between two sets of seeds, and how surely they are known; see docs/statistics.md."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from primeq_analysis.errors import ROUND_OFF, Array
from primeq_analysis.estimators.margins import students_factor

BySeed: TypeAlias = Mapping[int, float]
CALM = -1  # the seed of a run without noise, which matches every other
ONE_SEED = "one seed gives no margin; use at least 3, and better 8"
_POWER = 0.8


class Difference(NamedTuple):
    """`margin` is at 95%, and `scatter` is the standard deviation that one seed contributes."""

    value: float
    seeds: int
    is_paired: bool
    margin: float = math.nan
    p_value: float = math.nan
    scatter: float = math.nan
    bias: float = 0.0  # the part of the standard error that more seeds would not reduce

    @property
    def is_significant(self) -> bool:
        """Whether its interval leaves out zero."""
        return abs(self.value) > self.margin

    def seeds_needed(self, level: float = 0.05) -> float:
        """Those with which a test at this level finds such a difference four times in five.

        Infinite if the bias alone would hide it.
        """
        if not (self.value and self.scatter > 0):
            return math.nan
        z = stats.norm.isf(level / 2)
        if (variance := (self.value / (z + stats.norm.ppf(_POWER))) ** 2 - self.bias**2) <= 0:
            return math.inf
        # The second term allows for Student's distribution (Guenther 1981).
        return float(np.ceil(self.scatter**2 / variance + z**2 / 2))


def _tested(found: Difference, error: float, dof: float, bias: float, size: float) -> Difference:
    if error <= ROUND_OFF * size:  # every seed gives the same
        is_nothing = abs(found.value) <= ROUND_OFF * size
        return found._replace(margin=0.0, p_value=1.0 if is_nothing else math.nan, scatter=0.0)
    total = math.hypot(error, bias)
    return found._replace(
        margin=float(stats.t.ppf(0.975, dof) * total),
        p_value=float(2 * stats.t.sf(abs(found.value) / total, dof)),
        scatter=error * math.sqrt(found.seeds),
        bias=bias,
    )


def matched(*sides: BySeed) -> Array:
    """The values of the seeds that all the sides have, on (side, seed)."""
    noisy = [set(side) for side in sides if CALM not in side]
    seeds = sorted(set.intersection(*noisy)) if noisy else [CALM]
    return np.array([[side[CALM if CALM in side else seed] for seed in seeds] for side in sides])


def difference_between(first: BySeed, second: BySeed, bias: float = 0.0) -> Difference:
    """The second less the first, by a paired t-test; by Welch's if they share under two seeds.

    `bias` is a known systematic error, which joins the standard error.
    """
    a, b = (np.array(list(side.values())) for side in (first, second))
    size, fewest = float(max(abs(a).max(), abs(b).max())), min(len(a), len(b))
    pairs = np.diff(matched(first, second), axis=0)[0]
    if (count := len(pairs)) > 1:
        found = Difference(float(pairs.mean()), count, is_paired=True)
        return _tested(found, pairs.std(ddof=1) / math.sqrt(count), count - 1, bias, size)
    if fewest < 2:
        return Difference(float(pairs[0] if count else b.mean() - a.mean()), 1, bool(count))
    shares = [side.var(ddof=1) / len(side) for side in (a, b)]
    spread = shares[0] ** 2 / (len(a) - 1) + shares[1] ** 2 / (len(b) - 1)
    found = Difference(float(b.mean() - a.mean()), fewest, is_paired=False)
    return _tested(found, math.sqrt(sum(shares)), sum(shares) ** 2 / (spread or 1), bias, size)


def log_ratio_margin(numerators: Array, denominators: Array) -> float:
    """The 95% margin of the logarithm of the ratio of two means over matched seeds."""
    if (count := len(numerators)) < 2:
        return math.nan
    shares = numerators / numerators.mean() - denominators / denominators.mean()
    return float(students_factor(count) * shares.std(ddof=1) / math.sqrt(count))


def holm_corrected(p_values: ArrayLike) -> Array:
    """The p-values of a table, corrected for how many it has (Holm 1979). NaN is no test."""
    corrected = np.array(p_values, dtype=float)
    order = np.argsort(corrected)[: np.count_nonzero(~np.isnan(corrected))]
    steps = corrected[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.minimum(1, np.maximum.accumulate(steps))
    return corrected
