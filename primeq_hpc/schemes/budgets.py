"""The running sums by which a run shows that it conserves what it should."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.physics.fields import Field
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, aligned_zeros, load, store

WATER = "water"  # the budget that rain leaves
WEST, EAST = range(2)


@bundle
class Accounts(NamedTuple):
    """Sums since the start of the run."""

    rain: Array  # [strip], in mm
    gained: Array  # [strip, budget]: what processes have added to the column's mean
    passed: Array  # [budget, WEST or EAST]: what has crossed that end eastward, times kg/m
    budget_of: Indices  # [field]; negative for a field that counts in none

    @classmethod
    def opened(cls, budgets: Sequence[str], fields: Sequence[Field], strips: int) -> "Accounts":
        """With nothing in them."""
        places = [budgets.index(f.budget) if f.budget in budgets else -1 for f in fields]
        return cls(
            rain=aligned_zeros(strips),
            gained=aligned_zeros(strips, len(budgets)),
            passed=np.zeros((len(budgets), 2)),
            budget_of=np.array(places, np.int64),
        )


@inline
def count_rain(accounts: Accounts, strip: int, mm: Lanes) -> None:
    store(load(accounts.rain, strip) + mm, accounts.rain, strip)


@inline
def count_gain(accounts: Accounts, strip: int, field: int, gain: Lanes) -> None:
    budget = accounts.budget_of[field]
    if budget >= 0:
        store(load(accounts.gained, strip, budget) + gain, accounts.gained, strip, budget)


@inline
def count_crossing(accounts: Accounts, end: int, field: int, carried: float) -> None:
    """`carried` is Δt times the mean over the levels of H u times the field."""
    budget = accounts.budget_of[field]
    if budget >= 0:
        accounts.passed[budget, end] += MASS_PER_HPA * carried


def imbalance(before: float, after: float, gained: float, came_in: float, went_out: float) -> float:
    """What a budget fails to account for, relative to the largest of the terms that make it."""
    size = max(abs(before), abs(gained), abs(came_in), abs(went_out))
    return float(abs(after - before - gained - came_in + went_out) / size) if size else 0.0
