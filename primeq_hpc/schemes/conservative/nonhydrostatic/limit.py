"""The longest stable step of the non-hydrostatic equations.

The flow takes up part of what the stages can bear, and leaves a frequency σ(z) for gravity waves.
A column has no faster wave if the solution of

    w″ = k² (1 - N² / σ²) w,    w = 0 at the lid

has no other zero above the ground. That is Sturm's test, here for the shortest wave, k = 2 / Δx.
So a thin jet or inversion limits the step less than a deep one.
"""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import U
from primeq_hpc.schemes.conservative.core import THETA, THETA_BAR, Core, Waves, last_strip
from primeq_hpc.schemes.conservative.limit import fastest_rate, vertical_flow
from primeq_hpc.schemes.conservative.nonhydrostatic.vertical_wind import on_both_sides
from primeq_hpc.schemes.conservative.transport import downward_flux
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, kernel, loop
from primeq_hpc.simd.lanes import Lanes, any_lane, load, maximum, prefetch, spread

_HUGE = 1e100
LIMIT_FREQUENCY = 2.6  # σ Δt in calm air
_LEAST_RATE = 1e-5  # 1/s
_RUNGS = 48  # steps that are tried in a factor of two


@bundle
class Stratification(NamedTuple):
    """What turns a column's θ into its waves."""

    weights: Array  # [strip, level]: N² for each kelvin across the level's bottom face
    depths: Array  # [level]: k Δz over the lowest ground, where the levels are thickest


@inline
def frequency_left(courant: Lanes) -> Lanes:
    """σ Δt beside a flow of this Courant number: a parabola just within the region of stability."""
    return LIMIT_FREQUENCY - courant * (0.5 + 0.66 * courant)


@inline
def potential_temperature(core: Core, strip: int, level: int) -> Lanes:
    return load(core.reference, strip, level, THETA_BAR) + load(core.fields, strip, level, THETA)


@loop
def is_too_long(core: Core, air: Stratification, strip: int, dt: float) -> bool:
    """Whether the flow or some wave of a strip would be unstable in such steps."""
    columns, depths, limit = core.columns, air.depths, core.method.limit_along
    west_depth, east_depth = load(columns.side_depth, strip), load(columns.east_depth, strip)
    theta, top = potential_temperature(core, strip, 0), spread(0.0)
    w, gradient = spread(depths[0]), spread(1.0)  # w′ / k
    for level in range(len(depths)):
        west, east = on_both_sides((core.fields, U), strip, level)
        bottom = downward_flux(core, level, top, west_depth * west, east_depth * east)
        along = maximum(abs(west), abs(east)) * (dt / core.dx)
        down = vertical_flow(core, strip, level, top, bottom) * (limit * dt / core.dx)
        if any_lane(maximum(along + down - limit, -w) > 0.0):
            return True
        if level + 1 == len(depths):
            break
        # These waves are deep, so the vertical flow counts for as much as the levels are thick.
        left = frequency_left(along + down * min(1.0, depths[level])) * (1.0 / dt)
        below = potential_temperature(core, strip, level + 1)
        squared = abs(theta - below) * load(air.weights, strip, level)
        prefetch(air.weights, strip + 1, level)
        prefetch(core.reference, strip + 1, level, THETA_BAR)
        prefetch(core.fields, strip + 1, level, THETA)
        between = 0.5 * (depths[level] + depths[level + 1])
        gradient = gradient + between * (1.0 - squared / (left * left)) * w
        theta, top, w = below, bottom, w + depths[level + 1] * gradient
        if any_lane(w > _HUGE):
            w, gradient = spread(1.0), gradient / w
    return False


@inline
def longest_step(core: Core, waves: Waves, air: Stratification) -> float:
    """The longest that is stable, on a fixed scale so that the strips' order does not matter."""
    of_the_flow = 1.0 / max(fastest_rate(core, waves, False), _LEAST_RATE)
    rung = np.floor(_RUNGS * np.log2(of_the_flow))
    for strip in range(1, last_strip(core) + 1):
        while of_the_flow and is_too_long(core, air, strip, 2.0 ** (rung / _RUNGS)):
            rung -= 1.0
    return float(2.0 ** (rung / _RUNGS))


@kernel
def find_longest_step(core: Core, waves: Waves, air: Stratification) -> float:
    return longest_step(core, waves, air)
