"""Orders of accuracy, and Richardson extrapolation by Celik et al. (2008)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from primeq_analysis.errors import ROUND_OFF, AnalysisError, Array, real_array

SAFETY_FACTOR = 1.25
_HIGHEST_ORDER = 60.0


@dataclass(frozen=True)
class GridConvergence:
    """`kind` is monotone, oscillatory, diverging or unchanged. `gci` is a fraction.

    A diverging sequence has no order, limit or GCI, so they are NaN.
    """

    kind: str
    order: float = math.nan
    extrapolated: float = math.nan
    gci: float = math.nan


def grid_convergence(spacings: ArrayLike, values: ArrayLike) -> GridConvergence:
    """How a quantity converges over the three finest of its grids, which may come in any order."""
    h, phi = real_array(spacings, "the spacings"), real_array(values, "the values")
    if h.ndim != 1 or h.shape != phi.shape or len(h) < 3:
        raise AnalysisError("need one value for each of at least three spacings")
    if not (np.isfinite([h, phi]).all() and h.min() > 0 and len(set(h)) == len(h)):
        raise AnalysisError("the spacings must be positive and distinct, and the values finite")
    finest = np.argsort(h)[:3]
    h, phi = h[finest], phi[finest]
    (fine, coarse), (r21, r32), best = np.diff(phi), h[1:] / h[:-1], float(phi[0])
    if abs(fine) <= ROUND_OFF * np.abs(phi).max():
        return GridConvergence("unchanged", extrapolated=best, gci=0.0)
    sign = math.copysign(1.0, coarse / fine)

    def misfit(order: float) -> float:
        return float(r21**order * (r32**order - sign) / (r21**order - sign) - abs(coarse / fine))

    # Celik's iteration takes an absolute value, which turns divergence into a plausible order.
    if misfit(1e-6) >= 0:
        return GridConvergence("diverging")
    order = brentq(misfit, 1e-6, _HIGHEST_ORDER) if misfit(_HIGHEST_ORDER) > 0 else _HIGHEST_ORDER
    correction = float(-fine / (r21**order - 1))
    gci = SAFETY_FACTOR * abs(correction / best) if best else math.nan
    return GridConvergence("monotone" if sign > 0 else "oscillatory", order, best + correction, gci)


def error_orders(spacings: Array, errors: Array) -> tuple[Array, float]:
    """Each grid's order against the one before it, and the least-squares slope of them all."""
    if len(spacings) < 2 or not (errors > 0).all():
        return np.full(len(spacings), np.nan), math.nan
    x, y = np.log(spacings), np.log(errors)
    return np.append(np.nan, np.diff(y) / np.diff(x)), float(np.polyfit(x, y, 1)[0])
