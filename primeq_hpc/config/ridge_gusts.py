"""The noise, the probes and the sampling of `case: ridge`; docs/ridge.md gives the reasons.

They ignore how high the terrain is made, so flat ground and a mountain have the same ones.
"""

import json
import math
from typing import Any, NamedTuple

import numpy as np

from primeq_hpc.config.ridge_baseline import HOUR_S, rounded
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.probes import probe_origin
from primeq_hpc.physics.scales import StationaryWave
from primeq_hpc.physics.stretches import land_of, uneven_part

_FOOT, _NOISE_FROM_THE_FOOT = 2.0, (5.0, 2.0)  # half-widths
_DEPTHS_IN_A_WAVELENGTH, _DEEPEST_M = 4, 2000.0
_PROBE_HEIGHT_M, _DOWN_THE_LEE = 1000.0, 0.75
_SAMPLES_IN_A_BUOYANCY_PERIOD, _SAMPLES_IN_A_CROSSING = 4, 6


class Slopes(NamedTuple):
    """The terrain's upwind foot, its summit and its lee foot, in m from the domain's middle."""

    upwind: float
    summit: float
    lee: float

    @classmethod
    def of(cls, problem: Problem, half_width: float, is_easterly: bool) -> "Slopes":
        """A level transect counts as a ridge in its middle."""
        west, summit, east = -_FOOT * half_width, 0.0, _FOOT * half_width
        if (transect := problem.terrain_file) and np.ptp(land := land_of(problem)):
            x = transect.columns["x"] - transect.columns["x"][-1] / 2
            (west, east), summit = uneven_part(x, land), float(x[land.argmax()])
        return cls(east, summit, west) if is_easterly else cls(west, summit, east)


def probes(problem: Problem, slopes: Slopes) -> str:
    """The value of the parameter. They stay inside a domain that was made shorter."""
    places = slopes._replace(lee=slopes.summit + _DOWN_THE_LEE * (slopes.lee - slopes.summit))
    reach, shift = 0.45 * problem.length_m, problem.length_m / 2 - probe_origin(problem)
    x_m = {name: round(np.clip(x, -reach, reach) + shift) for name, x in places._asdict().items()}
    points = {name: {"x_m": float(x_m[name]), "height_m": _PROBE_HEIGHT_M} for name in sorted(x_m)}
    return json.dumps(points)


def smooth_noise(
    length_m: float, slopes: Slopes, half_width: float, low: StationaryWave
) -> dict[str, Any]:
    """Three gusts along x by two in height, each as long as the ridge's half-width."""
    downwind = math.copysign(1, slopes.lee - slopes.upwind)
    ends = np.array([slopes.upwind - downwind * half_width * n for n in _NOISE_FROM_THE_FOOT])
    ends *= min(1.0, 0.45 * length_m / abs(ends).max())
    west, east = sorted(float(round(length_m / 2 + each)) for each in ends)
    depth = rounded(min(low.length / _DEPTHS_IN_A_WAVELENGTH, _DEEPEST_M), 2)
    return {
        "noise_west_m": west,
        "noise_east_m": east,
        "noise_radius_m": rounded(half_width, 3),
        "noise_depth_m": depth,
        "noise_top_m": 2 * depth,
        "noise_time_s": rounded(min(half_width / (2 * low.speed), HOUR_S), 2),
    }


def sampling(usual_s: float, half_width: float, low: StationaryWave, hydrostatic: bool) -> float:
    """Hydrostatic waves as long as a broad ridge are far slower than the buoyancy period."""
    longest = low.length / low.speed / _SAMPLES_IN_A_BUOYANCY_PERIOD
    if hydrostatic:
        longest = max(longest, half_width / low.speed / _SAMPLES_IN_A_CROSSING)
    return usual_s / math.ceil(round(usual_s / longest, 3) or 1)
