"""Vertical mixing where the flow is unstable (Lilly 1962); stable flow is untouched.

K = l² √max(0, S² - 3 N²) mixes the wind, and 3 K everything else. S is the shear, and in cloud N
is the moist buoyancy frequency. The step is implicit, and nothing crosses the ground or the lid.
"""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array, Indices, Mask
from primeq_hpc.declarations import parameter
from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.thermodynamics import (
    GRAVITY,
    HEAT_CAPACITY,
    R_DRY,
    R_VAPOUR,
    VAPOUR_BUOYANCY,
    latent_heat,
)
from primeq_hpc.processes.base import Cells, Process
from primeq_hpc.processes.clouds import CLOUD
from primeq_hpc.processes.diffusion import EXCHANGE, TERMS, SurfaceFlux, diffuse
from primeq_hpc.processes.hooks import Domain, Step, Strip
from primeq_hpc.processes.rotation import V
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import (
    Lanes,
    aligned_zeros,
    any_lane,
    load,
    maximum,
    minimum,
    spread,
    sqrt,
    store,
    where,
)
from primeq_hpc.simd.strips import west_of

_INVERSE_PRANDTL = 3.0
_LEAST_CLOUD = 1e-6  # kg/kg
_NONE = -1


class MixingParameters(Problem):
    """The size of the eddies."""

    mixing_length_m: float = parameter(
        0.0, "m", "Length l of vertical mixing where the flow is unstable; 0 is none", ge=0, le=5000
    )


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
        zero if v == _NONE else strip.value(v, level),
        strip.potential_temperature(level),
        strip.value(T, level),
        strip.inverse_p(level),
        zero if cloud == _NONE else strip.value(Q, level),
        zero if cloud == _NONE else strip.value(cloud, level),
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
def exchange_rate(above: Level, below: Level, length: float) -> Lanes:
    """K / Δz², in 1/s."""
    log_ratio = 2.0 * (above.inverse_p - below.inverse_p) / (above.inverse_p + below.inverse_p)
    dz = (0.5 * R_DRY / GRAVITY) * (above.temperature + below.temperature) * log_ratio
    du, dv = above.u - below.u, above.v - below.v
    instability = du * du + dv * dv - (_INVERSE_PRANDTL * GRAVITY) * dz * stability(above, below)
    if not any_lane(instability > 0.0):
        return spread(0.0)
    return length * length * sqrt(maximum(instability, 0.0)) / (dz * dz * dz)


class Eddies(NamedTuple):
    """Finds the exchange everywhere first, since u needs that of the columns on both its sides."""

    length: float = 0.0
    v: int = _NONE
    cloud: int = _NONE
    fields: Indices = np.zeros(0, np.int64)
    is_positive: Mask = np.zeros(0, bool)
    # [strip, level]: the exchange of momentum through the level's top face; see `diffusion`.
    exchange: Array = aligned_zeros(0, 0)
    strongest: Array = aligned_zeros(0)  # [strip]: the most of that in each column
    work: Array = aligned_zeros(0, 0)  # for `diffuse`

    def after_step(self, domain: Domain, step: Step) -> None:
        strips = range(1, len(self.exchange) - 1)
        for number in strips:
            find_exchange(self, domain.strip(number), step.dt)
        for number in strips:
            here = load(self.strongest, number)
            if any_lane(here + west_of(load(self.strongest, number - 1), here) > 0.0):
                for field in self.fields:
                    mix(self, domain.strip(number), field)


@inline
def find_exchange(eddies: Eddies, strip: Strip, dt: float) -> None:
    above, strongest = level_of(strip, 0, eddies.v, eddies.cloud), spread(0.0)
    for level in range(1, strip.levels()):
        below = level_of(strip, level, eddies.v, eddies.cloud)
        between = 0.5 * (strip.thickness(level - 1) + strip.thickness(level))
        exchange = (dt * between) * strip.inside() * exchange_rate(above, below, eddies.length)
        store(exchange, eddies.exchange, strip.number, level)
        above, strongest = below, maximum(exchange, strongest)
    store(strongest, eddies.strongest, strip.number)


@inline
def exchange_of(eddies: Eddies, strip: Strip, field: int, level: int) -> Lanes:
    """Through the top face of a level, for one field."""
    here = load(eddies.exchange, strip.number, level)
    if field == U:
        west = west_of(load(eddies.exchange, strip.number - 1, level), here)
        return 0.5 * (here + west) * strip.wind_inside()
    return here if field == eddies.v else _INVERSE_PRANDTL * here


@inline
def mix(eddies: Eddies, strip: Strip, field: int) -> None:
    for level in range(1, strip.levels()):
        store(exchange_of(eddies, strip, field, level), eddies.work, level, EXCHANGE)
    no_flux = SurfaceFlux(spread(0.0), spread(0.0))
    diffuse(strip, field, eddies.work, no_flux, eddies.is_positive[field])


class Mixing(Process[MixingParameters]):
    """It mixes every field that the run carries."""

    parameter_group = MixingParameters
    switch = "mixing_length_m"
    keeps_linear_waves = True
    kernel: Eddies = Eddies()

    def __init__(self, parameters: MixingParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        strips, fields = cells.layout.strips, cells.fields
        self.kernel = Eddies(
            length=parameters.mixing_length_m,
            v=cells.index(V) if V in fields else _NONE,
            cloud=cells.index(CLOUD) if CLOUD in fields else _NONE,
            fields=np.array([i for i in range(len(fields)) if i != Q or parameters.moisture]),
            is_positive=np.array([field.is_positive for field in fields]),
            exchange=aligned_zeros(strips, parameters.nlev),
            strongest=aligned_zeros(strips),
            work=aligned_zeros(parameters.nlev, len(TERMS)),
        )
