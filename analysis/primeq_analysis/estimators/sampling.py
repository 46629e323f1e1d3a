"""A mean over seeds on one grid or several, and the seeds that a margin needs.

The estimate is the finest grid's mean. Each coarser grid corrects it by how far its own mean over
all its seeds lies from that over the seeds which it shares with the next finer one (Giles 2008).
Values are on (grid, seed), from coarse to fine, and NaN where there is no run.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq

from primeq_analysis.errors import ROUND_OFF, Array, is_steady
from primeq_analysis.estimators.margins import (
    is_too_alike,
    skewness_factor,
    students_factor,
    too_skewed_by,
)

# Stopping as soon as a margin looks small enough favours samples that scatter too little. So
# there is a least number of seeds, and the scatter is taken at an upper confidence limit.
_FIRST_ON_ONE_GRID, _FIRST_ON_THE_FINEST, _MOST_AT_FIRST = 16, 8, 32
_CONFIDENCE = 0.8
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 4.0  # of the seeds from one round to the next
# The changes between grids are often skewed, which a few seeds cannot show. This is the term of
# an Edgeworth expansion that widens a 95% interval for a skewness of 2 (Hall 1992).
_FOR_SKEWNESS = 2**2 * (1.96**4 + 2 * 1.96**2 - 3) / 18
_LEAST_FOR_A_SLOPE = 6  # seeds
_SPARE = 1.1  # so that a round seldom ends just short


class Mean(NamedTuple):
    """An expected value on the finest grid, with its 95% margin; NaN if seeds are too few."""

    value: float = math.nan
    margin: float = math.nan
    # With each scatter at its upper confidence limit. It is infinite if the seeds are too alike.
    cautious_margin: float = math.nan


def _factors(seeds: Array, is_change: Array) -> tuple[Array, Array]:
    """The margin over the standard error of means of so many seeds, and the cautious one."""
    factors = students_factor(seeds) * (1 + is_change * _FOR_SKEWNESS / seeds)
    return factors, factors * np.sqrt((seeds - 1) / stats.chi2.ppf(1 - _CONFIDENCE, seeds - 1))


def _rescaled(values: Array) -> Array:
    """Each coarser grid's values times the slope of the finer grid's on them.

    A coarse grid often responds too weakly, and this makes its correction the best linear one.
    """
    scaled = values.copy()
    for grid in reversed(range(len(values) - 1)):
        pairs = scaled[grid : grid + 2]
        coarse, fine = pairs[:, np.isfinite(pairs).all(axis=0)]
        if len(coarse) >= _LEAST_FOR_A_SLOPE and not is_steady(coarse):
            scaled[grid] *= np.mean((coarse - coarse.mean()) * fine) / coarse.var()
    return scaled


def _weights(known: Array) -> Array:
    weights, finer = np.zeros(known.shape), known[-1]
    weights[-1] = finer / finer.sum()
    for grid in reversed(range(len(known) - 1)):
        if (shared := known[grid] * finer).sum() > 1:
            weights[grid] = known[grid] / known[grid].sum() - shared / shared.sum()
            finer = known[grid] if weights[grid].any() else finer
    return weights


def _too_alike(values: Array) -> list[bool]:
    return [np.isfinite(grid).any() and is_too_alike(grid[np.isfinite(grid)]) for grid in values]


def mean_of(values: Array) -> Mean:
    """Each part of the variance takes Student's factor for its own seeds (Banerjee 1961)."""
    known = np.isfinite(values)
    if not known[-1].any():
        return Mean()
    weights, filled = _weights(known.astype(float)), np.where(known, _rescaled(values), 0.0)
    value, parts = float((weights * filled).sum()), []
    # Seeds are independent, and those that have the same weights contribute alike.
    for pattern, count in zip(*np.unique(weights.T, axis=0, return_counts=True), strict=True):
        if pattern.any():
            sample = (pattern[:, None] * filled).sum(axis=0)[known[pattern != 0].all(axis=0)]
            if len(sample) < 2:
                return Mean(value)
            error = math.sqrt(count) * sample.std(ddof=1)
            is_change, widening = np.count_nonzero(pattern) > 1, np.ones(2)
            if not is_change:  # the rounds all but cannot end before the tail has shown
                widening = skewness_factor(sample) * np.array([1, too_skewed_by(sample) ** 4])
            parts.append((error, len(sample), is_change, *widening))
    errors, seeds, are_changes, *widenings = np.array(parts).T
    if any(_too_alike(values[weights.any(axis=1)])):
        return Mean(value, cautious_margin=math.inf)
    if errors.max() <= ROUND_OFF * abs(value):
        return Mean(value, 0.0, 0.0)
    factors = np.multiply(_factors(seeds, are_changes), widenings)
    return Mean(value, *(math.hypot(*errors * each) for each in factors))


def _variances(values: Array, costs: Array) -> Array:
    """The W for which the variance of the mean is Σ W / seeds, with the seeds nested.

    The cheapest shares are √(W / cost). Where those would give a grid fewer seeds than a finer
    one, as when matched runs have parted, the two are pooled and get the same seeds.
    """
    scaled, finest = _rescaled(values), np.arange(len(values))  # the finest grid of each pool
    while True:
        changes = np.diff(scaled[finest], axis=0, prepend=0)
        covariance = np.nan_to_num(pd.DataFrame(changes.T).cov().to_numpy())
        variances = covariance.diagonal() + 2 * np.triu(covariance, 1).sum(axis=1)
        pool = np.searchsorted(finest, np.arange(len(values)))
        per_cost = variances / np.bincount(pool, costs)
        if not (rises := np.diff(per_cost) > 0).any():
            return np.asarray(per_cost[pool] * costs)
        finest = np.delete(finest, rises.argmax())


def _cheapest(variances: Array, costs: Array, budget: float, most: float) -> Array:
    """The seeds that bring the variance down to `budget` at least cost, or NaN if none do."""
    seeds, shares = np.full(len(costs), float(most)), np.sqrt(variances / costs)
    for capped in range(len(costs)):  # the coarsest grids reach the limit first
        if (left := budget - variances[:capped].sum() / most) <= 0:
            break
        seeds[capped:] = shares[capped:] * (shares * costs)[capped:].sum() / left
        if seeds.max() <= most:
            return seeds
        seeds[capped] = most
    return np.full(len(costs), np.nan)


def seeds_for(values: Array, costs: Array, margin: float) -> float:
    """About how many seeds on the coarsest grid would give this margin."""
    budget = (margin / stats.norm.ppf(0.975)) ** 2
    return float(np.ceil(_cheapest(_variances(values, costs), costs, budget, math.inf)[0] + 2))


def seeds_on_the_finest_alone(values: Array, margin: float) -> float:
    """Those with which plain sampling would give this margin. All the grids show its scatter."""
    ratio = math.sqrt(_variances(values, np.ones(len(values))).sum()) / margin

    def excess(seeds: float) -> float:
        return float(students_factor(seeds) * ratio - math.sqrt(seeds))

    return float(brentq(excess, 2, 2 + (13 * ratio) ** 2)) if excess(2) > 0 else 2.0


def first_seeds(grids: int, at_most: int) -> list[int]:
    """The seeds of the first round on each grid, from coarse to fine."""
    finest = _FIRST_ON_ONE_GRID if grids == 1 else _FIRST_ON_THE_FINEST
    return [min(at_most, _MOST_AT_FIRST, finest * 2**step) for step in reversed(range(grids))]


def _nested(seeds: Array, at_most: int) -> list[int]:
    """With no fewer on a grid than on any finer one."""
    return [min(at_most, int(each)) for each in np.maximum.accumulate(seeds[::-1])[::-1]]


def next_seeds(
    values: Array, seeds: list[int], costs: Array, margin: float, at_most: int
) -> list[int]:
    """The seeds that each grid should have after another round; the same if none is wanted."""
    if not (reached := mean_of(values).cautious_margin) > margin:
        return seeds
    if reached == math.inf:
        return _nested(np.multiply(seeds, 1 + np.array(_too_alike(values))), at_most)
    variances = _variances(values, costs)
    wanted = have = np.array(seeds, dtype=float)
    for _ in range(3):  # more seeds know their scatter better
        likely = np.clip(np.nan_to_num(wanted, nan=at_most), have, _MOST_GROWTH * have)
        _, factors = _factors(likely, np.sign(np.arange(len(seeds))))
        wanted = _cheapest(factors**2 * variances, costs, margin**2 / _SPARE, at_most)
    if np.isnan(wanted[0]):  # it is out of reach, so spend no more than the best shares would
        shares = np.sqrt(variances / costs)
        wanted = at_most * shares / shares[0]
    elif (wanted <= have).all():
        wanted = _LEAST_GROWTH * have
    wanted = np.where(wanted > have, np.clip(wanted, _LEAST_GROWTH * have, _MOST_GROWTH * have), 0)
    return _nested(np.maximum(have, np.ceil(wanted - 1e-6)), at_most)
