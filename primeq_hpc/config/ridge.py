"""The defaults of `case: ridge`: a sound experiment for the terrain and the air that are given.

docs/ridge.md gives the reason for each rule. The domain, the cells and the duration ignore how high
the terrain is made, so that flat ground and mountains can be compared.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from primeq_hpc.config import ridge_baseline as baseline
from primeq_hpc.config import ridge_gusts as gusts
from primeq_hpc.config.ridge_baseline import HOUR_S, Ground, count
from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.scales import StationaryWave
from primeq_hpc.physics.stretches import (
    DRIFT_S,
    half_width_of,
    land_of,
    terrain_stretch,
    uneven_part,
)
from primeq_hpc.processes.rotation import coriolis_at

FIXED_DEFAULTS = baseline.FIXED_DEFAULTS | {
    "hydrostatic": False,
    "roughness_m": 0.1,
    "noise": "smooth",
}
DECIDING = (*baseline.DECIDING, "coriolis_per_s", "noise")
LIMITS = {"nx": 1600, "nlev": 240}

_LATITUDE_DEG = 45.0
_USUAL_HEIGHT = {"mountain_height_m": 1000.0, "mountain_height_hpa": None, "terrain_scale": 1.0}
_LOW_AIR_M = 5000.0
_CROSSINGS, _FEWEST_CROSSINGS, _LONGEST_S = 100, 20, 240 * HOUR_S  # of the half-width
_FEWEST_MOIST_HOURS = 12
_LEVELS_IN_A_LEE_WAVE = 20
# For a transect.
_CELLS_IN_A_HALF_WIDTH, _MOST_CELLS_ALONG, _MOST_CELLS_IN_THE_RELIEF = 10, 250, 5
_SIDE_HALF_WIDTHS, _DOMAIN_IN_STRETCHES, _CROSSINGS_OF_A_RANGE = 9, 1.2, 4
_MOST_ADDED_UNDER_THE_SPONGE_M = 9000.0
_SLOWED_AT_THE_GROUND, _BOUNDARY_LAYER_M = 0.9, 1000.0


def _ground(problem: Problem, air: Atmosphere) -> Ground:
    """The span of a transect is that of its terrain, with as much on the file's other side."""
    ground = baseline.ground_of(problem, air)
    if not (transect := problem.terrain_file):
        return ground._replace(passage=_CROSSINGS * ground.half_width)
    x, land = transect.columns["x"], land_of(problem)
    west, east = uneven_part(x, land)
    relief, a = float(np.ptp(land)), half_width_of(problem)
    span = 2 * max(x[-1] / 2 - west, east - x[-1] / 2) + 2 * a
    stretch = 2 * max(abs(end - problem.length_m / 2) for end in terrain_stretch(problem))
    return ground._replace(
        half_width=max(a, (east - west) / 20),
        span=span,
        domain=max(span + 2 * _SIDE_HALF_WIDTHS * a, _DOMAIN_IN_STRETCHES * stretch),
        cell=max(
            a / _CELLS_IN_A_HALF_WIDTH,
            (east - west) / _MOST_CELLS_ALONG,
            relief / _MOST_CELLS_IN_THE_RELIEF,
        ),
        passage=max(_CROSSINGS * a, _CROSSINGS_OF_A_RANGE * (east - west)),
    )


def _vertical(
    problem: Problem, air: Atmosphere, ground: Ground, given: Mapping[str, Any]
) -> dict[str, Any]:
    """A wave that grows and breaks over the tropopause must do so under the sponge."""
    summit = baseline.ground_of(problem, air).summit
    low = StationaryWave.between(air, 0.0, max(_LOW_AIR_M, summit + 2000.0))
    free = baseline.free_height(problem, air, summit, low.length)
    high = StationaryWave.between(air, free, free + 5000.0)
    higher = free + min(high.length, _MOST_ADDED_UNDER_THE_SPONGE_M)
    found = baseline.vertical(problem, air, ground, low, higher, given)
    if found["top_hpa"] > float(air.pressure(np.array(higher + high.length))):  # the air ends low
        return baseline.vertical(problem, air, ground, low, free, given)
    return found


def _rotation(problem: Problem, given: Mapping[str, Any]) -> dict[str, Any]:
    """A run whose f is not that of the latitude has no latitude."""
    stated = (file.latitude_deg for file in (problem.terrain_file, problem.sounding_file) if file)
    latitude = next((each for each in stated if each is not None), _LATITUDE_DEG)
    f = coriolis_at(latitude)
    is_its_own = given.get("coriolis_per_s", f) == f
    return {"coriolis_per_s": f, "latitude_deg": latitude if is_its_own else None}


def _has_a_boundary_layer(problem: Problem, air: Atmosphere) -> bool:
    """Whether a sounding's own wind is already slowed at the ground."""
    if not problem.sounding_file or problem.wind_ms is not None:
        return False
    p = air.pressure(np.linspace(0, _BOUNDARY_LAYER_M, 21))
    speed = np.hypot(air.wind(p), air.wind_along_ridge(p))
    return bool(speed[0] < _SLOWED_AT_THE_GROUND * speed.max())


def wanted(problem: Problem, given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that follow from `problem`'s terrain and air, with no limit on the grid."""
    air, usual = atmosphere_of(problem), problem.model_copy(update=_USUAL_HEIGHT)
    physics: Any = problem  # it has every parameter
    given = {**given, "roughness_m": physics.roughness_m}
    ground, low = _ground(usual, air), StationaryWave.between(air, 0.0, _LOW_AIR_M)
    if not physics.hydrostatic:
        ground = baseline.for_lee_waves(usual, air, ground, low, _LEVELS_IN_A_LEE_WAVE)
    ground = ground._replace(most_levels=10_000, most_cells=10**9)
    defaults = _vertical(problem, air, ground, given) | _rotation(problem, given)
    if physics.roughness_m and _has_a_boundary_layer(problem, air):
        defaults["boundary_layer_age_s"] = 0.0

    longest_s = max(_LONGEST_S, _FEWEST_CROSSINGS * ground.half_width / low.speed)
    fewest = _FEWEST_MOIST_HOURS if problem.moisture else 1
    hours = count(min(ground.passage / low.speed, longest_s) / HOUR_S, fewest, 100_000)
    defaults |= baseline.extent(problem, ground, 2 * DRIFT_S * low.speed, hours, given)

    is_easterly = bool(air.wind(air.pressure(np.linspace(0, _LOW_AIR_M, 11))).mean() < 0)
    problem = problem.model_copy(update={"length_m": given.get("length_m", defaults["length_m"])})
    a = ground.half_width
    slopes = gusts.Slopes.of(problem, a, is_easterly)
    defaults["probes"] = gusts.probes(problem, slopes)
    if physics.noise == "smooth":
        defaults |= gusts.smooth_noise(problem.length_m, slopes, a, low)
    if given.get("has_sigma"):
        usual_s = defaults["series_every_s"]
        defaults["series_every_s"] = gusts.sampling(usual_s, a, low, physics.hydrostatic)
    return defaults


def following_defaults(problem: Problem, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are `wanted`, within the limits."""
    defaults = wanted(problem, given)
    return defaults | {name: min(defaults[name], most) for name, most in LIMITS.items()}
