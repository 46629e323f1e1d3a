"""The wind on the cells' sides that has a given mean in each cell.

A wave of two cells has no such mean, so an exact inverse would spread it along the whole row. A
small penalty on fourth differences keeps it local. Of a wave of four cells it takes 0.1%.
"""

import math
from functools import lru_cache

import numpy as np

from primeq_hpc.arrays import Array

_PENALTY, _ORDER = 0.01, 4


@lru_cache(4)
def _factor(cells: int) -> Array:
    """The Cholesky factor of the normal equations, in LAPACK's lower banded form."""
    from scipy.linalg import cholesky_banded  # no run of a sweep needs it

    order = min(_ORDER, cells)
    difference = np.diff(np.eye(order + 1), order)[:, 0] * math.sqrt(_PENALTY) / 2**order
    bands = np.zeros((order + 1, cells + 1))
    for stencil in (np.full(2, 0.5), difference):
        rows = cells + 2 - len(stencil)
        for i, j in zip(*np.triu_indices(len(stencil)), strict=True):
            bands[j - i, i : i + rows] += stencil[i] * stencil[j]
    return np.asarray(cholesky_banded(bands, lower=True))


def on_the_sides(centres: Array) -> Array:
    """From (lev, cell) to (lev, side), which has one column more."""
    from scipy.linalg import cho_solve_banded

    padded = np.pad(centres, ((0, 0), (1, 1)))
    sums = (padded[:, 1:] + padded[:, :-1]) / 2
    return np.asarray(cho_solve_banded((_factor(centres.shape[1]), True), sums.T).T)
