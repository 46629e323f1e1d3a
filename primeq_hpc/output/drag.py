"""The force of the air on the terrain, and the flux of momentum that carries it up."""

from collections.abc import Mapping

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA


def drag_weights(grid: Grid, wind: float) -> Array:
    """The weights along x that turn φ′ on the ground into the eastward force on it, in N/m.

    The force is -∫ φ′ dp_B / g by the trapezoidal rule, where φ′ is taken as 0 at the upwind end.
    That choice matters if the ends differ in height. Calm air takes the mean of both ends.
    """
    rise = np.diff(grid.ground)
    weights = (np.append(rise, 0) + np.append(0, rise)) / 2
    east_share = float(1 - np.sign(wind)) / 2
    weights[[0, -1]] -= rise.sum() * np.array([1 - east_share, east_share])
    return np.asarray(-MASS_PER_HPA * weights)


class Isobars:
    """The pressure that each level has over flat ground, followed across the domain."""

    def __init__(self, setting: Setting, grid: Grid) -> None:
        p = grid.levels_over(setting.atmosphere.surface)[:, None]
        levels, nx = np.arange(len(grid.lev)), len(grid.x)
        position = np.interp((p - grid.top) / (grid.ground - grid.top), grid.lev, levels)
        above = np.minimum(position.astype(int), levels[-2])
        self._above = above * nx + np.arange(nx)  # in a flattened field
        self._below = self._above + nx
        self._weight_below = (position - above) * (p < grid.ground)
        self._weight_above = (p < grid.ground) - self._weight_below
        self._setting, self._p = setting, grid.p
        self._steady_wind = setting.wind(np.zeros(()), grid.p)

    def momentum_flux(self, fields: Mapping[str, Array], dx: float, time: float) -> Array:
        """∫ u′ ω dx / g in N/m, downward, along each."""
        upstream = self._steady_wind
        if storm := self._setting.storm:
            upstream = self._setting.with_air(storm.air_at(time)).wind(np.zeros(()), self._p)
        product = ((fields["u"] - upstream) * fields["omega"]).ravel()
        along = (
            self._weight_above * product[self._above] + self._weight_below * product[self._below]
        )
        return np.asarray(MASS_PER_HPA * dx * along.sum(axis=1))
