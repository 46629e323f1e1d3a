"""The longest stable time step."""

import math

from primeq_hpc.physics.fields import U
from primeq_hpc.schemes.conservative.model import EXNER, INVERSE_P, THETA, THETA_BAR, Model
from primeq_hpc.simd.jit import loop
from primeq_hpc.simd.lanes import LANES, lane, load, maximum, spread, store
from primeq_hpc.simd.strips import east_of

# The Courant numbers at which each alone turns unstable.
LIMIT_ALONG, LIMIT_DOWN, LIMIT_WAVES = 1.43, 1.62, math.sqrt(3) / 2


@loop
def find_wave_speeds(model: Model) -> None:
    """Fill model.waves.

    The squared speeds of a column's waves sum to ∫ |R Π θ_p / p| (p - p_A) (p_B - p) / H dp,
    which bounds the fastest of them for any stratification.
    """
    fields, reference = model.fields, model.reference
    for strip in range(1, len(reference) - 1):
        total = theta_above = spread(0.0)
        for level, s in enumerate(model.levels.top):
            theta = load(reference, strip, level, THETA_BAR) + load(fields, strip, level, THETA)
            weight = load(reference, strip, level, EXNER) * load(reference, strip, level, INVERSE_P)
            total = total + (s * (1.0 - s)) * weight * abs(theta_above - theta)
            theta_above = theta
        store(model.gas_constant * load(model.columns.depth, strip) * total, model.waves, strip)


@loop
def fastest_rate(model: Model) -> float:
    """1 / the longest stable step, from the wind, the vertical flow and the gravity waves."""
    fields, columns, levels, rate = model.fields, model.columns, model.levels, 0.0
    for strip in range(1, len(model.reference) - 1):
        west_depth, east_depth = load(columns.side_depth, strip), load(columns.east_depth, strip)
        per_depth = (1 / LIMIT_DOWN) / load(columns.depth, strip)
        top = flowing = spread(0.0)
        for level in range(fields.shape[1]):
            u = load(fields, strip, level, U)
            u_east = east_of(u, load(fields, strip + 1, level, U))
            bottom = top + levels.thickness[level] * (west_depth * u - east_depth * u_east)
            down = maximum(abs(top), abs(bottom)) * levels.inverse_thickness[level]
            flowing = maximum(abs(u) * (1 / LIMIT_ALONG) + down * per_depth, flowing)
            top = bottom
        for column in range(LANES):
            speed = math.sqrt(lane(load(model.waves, strip), column))
            rate = max(rate, lane(flowing, column) + speed / LIMIT_WAVES)
    return rate / model.dx
