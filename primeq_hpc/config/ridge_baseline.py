"""The rules of `case: ridge` from which run ids are measured. Their results must never change.

`ridge` builds today's defaults on them. Each value follows only from the terrain, the air and the
values settled before it, so the values that a user chose always give the same run back. Results
are rounded, so that they are the same on any machine.
"""

import bisect
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from primeq_hpc.config.air_limits import flaw_of_air
from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.parameters import Air, Problem, Terrain
from primeq_hpc.physics.scales import StationaryWave, scales_of, summit_height
from primeq_hpc.physics.sounding_extension import floor_height
from primeq_hpc.physics.storm import low_winds
from primeq_hpc.physics.stretching import levels_added
from primeq_hpc.physics.thermodynamics import GRAVITY, R_DRY
from primeq_hpc.physics.trapped_waves import trapped_waves

FIXED_DEFAULTS = {
    "scheme": "conservative",
    "stepping": "split",
    "levels": "log",
    "sponge_profile": "exponential",
    "microphysics": "rain-snow",
    "mixing_length_m": 200.0,
    "mountain_height_hpa": None,
    "mountain_height_m": 1000.0,
    "mountain_width_m": 20_000.0,
    "surface_temperature_k": 280.0,
    "temperature_drop_k": None,
    "lapse_rate_k_per_km": 5.0,
    "tropopause_m": 11_000.0,
    "relative_humidity": 0.95,
    "wind_ms": 20.0,
    "wind_wave_ms": 0.0,
}
# All that the other defaults follow from.
DECIDING = (
    *Terrain.model_fields,
    *Air.model_fields,
    "length_m",
    "top_hpa",
    "t_end_s",
    "hydrostatic",
    "roughness_m",
    "lowest_level_m",
)

_TROPOPAUSE_OF_A_SOUNDING_M = 11_000.0
HOUR_S = 3600.0
_DRIFT_S = 2000.0
_CELLS_IN_A_HALF_WIDTH, _LEVELS_IN_A_WAVELENGTH = 8, 20
_SPONGE_WAVELENGTHS, _DEEPEST_SPONGE_M = 4, 20_000.0
_MOST_CELLS, _FEWEST_LEVELS, _MOST_LEVELS = 800, 40, 160
_FIELDS, _SAMPLES = 24, 480
_LOWEST_LEVEL_M, _LOWEST_LEVEL_IN_ROUGHNESS_LENGTHS = 40.0, 20
# For hydrostatic: false.
_NOTABLE_DRAG_SHARE, _NARROW_NA_OVER_U = 0.02, 3.0
_CELLS_IN_A_LEE_WAVE, _LEVELS_IN_A_LEE_WAVE, _LEVELS_IN_A_HALF_WIDTH = 16, 40, 4
_LEE_WAVES_SHOWN, _GROUP_SPEED_SHARE, _MOST_LEVELS_FOR_LEE_WAVES = 4, 0.4, 200


class Ground(NamedTuple):
    """The terrain's scales, in m."""

    summit: float
    half_width: float
    span: float  # that holds all of it
    domain: float  # that its waves need
    cell: float
    passage: float  # how far the air must travel for the flow to settle
    level: float = 400.0  # the thickest
    most_levels: int = _MOST_LEVELS
    most_cells: int = _MOST_CELLS


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def count(value: float, least: int, most: int) -> int:
    return max(least, min(most, math.ceil(round(value, 3))))


def ground_of(problem: Problem, air: Atmosphere) -> Ground:
    if transect := problem.terrain_file:
        x, floor = transect.columns["x"], floor_height(problem)
        summit = problem.terrain_scale * max(0.0, float(transect.columns["height"].max() - floor))
        span = float(x[-1])
        return Ground(
            summit=summit,
            half_width=span / 20,
            span=span,
            domain=5 / 3 * span,
            cell=span / 150,
            passage=2 * span,
        )
    a = problem.mountain_width_m
    return Ground(
        summit=summit_height(problem, air),
        half_width=a,
        span=6 * a,
        domain=40 * a if problem.mountain_shape == "agnesi" else 24 * a,
        cell=a / _CELLS_IN_A_HALF_WIDTH,
        passage=30 * a,
    )


def for_lee_waves(
    problem: Problem, air: Atmosphere, ground: Ground, low: StationaryWave, levels: int
) -> Ground:
    """The scales that also suit any lee waves, with so many levels in the length of one."""
    finest = {"top_hpa": 0.1, "nx": _MOST_CELLS, "length_m": ground.domain}
    scales = scales_of(problem := problem.model_copy(update=finest), air)
    waves = trapped_waves(problem, air, scales)
    notable = _NOTABLE_DRAG_SHARE * max([1.0, *(wave.drag_share for wave in waves)])
    lengths = [wave.length for wave in waves if wave.drag_share > notable]
    level = ground.level
    if scales.height and 2 * math.pi * scales.half_width < _NARROW_NA_OVER_U * low.length:
        lengths.append(low.length)  # of the waves that trail behind a narrow ridge
        level = min(level, scales.half_width / _LEVELS_IN_A_HALF_WIDTH)
    if not lengths:
        return ground
    cell = min(ground.cell, min(lengths) / _CELLS_IN_A_LEE_WAVE)
    train = _LEE_WAVES_SHOWN * max(lengths)
    domain = min(ground.span + 2 * train, _MOST_CELLS * cell)
    return ground._replace(
        domain=max(ground.domain, domain),
        cell=cell,
        passage=max(ground.passage, train / _GROUP_SPEED_SHARE),
        level=min(level, min(lengths) / levels),
        most_levels=_MOST_LEVELS_FOR_LEE_WAVES,
    )


def free_height(problem: Problem, air: Atmosphere, summit: float, wavelength: float) -> float:
    """The height up to which nothing may be damped."""
    one_wave_up = summit + min(wavelength, 10_000.0)
    p = air.corners(1.0)
    is_uniform = np.ptp(air.temperature(p)) == 0 and np.ptp(air.wind(p)) == 0
    if (is_uniform or problem.tropopause_m == 0) and not problem.moisture:
        return one_wave_up
    # The tropopause reflects waves, and clouds reach nearly to it.
    tropopause = problem.tropopause_m or _TROPOPAUSE_OF_A_SOUNDING_M
    return max(one_wave_up, min(tropopause, 18_000.0) + 1000.0)


def _usable_lid(problem: Problem, top: float, base: float) -> float:
    """`top`; or if the air is impossible up there, the highest lid under which it is not.

    Air that is impossible even under the sponge's `base` keeps `top`, and is then refused.
    """
    if not (flaw_of_air(problem, top) and base > top):
        return top
    lids = [rounded(p, 3) for p in np.geomspace(top, base, 200)]
    first = bisect.bisect(lids, False, key=lambda lid: not flaw_of_air(problem, lid))
    return lids[first] if first < len(lids) else top


def _weakest_share(problem: Problem) -> float:
    """The share of a storm's strongest wind down to which the levels resolve its wave."""
    if not problem.storm_file:
        return 1.0
    speeds = abs(low_winds(problem.storm_file, problem.bearing_deg))
    return max(0.5, float(speeds.min() / speeds.max())) if speeds.any() else 1.0


def vertical(
    problem: Problem,
    air: Atmosphere,
    ground: Ground,
    low: StationaryWave,
    free: float,
    given: Mapping[str, Any],
) -> dict[str, Any]:
    """The lid, the levels, and a sponge that begins at the height `free`."""
    top = given.get("top_hpa")
    high = StationaryWave.between(air, free, free + 5000.0)
    depth = min(_SPONGE_WAVELENGTHS * high.length, _DEEPEST_SPONGE_M)
    base, own_top = air.pressure(np.array([free, free + depth])).tolist()
    default_top = own_top = rounded(max(0.1, own_top), 3)
    if not top:
        top = default_top = _usable_lid(problem, own_top, base)
    if top > own_top:  # a lower lid keeps a third of the column as sponge
        base = max(top * (air.surface / top) ** (1 / 3), base)
    shortest = low.length * _weakest_share(problem)
    spacing = min(shortest / _LEVELS_IN_A_WAVELENGTH, high.length / 10, ground.level)
    scale_height = R_DRY * float(air.temperature(np.array(air.surface))) / GRAVITY
    depth = math.log(air.surface / top) * scale_height
    levels = count(depth / spacing, _FEWEST_LEVELS, ground.most_levels)
    default_lowest = None
    if roughness := given.get("roughness_m"):
        least = rounded(_LOWEST_LEVEL_IN_ROUGHNESS_LENGTHS * roughness, 3)
        default_lowest = max(_LOWEST_LEVEL_M, least)
    if lowest := given.get("lowest_level_m", default_lowest):
        levels += round(levels_added(lowest, abs(depth) / levels))
    return {
        "top_hpa": default_top,
        "sponge_base_hpa": rounded(base, 3),
        "sponge_time_s": rounded(max(1.0, ground.half_width / (4 * high.speed)), 2),
        "nlev": levels,
        "lowest_level_m": default_lowest,
    }


def extent(
    problem: Problem, ground: Ground, drift_m: float, hours: int, given: Mapping[str, Any]
) -> dict[str, Any]:
    """The domain with room for any rain to drift, its cells, the duration and the sampling."""
    room = ground.span + (2 * drift_m if problem.moisture else 0.0)
    length = rounded(min(max(ground.domain, room, 100.0), 1e8), 3)
    storm = problem.storm_file
    end_s = storm.duration_s if storm and storm.duration_s > 0 else HOUR_S * hours
    return {
        "length_m": length,
        "nx": count(given.get("length_m", length) / ground.cell, 16, ground.most_cells),
        "t_end_s": end_s,
        "fields_every_s": given.get("t_end_s", end_s) / _FIELDS,
        "series_every_s": given.get("t_end_s", end_s) / _SAMPLES,
    }


def following_defaults(problem: Problem, given: Mapping[str, Any]) -> dict[str, Any]:
    """The lid, sponge, domain, grid, duration and sampling for `problem`'s terrain and air."""
    air = atmosphere_of(problem)
    ground = ground_of(problem, air)
    low = StationaryWave.between(air, 0.0, max(5000.0, ground.summit + 2000.0))
    if given.get("hydrostatic") is False:
        ground = for_lee_waves(problem, air, ground, low, _LEVELS_IN_A_LEE_WAVE)
    free = free_height(problem, air, ground.summit, low.length)
    defaults = vertical(problem, air, ground, low, free, given)
    hours = count(ground.passage / low.speed / HOUR_S, 3 if problem.moisture else 1, 48)
    return defaults | extent(problem, ground, _DRIFT_S * low.speed, hours, given)
