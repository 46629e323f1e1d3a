"""A guess at the number of steps before a run is made, to order and to cost a sweep."""

import math
from functools import lru_cache

import numpy as np

from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.thermodynamics import R_DRY, exner
from primeq_hpc.physics.transect import fitted_transect
from primeq_hpc.schemes.conservative.limit import LIMIT_ALONG, LIMIT_WAVES
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters

_METRES_PER_HPA = 10.0  # near the ground


@lru_cache(1024)
def _speeds(atmosphere: Atmosphere, top: float) -> tuple[float, float]:
    """The strongest wind upstream, and the bound of `find_wave_speeds` there."""
    p = np.geomspace(top, atmosphere.surface, 50)
    stability = abs(np.gradient(atmosphere.temperature(p) / exner(p), p)) * R_DRY * exner(p) / p
    weight = (p - top) * (p[-1] - p) / (p[-1] - top)
    waves = math.sqrt((stability * weight * np.gradient(p)).sum())
    return float(abs(atmosphere.wind(p)).max()), waves


def _summit_hpa(parameters: ConservativeParameters) -> float:
    if transect := fitted_transect(parameters):
        return parameters.terrain_scale * float(transect.height.max()) / _METRES_PER_HPA
    return parameters.mountain_height_hpa or (parameters.mountain_height_m or 0) / _METRES_PER_HPA


def _expected_step(parameters: ConservativeParameters, stirring_ms: float) -> float:
    top = parameters.top_hpa
    uniform_wind = 0.0 if parameters.wind_shear_per_s else abs(parameters.wind_ms or 0.0)
    atmosphere = atmosphere_of(parameters, calm=bool(uniform_wind))
    wind, waves = _speeds(atmosphere, top)
    wind += uniform_wind
    # Vertical motion at the grid's scale, fitted to the paper's case with and without noise.
    blocking = max(2 * waves * _summit_hpa(parameters) / (atmosphere.surface - top) - wind, 0)
    stirring = parameters.nlev**0.75 * math.hypot(0.14 * blocking, stirring_ms)
    speed = wind / LIMIT_ALONG + waves / LIMIT_WAVES + stirring
    return float(parameters.courant * parameters.length_m / parameters.nx / max(speed, 1e-3))


def expected_steps(parameters: ConservativeParameters, stirring_ms: float) -> float:
    """Exact for a given dt_s, close for smooth flow, and rough for breaking waves and noise."""
    dt = parameters.dt_s or _expected_step(parameters, stirring_ms)
    interval = min(parameters.series_every_s, parameters.fields_every_s, parameters.t_end_s)
    return parameters.t_end_s / interval * math.ceil(interval / dt)
