"""Which side of the terrain is which."""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.scales import Scales, scales_of
from primeq_hpc.physics.setting import Setting

_LEVEL_M = 1e-6  # columns closer than this in height share the summit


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
        columns = np.arange(len(altitude))
        summit = columns[altitude >= altitude.max() - _LEVEL_M].mean()
        lee_weight = (1 + np.sign(direction * (columns - summit))) / 2
        windward = columns[lee_weight < 1][:: int(direction)]
        return cls(scales, altitude, direction, lee_weight, windward)
