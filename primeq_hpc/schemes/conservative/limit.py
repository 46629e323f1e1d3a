"""The longest stable time steps."""

import math

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import U
from primeq_hpc.schemes.conservative.core import EXNER, INVERSE_P, THETA, THETA_BAR, Core, Waves
from primeq_hpc.schemes.conservative.transport import downward_flux
from primeq_hpc.simd.jit import inline, kernel, loop
from primeq_hpc.simd.lanes import LANES, Lanes, lane, load, maximum, spread, sqrt, store
from primeq_hpc.simd.strips import Slots, east_of

# The Courant numbers at which each alone turns unstable. `Method` has that of the wind.
LIMIT_DOWN, LIMIT_WAVES = 1.62, math.sqrt(3) / 2
_POWER_ITERATIONS = 12
_LEAST_SHARE = 0.2  # of the weights of all waves, in case the stratification changes much


def weights_of_all_waves(faces: Array) -> Array:
    """With these, `find_wave_speeds` sums the squared speeds of all of a column's waves.

    That bounds the fastest for any stratification. `faces` is s at the top of each level.
    """
    return faces * (1.0 - faces)


def weights_of_fastest_wave(faces: Array, stability: Array) -> Array:
    """With these, it gives Rayleigh's quotient for the deepest wave of the upstream air.

    The wave's shape solves c² W″ = -stability × W, and errors in it move c only to second order.
    """
    shape = bound = weights_of_all_waves(faces)
    for _ in range(_POWER_ITERATIONS):
        source = stability * shape
        from_above, from_below = np.cumsum(faces * source), np.cumsum((1 - faces) * source)
        shape = (1 - faces) * from_above + faces * (from_below[-1] - from_below)
        if not shape.max() > 0:
            return bound
        shape /= shape.max()
    bending = (np.diff(shape, append=0) ** 2 / np.diff(faces, append=1)).sum()
    return np.asarray(np.maximum(shape**2 / bending, _LEAST_SHARE * bound))


@loop
def find_wave_speeds(core: Core, waves: Waves) -> None:
    """Their squares are H Σ weight × |R Π Δθ / p|, over the faces between levels."""
    fields, reference = core.fields, core.reference
    for strip in range(1, len(reference) - 1):
        total = theta_above = spread(0.0)
        for level, share in enumerate(waves.weights):
            theta = load(reference, strip, level, THETA_BAR) + load(fields, strip, level, THETA)
            weight = load(reference, strip, level, EXNER) * load(reference, strip, level, INVERSE_P)
            total = total + share * weight * abs(theta_above - theta)
            theta_above = theta
        squared = core.gas_constant * load(core.columns.depth, strip) * total
        store(squared, waves.squared_speeds, strip)


@inline
def largest(values: Array) -> float:
    """Of an array of Lanes; never quite 0, so that it can be divided by."""
    most = 1e-30
    for strip in range(len(values)):
        most = max(most, largest_lane(load(values, strip)))
    return most


@inline
def largest_lane(values: Lanes) -> float:
    """The largest, and at least 0."""
    most = 0.0
    for column in range(LANES):
        most = max(most, lane(values, column))
    return most


@inline
def vertical_flow(core: Core, strip: int, level: int, top: Lanes, bottom: Lanes) -> Lanes:
    """Δx / the longest step that W through a cell's faces allows."""
    down: Lanes = maximum(abs(top), abs(bottom)) * core.levels.inverse_thickness[level]
    return down * ((core.dx / LIMIT_DOWN) / load(core.columns.depth, strip))


@loop
def limiting_flow(core: Core, strip: int, slots: Slots) -> Lanes:
    """Δx / the longest step that the wind and the vertical flow allow in each column."""
    fields, columns = core.fields, core.columns
    west_depth, east_depth = load(columns.side_depth, strip), load(columns.east_depth, strip)
    top = flowing = spread(0.0)
    for level in range(fields.shape[1]):
        u = load(fields, slots[1], level, U)
        u_east = east_of(u, load(fields, slots[2], level, U))
        bottom = downward_flux(core, level, top, west_depth * u, east_depth * u_east)
        down = vertical_flow(core, strip, level, top, bottom)
        flowing, top = maximum(abs(u) * (1 / core.method.limit_along) + down, flowing), bottom
    return flowing


@loop
def fastest_rate(core: Core, waves: Waves, with_waves: bool) -> float:
    """1 / the longest stable step, from the flow and, if `with_waves`, the gravity waves."""
    rate = 0.0
    for strip in range(1, len(core.reference) - 1):
        speeds = limiting_flow(core, strip, (strip - 1, strip, strip + 1))
        if with_waves:
            speeds = speeds + sqrt(load(waves.squared_speeds, strip)) / LIMIT_WAVES
        rate = max(rate, largest_lane(speeds))
    return rate / core.dx


@kernel
def courant_number(core: Core, waves: Waves, with_waves: bool, dt: float) -> float:
    """A step's length over that of the longest stable step from the state."""
    if with_waves:
        find_wave_speeds(core, waves)
    return dt * fastest_rate(core, waves, with_waves)
