"""The eddy viscosity K between two levels, from the shear S and the buoyancy frequency N.

    frictionless ground    K = l² √max(0, S² - 3 N²), and 3 K for heat and water (Lilly 1962)
    rough ground           K = l² √(S² - N²) in unstable air, and l² S max(0, 1 - Ri)² in stable air

Ri is N² / S², and in cloud N is the moist frequency. The top of a boundary layer stays near the
critical Ri. Lilly's K is infinitely steep there, which breaks the layer into steps that flicker.
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.physics.thermodynamics import (
    GRAVITY,
    HEAT_CAPACITY,
    R_DRY,
    R_VAPOUR,
    VAPOUR_BUOYANCY,
    latent_heat,
)
from primeq_hpc.processes.hooks import Strip
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, any_lane, load, maximum, minimum, spread, sqrt, where

LILLYS_INVERSE_PRANDTL = 3.0
NONE = -1  # the index of a field that a run lacks
_LEAST_CLOUD = 1e-6  # kg/kg


class Level(NamedTuple):
    """What decides the stability, at the centres of a strip's cells."""

    u: Lanes
    v: Lanes
    theta: Lanes
    temperature: Lanes
    inverse_p: Lanes
    vapour: Lanes  # 0 unless it counts in the buoyancy
    cloud: Lanes


@inline
def level_of(strip: Strip, level: int, v: int, cloud: int) -> Level:
    zero = spread(0.0)
    return Level(
        0.5 * (strip.value(U, level) + strip.east_value(U, level)),
        zero if v == NONE else strip.value(v, level),
        strip.potential_temperature(level),
        strip.value(T, level),
        strip.inverse_p(level),
        zero if cloud == NONE else strip.value(Q, level),
        zero if cloud == NONE else strip.value(cloud, level),
    )


@inline
def stability(above: Level, below: Level) -> Lanes:
    """N² Δz / g between two levels; in cloud, that of Durran and Klemp (1982)."""
    of_theta = 2.0 * (above.theta - below.theta) / (above.theta + below.theta)
    vapour_step = above.vapour - below.vapour
    clear = of_theta + VAPOUR_BUOYANCY * vapour_step
    in_cloud = minimum(above.cloud, below.cloud) > _LEAST_CLOUD
    if not any_lane(in_cloud):
        return clear
    temperature = 0.5 * (above.temperature + below.temperature)
    q_s = below.vapour + 0.5 * vapour_step
    heat = latent_heat(temperature) / temperature
    feedback = 1.0 + heat * heat * q_s * (1.0 / (HEAT_CAPACITY * R_VAPOUR))
    gain = (1.0 + heat * q_s * (1.0 / R_DRY)) / feedback
    water_step = vapour_step + (above.cloud - below.cloud)
    moist = gain * (of_theta + heat * (1.0 / HEAT_CAPACITY) * vapour_step) - water_step
    return where(in_cloud, moist, clear)


@inline
def exchange_rates(
    above: Level, below: Level, lengths: Array, place: tuple[int, int], is_rough: bool
) -> tuple[Lanes, Lanes]:
    """K / Δz² in 1/s, where l is at `place`; and the same for the flux's change within a step.

    Over rough ground the second is the flux's derivative, which keeps a step of any length stable.
    """
    log_ratio = 2.0 * (above.inverse_p - below.inverse_p) / (above.inverse_p + below.inverse_p)
    dz = (0.5 * R_DRY / GRAVITY) * (above.temperature + below.temperature) * log_ratio
    du, dv = above.u - below.u, above.v - below.v
    shear, weight = du * du + dv * dv, GRAVITY if is_rough else LILLYS_INVERSE_PRANDTL * GRAVITY
    buoyancy = weight * dz * stability(above, below)  # both are times Δz²
    if not any_lane(shear > buoyancy):
        return spread(0.0), spread(0.0)
    length, cube = load(lengths, place[0], place[1]), dz * dz * dz
    if not is_rough:
        rate = length * length * sqrt(maximum(shear - buoyancy, 0.0)) / cube
        return rate, rate
    subcritical = where(buoyancy > 0.0, maximum(1.0 - buoyancy / shear, 0.0), 1.0)
    rate = length * length * sqrt(shear - minimum(buoyancy, 0.0)) * subcritical / cube
    return rate * subcritical, 2.0 * rate
