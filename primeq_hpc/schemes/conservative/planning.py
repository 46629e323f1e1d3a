"""A guess at the number of steps before a run is made, to order and to cost a sweep."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.thermodynamics import R_DRY, exner
from primeq_hpc.physics.transect import fitted_transect
from primeq_hpc.schemes.conservative.limit import LIMIT_ALONG, LIMIT_WAVES
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.small_steps import LIMIT_SMALL
from primeq_hpc.schemes.conservative.split import MOST_SMALL_STEPS
from primeq_hpc.schemes.conservative.stage import STAGE_STEP

_METRES_PER_HPA = 10.0  # near the ground
# The fastest wave's speed over the bound on it is about this in ordinary air.
_FASTEST_OVER_BOUND = 0.7


class _Speeds(NamedTuple):
    """Of the upstream air."""

    strongest_wind: float
    low_wind: float  # the mean speed in the lowest 30% of the air
    waves: float  # the bound of `find_wave_speeds`
    surface: float  # hPa


@lru_cache(1024)
def _speeds_in(atmosphere: Atmosphere, top: float) -> _Speeds:
    surface = atmosphere.surface
    p = np.geomspace(top, surface, 50)
    stability = abs(np.gradient(atmosphere.temperature(p) / exner(p), p)) * R_DRY * exner(p) / p
    weight = (p - top) * (surface - p) / (surface - top)
    waves = math.sqrt((stability * weight * np.gradient(p)).sum())
    low_wind = abs(atmosphere.wind(np.linspace(0.7, 1, 8) * surface)).mean()
    return _Speeds(float(abs(atmosphere.wind(p)).max()), float(low_wind), waves, surface)


def _speeds(parameters: ConservativeParameters) -> _Speeds:
    # A uniform wind is added afterwards, so that a sweep over it finds the rest in the cache.
    uniform = 0.0 if parameters.wind_shear_per_s else abs(parameters.wind_ms or 0.0)
    calm = _speeds_in(atmosphere_of(parameters, calm=bool(uniform)), parameters.top_hpa)
    return _Speeds(calm.strongest_wind + uniform, calm.low_wind + uniform, calm.waves, calm.surface)


def _summit_hpa(parameters: ConservativeParameters) -> float:
    if transect := fitted_transect(parameters):
        return parameters.terrain_scale * float(transect.height.max()) / _METRES_PER_HPA
    return parameters.mountain_height_hpa or (parameters.mountain_height_m or 0) / _METRES_PER_HPA


def _explicit_speed(
    parameters: ConservativeParameters, speeds: _Speeds, stirring_ms: float
) -> float:
    """Δx over the longest stable step."""
    wind, _, waves, surface = speeds
    # Vertical motion at the grid's scale, fitted to the paper's case with and without noise.
    blocking = max(2 * waves * _summit_hpa(parameters) / (surface - parameters.top_hpa) - wind, 0)
    stirring = parameters.nlev**0.75 * math.hypot(0.14 * blocking, stirring_ms)
    return float(wind / LIMIT_ALONG + waves / LIMIT_WAVES + stirring)


def _split_speed(parameters: ConservativeParameters, speeds: _Speeds, stirring_ms: float) -> float:
    """The same for the long step."""
    surface, top = speeds.surface, parameters.top_hpa
    depth = surface * math.log(surface / top) if parameters.levels == "log" else surface - top
    # Vertical motion grows with the levels that the mountain spans; fitted to 95 varied runs.
    of_mountain = 0.7 * speeds.low_wind * parameters.nlev * _summit_hpa(parameters) / depth
    stirring = math.hypot(of_mountain, parameters.nlev**0.75 * stirring_ms)
    return speeds.strongest_wind / LIMIT_ALONG + stirring


class FreeSteps(NamedTuple):
    """The lengths in s that steps would have if no sample were ever due."""

    long: float
    small: float


def free_steps(parameters: ConservativeParameters, stirring_ms: float, longest: float) -> FreeSteps:
    """`longest` is the longest that the processes allow.

    Close for a given dt_s and for smooth flow, and rough for breaking waves and noise.
    """
    speeds, is_split = _speeds(parameters), parameters.stepping == "split"
    reach = parameters.courant * parameters.length_m / parameters.nx
    speed = (_split_speed if is_split else _explicit_speed)(parameters, speeds, stirring_ms)
    longest = min(longest, reach / max(speed, 1e-3))
    longest_small = LIMIT_SMALL * reach / max(_FASTEST_OVER_BOUND * speeds.waves, 1e-3)
    if is_split:
        longest = min(longest, MOST_SMALL_STEPS * longest_small)
    return FreeSteps(parameters.dt_s or longest, longest_small)


def sampling_interval(parameters: ConservativeParameters) -> float:
    """The usual time between the stops at which a step must end."""
    return min(parameters.series_every_s, parameters.fields_every_s, parameters.t_end_s)


def expected_steps(parameters: ConservativeParameters, free: FreeSteps) -> tuple[float, float]:
    """The steps of a run, and the small steps in them."""
    interval = sampling_interval(parameters)
    undivided = interval / math.ceil(interval / free.long)
    small = 0
    if parameters.stepping == "split":
        small = sum([math.ceil(share * undivided / free.small) for share in STAGE_STEP])
    steps = parameters.step_divisor * parameters.t_end_s / undivided
    return steps, small * steps
