"""The force of the air on the terrain, and the flux of momentum that carries it up."""

from collections.abc import Mapping

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA, R_DRY, virtual
from primeq_hpc.schemes.base import Scheme
from primeq_hpc.schemes.column_sums import integrate_columns, pressure_drag
from primeq_hpc.simd.lanes import aligned_zeros


class Drag:
    """The air's eastward force on the terrain, in N/m, measured against the pressure upwind."""

    def __init__(self, setting: Setting, scheme: Scheme, wind: float) -> None:
        self._scheme, grid = scheme, scheme.grid
        self._east_weight = float(1 - np.sign(wind)) / 2  # calm air takes the mean of both ends
        self._depth = depth = grid.ground - grid.top
        upstream = virtual(setting.atmosphere.temperature(grid.p), scheme.upstream_vapour())
        self._constants = (
            np.flatnonzero([field.is_condensate for field in scheme.fields]).copy(),
            scheme.in_strips(upstream),
            scheme.in_strips(R_DRY * grid.thickness[:, None] * depth / grid.p),
            grid.thickness,
        )
        self._integrals = aligned_zeros(scheme.layout.strips, 2)

    def now(self) -> float:
        """As of the scheme's last `diagnose`."""
        scheme = self._scheme
        integrate_columns(scheme.centres, *self._constants, self._integrals)
        at_ground, mean = (scheme.in_domain(self._integrals[:, each]) for each in range(2))
        west, east = pressure_drag(at_ground, mean, scheme.wind_loss(), self._depth, scheme.grid.x)
        return MASS_PER_HPA * float(west + self._east_weight * (east - west))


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
