"""Levels that are thin at the ground, and thicken linearly with height to an even spacing.

Thicknesses are in any one coordinate, such as ln p. The even spacing is reached at a fixed height,
so halving the lowest level and doubling the count halves every level.
"""

import math
from functools import lru_cache

import numpy as np

from primeq_hpc.arrays import Array

STRETCHED_UP_TO_M = 2500.0
_BISECTIONS = 60


def _thicknesses(count: int, lowest: float, even: float, reach: float) -> Array:
    growth = np.arange(count) * math.log1p((even - lowest) / reach)
    return np.asarray(lowest * np.exp(np.minimum(growth, math.log(even / lowest))))


@lru_cache(256)
def stretched_faces(count: int, lowest: float, reach: float) -> Array:
    """From 0 at the ground to 1 at the lid, in which measure `lowest` and `reach` are given too.

    `lowest` must be under 1 / count.
    """
    least, most = lowest, 1.0 + reach / lowest
    for _ in range(_BISECTIONS):
        even = math.sqrt(least * most)
        is_too_deep = _thicknesses(count, lowest, even, reach).sum() > 1
        least, most = (least, even) if is_too_deep else (even, most)
    faces = np.append(0.0, _thicknesses(count, lowest, even, reach).cumsum())
    return np.asarray(faces / faces[-1])


def levels_added(lowest_m: float, even_m: float) -> float:
    """How many more levels a stretched grid needs than an even one with the same spacing aloft."""
    if lowest_m >= even_m:
        return 0.0
    stretched = math.log(even_m / lowest_m) / math.log1p((even_m - lowest_m) / STRETCHED_UP_TO_M)
    return stretched - STRETCHED_UP_TO_M / even_m
