"""The smooth spectrum of noise against which peaks are tested."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from primeq_analysis.errors import Array
from primeq_analysis.estimators.spectra import Spectrum

# The gain in log likelihood that a shape needs over a simpler one.
_FOR_A_DECAY, _FOR_A_STEEP_FALL = 3.0, 12.0
# Of the logarithms of its corner, its exponent and its floor; and of its blend.
_STEEP_BOUNDS = ((-9.0, 1.5), (-1.0, 5.0), (-60.0, 0.0), (0.0, 1.0))
# A sharp knee would pass for a broad peak, so only a spectrum that falls this far may have one.
_SHARPEST, _FALL_FOR_A_KNEE = 4.0, 1e5


def _red(squared_sines: Array, log_gap: float) -> Array:
    """At sin²(angle / 2)."""
    rho = 1 - math.exp(log_gap)
    return 1 / ((1 - rho) ** 2 + 4 * rho * squared_sines)


def _exponential(angle: Array, log_rate: float) -> Array:
    return np.asarray(np.exp(-math.exp(log_rate) * angle))


def _whittle_fit(
    shape: Callable[[Array, float], Array], bounds: tuple[float, float], where: Array, power: Array
) -> tuple[float, Array]:

    def cost(parameter: float) -> float:
        curve = shape(where, parameter)
        count = len(power)
        return math.log((power / curve).sum() / count) + float(np.log(curve).sum()) / count

    best = optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-3})
    curve = shape(where, best.x)
    return len(power) * best.fun, curve * np.mean(power / curve)


def _steep_fit(angle: Array, power: Array) -> tuple[float, Array]:
    """(1 + (f / corner)^2s)^(-k/s) on a white floor: filtered noise, with a knee of sharpness s.

    f² is a blend of sin²(angle / 2), as after a digital filter, and (angle / 2)².
    """
    digital, log_power = np.sin(angle / 2) ** 2, np.log(np.maximum(power, np.finfo(float).tiny))
    excess = (angle / 2) ** 2 - digital

    def log_curve(parameters: Array) -> tuple[Array, Array]:
        """With its derivatives."""
        log_corner, log_exponent, log_floor, blend, sharpness = parameters
        squares, exponent = digital + blend * excess, math.exp(log_exponent)
        log_scaled = np.log(squares) - 2 * log_corner
        fall = -exponent / sharpness * np.logaddexp(0, sharpness * log_scaled)
        share = special.expit(fall - log_floor)
        slope = share * exponent * special.expit(sharpness * log_scaled)
        by_sharpness = -(share * fall + slope * log_scaled) / sharpness
        slopes = [2 * slope, share * fall, 1 - share, -slope * excess / squares, by_sharpness]
        return np.logaddexp(fall, log_floor), np.array(slopes)

    def cost(parameters: Array) -> tuple[float, Array]:
        curve, slopes = log_curve(parameters)
        total = math.log(np.exp(log_power - curve).sum())
        weights = 1 / len(power) - np.exp(log_power - curve - total)
        return float(total - math.log(len(power)) + curve.mean()), slopes @ weights

    # The likelihood has a cliff under the data, so the search starts from a fit of logarithms.
    floor = np.clip(np.quantile(log_power, 0.1) - log_power.max(), *_STEEP_BOUNDS[2])
    corners, exponents = np.meshgrid(np.arange(-6.0, 1), [0.0, 0.7, 1.5, 3.0], indexing="ij")
    knees = np.logaddexp(0, np.log(digital + 0.5 * excess) - 2 * corners[..., None])
    misfits = (np.logaddexp(-np.exp(exponents[..., None]) * knees, floor) - log_power).var(axis=-1)
    closest = misfits.argmin()
    start = np.array([corners.flat[closest], exponents.flat[closest], floor, 0.5, 1.0])
    bounds = (*_STEEP_BOUNDS, (1.0, _SHARPEST if -floor > math.log(_FALL_FOR_A_KNEE) else 1.0))
    best = optimize.minimize(cost, start, jac=True, bounds=bounds, tol=1e-7)
    curve = np.exp(log_curve(best.x)[0])
    return len(power) * best.fun, curve * np.mean(power / curve)


def _misfit(ratios: Array) -> float:
    """The log likelihood that a fit would gain from a level of its own in each of eight bands."""
    edges = np.unique((len(ratios) * np.linspace(0, 1, 9) ** 2).astype(int))
    means = np.add.reduceat(ratios, edges[:-1]) / np.diff(edges)
    return float(-(np.diff(edges) * np.log(means)).sum())


def fit_background(estimate: Spectrum) -> tuple[str, Array]:
    """AR(1) noise; or an exponential decay or a steep fall, where that is clearly more likely."""
    power, half_dof = estimate.density, estimate.dof / 2
    angle = np.pi * np.arange(1, len(power) + 1) / (len(power) + 1)
    squared_sines = np.sin(angle / 2) ** 2
    ceiling = special.gammainccinv(half_dof, 0.1 / len(power)) / half_dof
    name = "steep"
    for _ in range(3):  # each time with the peaks cut lower, so that they do not lift the fit
        fits = [
            ("AR(1)", 0.0, *_whittle_fit(_red, (-9.0, 0.0), squared_sines, power)),
            ("exponential", _FOR_A_DECAY, *_whittle_fit(_exponential, (-3.0, 3.0), angle, power)),
        ]
        # The last shape is slow to fit, so it is tried only while it may win.
        if name == "steep" and half_dof * _misfit(power / fits[0][-1]) > _FOR_A_STEEP_FALL / 2:
            fits.append((name, _FOR_A_STEEP_FALL / half_dof, *_steep_fit(angle, power)))
        name, _penalty, _cost, curve = min(fits, key=lambda fit: fit[1] + fit[2])
        if np.array_equal(power, power := np.minimum(estimate.density, ceiling * curve)):
            break
    return name, curve
