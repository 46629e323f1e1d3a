"""The force of the air on the terrain, and the flux of momentum that carries it up."""

from collections.abc import Mapping

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA, R_DRY
from primeq_hpc.schemes.base import Scheme


def _between(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def drag(scheme: Scheme, fields: Mapping[str, Array], upstream_temperature: Array) -> float:
    """The air's eastward force on the terrain in N/m: -∫ φ′ dp_B / g along the ground.

    φ′ is the hydrostatic part below the lid plus the lid's own λ, and λ_x H balances the
    column's other forces, because its flux cannot change.
    """
    grid = scheme.grid
    p, depth = grid.p, grid.ground - grid.top
    layers = R_DRY * scheme.buoyant_warmth(fields["T"], upstream_temperature) / p
    layers *= grid.thickness[:, None] * depth
    at_ground, phi = -layers.sum(axis=0), layers / 2 - layers.cumsum(axis=0)
    carried = depth * (grid.thickness @ (fields["u"] ** 2 + phi))

    rise = np.diff(depth)
    lid_steps = (_between(at_ground) * rise - np.diff(carried)) / _between(depth)
    lid_steps -= _between(scheme.wind_loss()) * np.diff(grid.x)
    total = at_ground - at_ground[0] + np.append(0, lid_steps.cumsum())
    return float(-MASS_PER_HPA * (_between(total) * rise).sum()) + 0.0  # never -0.0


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
        self._upstream_wind = setting.wind(np.zeros(()), grid.p)

    def momentum_flux(self, fields: Mapping[str, Array], dx: float) -> Array:
        """∫ u′ ω dx / g in N/m, downward, along each."""
        product = ((fields["u"] - self._upstream_wind) * fields["omega"]).ravel()
        along = (
            self._weight_above * product[self._above] + self._weight_below * product[self._below]
        )
        return np.asarray(MASS_PER_HPA * dx * along.sum(axis=1))
