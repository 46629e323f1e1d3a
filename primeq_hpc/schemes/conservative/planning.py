"""A guess at the number of steps before a run is made, to order and to cost a sweep."""

import math
from functools import lru_cache

import numpy as np

from primeq_hpc.parameters import Parameters
from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.terrain import relief
from primeq_hpc.physics.thermodynamics import R_DRY, exner
from primeq_hpc.schemes.conservative.limit import LIMIT_ALONG, LIMIT_WAVES


@lru_cache(1024)
def _speeds(atmosphere: Atmosphere, top: float) -> tuple[float, float]:
    """The strongest wind upstream, and the bound of `find_wave_speeds` on its gravity waves."""
    p = np.geomspace(top, atmosphere.surface, 50)
    stability = abs(np.gradient(atmosphere.temperature(p) / exner(p), p)) * R_DRY * exner(p) / p
    weight = (p - top) * (p[-1] - p) / (p[-1] - top)
    return abs(atmosphere.wind(p)).max(), math.sqrt((stability * weight * np.gradient(p)).sum())


def expected_steps(parameters: Parameters) -> float:
    """Exact for a given dt_s, close for smooth flow, and rough for breaking waves and noise."""
    if not (dt := parameters.dt_s):
        atmosphere, top = atmosphere_of(parameters), parameters.top_hpa
        wind, waves = _speeds(atmosphere, top)
        # Vertical motion at the grid's scale, fitted to the paper's case with and without noise.
        blocking = 2 * waves * relief(parameters, atmosphere) / (atmosphere.surface - top) - wind
        stirring = parameters.nlev**0.75 * math.hypot(0.14 * max(blocking, 0), 5 * parameters.sigma)
        speed = wind / LIMIT_ALONG + waves / LIMIT_WAVES + stirring
        dt = parameters.courant * parameters.length_m / parameters.nx / max(speed, 1e-3)
    interval = min(parameters.series_every_s, parameters.fields_every_s, parameters.t_end_s)
    return parameters.t_end_s / interval * math.ceil(interval / dt)
