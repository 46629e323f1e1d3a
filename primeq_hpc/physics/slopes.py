"""Which side of the terrain is which."""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.scales import Scales, scales_of
from primeq_hpc.physics.setting import Setting

_LEVEL_M = 1e-6  # columns closer than this in height share the summit
_ON_A_PLATEAU = 0.01  # of the relief, below the summit
# Another crest rivals the summit if it lies this close under it, beyond a col this deep.
_RIVAL_WITHIN, _LEAST_COL = 0.2, 0.2  # of the relief


def _crest(altitude: Array) -> float:
    """The column at which the lee begins, in a wind that blows toward higher columns.

    Of a plateau that reaches an end of the domain that is the brink, however long the domain is.
    """
    if (relief := np.ptp(altitude)) > _LEVEL_M:
        is_top = altitude >= altitude.max() - _ON_A_PLATEAU * relief
        if is_top[0]:
            return float(is_top.argmin() - 1)
        if is_top[-1] and is_top[altitude.argmax() :].all():
            return float(len(is_top) - is_top[::-1].argmin())
    return float(np.flatnonzero(altitude >= altitude.max() - _LEVEL_M).mean())


def rival_crests(altitude: Array) -> tuple[int, int] | None:
    """The places of the summit and of the next highest crest, if that is nearly as high."""
    summit, relief = int(altitude.argmax()), np.ptp(altitude)
    col = np.empty_like(altitude)  # the lowest ground between each place and the summit
    col[summit:] = np.minimum.accumulate(altitude[summit:])
    col[: summit + 1] = np.minimum.accumulate(altitude[summit::-1])[::-1]
    rivals = np.where(altitude - col > _LEAST_COL * relief, altitude, -np.inf)
    is_near = rivals.max() >= altitude[summit] - _RIVAL_WITHIN * relief
    return (summit, int(rivals.argmax())) if is_near else None


class Slopes(NamedTuple):
    """The terrain under the user's domain, as the low wind meets it."""

    scales: Scales
    altitude: Array  # m
    direction: float  # 1 for a wind from the west, and -1 for one from the east
    lee_weight: Array  # 0 upwind of the summit, 1 downwind of it, and a half right on it
    windward: Indices  # the columns from the upwind end to the summit, in that order

    @classmethod
    def of(cls, setting: Setting, grid: Grid) -> "Slopes":
        """Flat ground has its summit in the middle."""
        scales = scales_of(setting.parameters, setting.atmosphere)
        altitude = setting.altitude(grid.ground)
        direction = 1.0 if scales.wind >= 0 else -1.0
        downwind = slice(None, None, int(direction))
        steps = np.arange(len(altitude))
        lee_weight = (1 + np.sign(steps - _crest(altitude[downwind]))) / 2
        windward = steps[downwind][lee_weight < 1]
        return cls(scales, altitude, direction, lee_weight[downwind], windward)
