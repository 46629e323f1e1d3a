"""The series of a run with a `storm_file`: its upstream air, and its snow line."""

import numpy as np

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.output.sample import Sample, series
from primeq_hpc.physics.scales import low_layer
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.processes.rain_snow import falling_rain_and_snow

_LEAST_MM_AN_HOUR = 0.01  # of precipitation whose phase has a meaning


def _low_layer(now: Sample) -> Array:
    return low_layer(now.terrain.scales, now.setting.atmosphere)


def _wind(now: Sample) -> float:
    return float(now.setting.air_at(now.time).wind(now.once_a_run(_low_layer)).mean())


def _temperature(now: Sample) -> float:
    return float(now.setting.air_at(now.time).temperature(np.array(now.setting.atmosphere.surface)))


def _vapour_flux(now: Sample) -> float:
    if not now.setting.parameters.moisture:
        return 0.0
    air, grid, surface = now.setting.air_at(now.time), now.grid, now.setting.atmosphere.surface
    p = grid.levels_over(surface)
    vapour = air.humidity(p, inflow=True)
    for process in now.scheme.processes:
        vapour = np.minimum(vapour, process.most_vapour(air.temperature(p), p))
    mass = MASS_PER_HPA * (surface - grid.top)
    return float(mass * (grid.thickness * vapour * air.wind(p)).sum())


def _at(values: Array, levels: Indices) -> Array:
    return np.asarray(np.take_along_axis(values, levels[None], axis=0)[0])


def _snow_line(now: Sample) -> float:
    """Over the windward side, where half of what falls is snow; NaN if nothing melts on its way."""
    windward = now.terrain.windward
    p = now.grid.p[:, windward]
    T, q_rain, q_snow = (now.fields[name][:, windward] for name in ("T", "q_rain", "q_snow"))
    rain, snow = falling_rain_and_snow(T, p, q_rain, q_snow)
    share = snow / np.maximum(rain + snow, 1e-100)
    above = len(p) - 1 - (share > 0.5)[::-1].argmax(axis=0)  # the lowest level with mostly snow
    below = np.minimum(above + 1, len(p) - 1)
    weights = np.minimum(_at(rain + snow, above), _at(rain + snow, below))
    if not (melts := (above < below) & (3600 * weights > _LEAST_MM_AN_HOUR)).any():
        return np.nan
    high, low = _at(share, above)[melts], _at(share, below)[melts]
    # What a level holds falls through its bottom face.
    faces = p + (now.grid.ground[windward] - now.grid.top) * now.grid.thickness[:, None] / 2
    upper, lower = _at(faces, above)[melts], _at(faces, below)[melts]
    altitude = now.setting.altitude(upper + (lower - upper) * (high - 0.5) / (high - low))
    return float(np.average(altitude, weights=weights[melts]))


OF_THE_INFLOW = (
    series("inflow_wind", "m s-1", "upstream wind along x, up to the summit's height", _wind),
    series("inflow_temperature", "K", "upstream temperature at the ground", _temperature),
    series("inflow_vapour_flux", "kg m-1 s-1", "upstream flux of vapour along x", _vapour_flux),
)
SNOW_LINE = series(
    "snow_line",
    "m",
    "height over the windward side at which half of what falls is snow",
    _snow_line,
)
