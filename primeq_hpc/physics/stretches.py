"""The stretches of x over which rain and wave drag are summed, whatever the domain and the grid.

They ignore the terrain's height, so that flat ground and a mountain have the same ones.
"""

import math

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.scales import half_width_of_slopes
from primeq_hpc.physics.sounding_extension import floor_height

DRIFT_S = 2000.0  # about the time that water takes from vapour to the ground
_HALF_WIDTHS = {"gaussian": 3.0, "agnesi": 8.0}  # beyond which a ridge has hardly any slope
_WAVES_SPREAD = 3.0  # half-widths
# A transect's terrain begins where it leaves the level of its end by this share of its relief. The
# margin is a share of the length between, which gives a Gaussian ridge three half-widths too.
_LEVEL_WITHIN, _MARGIN = 0.02, 0.26


def land_of(parameters: Problem) -> Array:
    """The heights of the transect's points over the lowest air."""
    assert parameters.terrain_file
    return np.maximum(parameters.terrain_file.columns["height"] - floor_height(parameters), 0.0)


def uneven_part(x: Array, land: Array) -> tuple[float, float]:
    """The ends of a transect without its level ground; its own ends if it is all level."""

    def foot(x: Array, land: Array) -> float:
        departure, level = abs(land - land[0]), _LEVEL_WITHIN * np.ptp(land)
        beyond = int((departure > level).argmax())
        around = slice(max(0, beyond - 1), beyond + 1)
        return float(np.interp(level, departure[around], x[around]))

    return foot(x, land), foot(x[::-1], land[::-1])


def half_width_of(parameters: Problem) -> float:
    """A formula's a; or for a transect, that of a Gaussian ridge with slopes as steep."""
    if not (transect := parameters.terrain_file):
        return parameters.mountain_width_m
    x, land = transect.columns["x"], land_of(parameters)
    if not np.ptp(land):
        return float(x[-1] / 20)
    return half_width_of_slopes(land, np.diff(x)) / math.sqrt(math.log(2))


def terrain_stretch(parameters: Problem) -> tuple[float, float]:
    """The west and the east end of the terrain, in the domain's x."""
    middle = parameters.length_m / 2
    if not (transect := parameters.terrain_file):
        reach = _HALF_WIDTHS[parameters.mountain_shape] * parameters.mountain_width_m
        return middle - reach, middle + reach
    x = transect.columns["x"]
    west, east = uneven_part(x + middle - x[-1] / 2, land_of(parameters))
    return west - _MARGIN * (east - west), east + _MARGIN * (east - west)


def wave_stretch(parameters: Problem) -> tuple[float, float]:
    """The terrain, and as far beyond it as its waves have spread a little way up."""
    (west, east), spread = terrain_stretch(parameters), _WAVES_SPREAD * half_width_of(parameters)
    return west - spread, east + spread


def rain_stretch(parameters: Problem, wind: float) -> tuple[float, float]:
    """The terrain, and as much of its lee as precipitation drifts over in this wind."""
    west, east = terrain_stretch(parameters)
    return west + min(0.0, wind) * DRIFT_S, east + max(0.0, wind) * DRIFT_S


def shares_within(stretch: tuple[float, float], x: Array, dx: float) -> Array:
    """How much of each cell lies in a stretch."""
    return np.asarray((np.clip(x + dx / 2, *stretch) - np.clip(x - dx / 2, *stretch)) / dx)
