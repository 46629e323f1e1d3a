"""Orders of accuracy, and Richardson extrapolation by Celik et al. (2008)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from primeq_analysis.errors import ROUND_OFF, AnalysisError, Array, real_array

SAFETY_FACTOR, CAUTIOUS_FACTOR = 1.25, 3.0
_LOWEST_PLAUSIBLE = 0.5 - 1e-6  # a half, with room for round-off
PLAUSIBLE_EXCESS = 1.0  # over the scheme's own order
_HIGHEST_ORDER = 60.0


@dataclass(frozen=True)
class GridConvergence:
    """`kind` is monotone, oscillatory, diverging or unchanged. `gci` is a fraction.

    A diverging sequence has no order, limit or GCI, and an oscillating one has no limit, so they
    are NaN. `safety_factor` is the GCI's: 3 where the order is implausible, and otherwise 1.25.
    """

    kind: str
    order: float = math.nan
    extrapolated: float = math.nan
    gci: float = math.nan
    safety_factor: float = math.nan


def order_of_changes(spacings: Sequence[float], ratio: float) -> float:
    """That at which the change over the first two of three ever finer grids is `ratio` times the
    change over the last two. NaN if the changes do not shrink.
    """
    r32, r21 = spacings[0] / spacings[1], spacings[1] / spacings[2]
    sign = math.copysign(1.0, ratio)

    def misfit(order: float) -> float:
        return float(r21**order * (r32**order - sign) / (r21**order - sign) - abs(ratio))

    # Celik's iteration takes an absolute value, which turns divergence into a plausible order.
    if misfit(1e-6) >= 0:
        return math.nan
    is_bracketed = misfit(_HIGHEST_ORDER) > 0
    return float(brentq(misfit, 1e-6, _HIGHEST_ORDER)) if is_bracketed else _HIGHEST_ORDER


def grid_convergence(
    spacings: ArrayLike, values: ArrayLike, scheme_order: float = 2.0
) -> GridConvergence:
    """How a quantity converges over the three finest of its grids, which may come in any order.

    Three values give an order even by chance. If it is far from `scheme_order`, the GCI takes the
    lower of the two and a safety factor of 3 (Roache 1998).
    """
    if not 0 < scheme_order <= _HIGHEST_ORDER:
        raise AnalysisError(f"scheme_order must be a positive order, not {scheme_order}")
    h, phi = real_array(spacings, "the spacings"), real_array(values, "the values")
    if h.ndim != 1 or h.shape != phi.shape or len(h) < 3:
        raise AnalysisError("need one value for each of at least three spacings")
    if not (np.isfinite([h, phi]).all() and h.min() > 0 and len(set(h)) == len(h)):
        raise AnalysisError("the spacings must be positive and distinct, and the values finite")
    finest = np.argsort(h)[:3]
    h, phi = h[finest], phi[finest]
    (fine, coarse), r21, best = np.diff(phi), h[1] / h[0], float(phi[0])
    if abs(fine) <= ROUND_OFF * np.abs(phi).max():
        return GridConvergence("unchanged", extrapolated=best, gci=0.0)
    if math.isnan(order := order_of_changes(h[::-1].tolist(), coarse / fine)):
        return GridConvergence("diverging")
    trusted, factor = order, SAFETY_FACTOR
    if not _LOWEST_PLAUSIBLE <= order <= scheme_order + PLAUSIBLE_EXCESS:
        trusted, factor = min(order, scheme_order), CAUTIOUS_FACTOR
    gci = float(factor * abs(fine / (r21**trusted - 1) / best)) if best else math.nan
    if coarse / fine < 0:
        return GridConvergence("oscillatory", order, math.nan, gci, factor)
    # As the order falls to 0, the extrapolation grows without bound.
    limit = best - fine / (r21**order - 1) if order >= _LOWEST_PLAUSIBLE else math.nan
    return GridConvergence("monotone", order, float(limit), gci, factor)


def error_orders(spacings: Array, errors: Array) -> tuple[Array, float]:
    """Each grid's order against the one before it, and the least-squares slope of them all."""
    if len(spacings) < 2 or not (errors > 0).all():
        return np.full(len(spacings), np.nan), math.nan
    x, y = np.log(spacings), np.log(errors)
    return np.append(np.nan, np.diff(y) / np.diff(x)), float(np.polyfit(x, y, 1)[0])
