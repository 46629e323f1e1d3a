"""An estimate of the number of steps before a run is made, to order and to cost a sweep."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.thermodynamics import R_DRY, exner, metres_per_hpa
from primeq_hpc.physics.transect import fitted_transect
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters

_METRES_PER_HPA = 10.0  # near the ground


class Speeds(NamedTuple):
    """Of the upstream air."""

    strongest_wind: float
    low_wind: float  # the mean speed in the lowest 30% of the air
    waves: float  # the bound of `find_wave_speeds`
    surface: float  # hPa
    frequency: float  # the greatest N


@lru_cache(1024)
def _speeds_in(atmosphere: Atmosphere, top: float) -> Speeds:
    surface = atmosphere.surface
    p = np.geomspace(top, surface, 50)
    stability = abs(np.gradient(atmosphere.temperature(p) / exner(p), p)) * R_DRY * exner(p) / p
    weight = (p - top) * (surface - p) / (surface - top)
    waves = math.sqrt((stability * weight * np.gradient(p)).sum())
    low_wind = abs(atmosphere.wind(np.linspace(0.7, 1, 8) * surface)).mean()
    frequency = float((np.sqrt(stability) / metres_per_hpa(atmosphere.temperature(p), p)).max())
    return Speeds(float(abs(atmosphere.wind(p)).max()), float(low_wind), waves, surface, frequency)


def upstream_speeds(parameters: ConservativeParameters) -> Speeds:
    """Those of a run."""
    # A uniform wind is added afterwards, so that a sweep over it finds the rest in the cache.
    uniform = 0.0 if parameters.wind_shear_per_s else abs(parameters.wind_ms or 0.0)
    calm = _speeds_in(atmosphere_of(parameters, calm=bool(uniform)), parameters.top_hpa)
    return calm._replace(
        strongest_wind=calm.strongest_wind + uniform, low_wind=calm.low_wind + uniform
    )


def summit_hpa(parameters: ConservativeParameters) -> float:
    """About how far the ground pressure falls at the summit."""
    if transect := fitted_transect(parameters):
        return parameters.terrain_scale * float(transect.height.max()) / _METRES_PER_HPA
    return parameters.mountain_height_hpa or (parameters.mountain_height_m or 0) / _METRES_PER_HPA


def step_at_speed(parameters: ConservativeParameters, speed: float) -> float:
    """The step in which this speed crosses `courant` cells."""
    return parameters.courant * parameters.length_m / parameters.nx / max(speed, 1e-3)


def flow_speed(parameters: ConservativeParameters, stirring_ms: float, limit_along: float) -> float:
    """An estimate of the greatest `limiting_flow`."""
    speeds, top = upstream_speeds(parameters), parameters.top_hpa
    surface, nlev = speeds.surface, parameters.nlev
    depth = surface * math.log(surface / top) if parameters.levels == "log" else surface - top
    # Vertical motion grows with the levels that the mountain spans; fitted to 95 varied runs.
    of_mountain = 0.7 * speeds.low_wind * nlev * summit_hpa(parameters) / depth
    return speeds.strongest_wind / limit_along + math.hypot(of_mountain, nlev**0.75 * stirring_ms)


class FreeSteps(NamedTuple):
    """The lengths in s that steps would have if no sample were ever due.

    The estimate is close for smooth flow, and rough for breaking waves and noise.
    """

    long: float
    small: float = math.inf  # for a stepper that takes no small steps
    split_shares: tuple[float, ...] = ()  # of the step, that each stage with small steps covers


def sampling_interval(parameters: ConservativeParameters) -> float:
    """The usual time between the stops at which a step must end."""
    return min(parameters.series_every_s, parameters.fields_every_s, parameters.t_end_s)


def expected_steps(parameters: ConservativeParameters, free: FreeSteps) -> tuple[float, float]:
    """The steps of a run, and the small steps in them."""
    interval = sampling_interval(parameters)
    undivided = interval / math.ceil(interval / free.long)
    small = sum([math.ceil(share * undivided / free.small) for share in free.split_shares])
    steps = parameters.step_divisor * parameters.t_end_s / undivided
    return steps, small * steps
