"""The force of the air on the terrain, and the flux of momentum that carries it up."""

import math
from collections.abc import Mapping

import numpy as np

from primeq_hpc.arrays import Array, weighted_sum
from primeq_hpc.physics.fields import U
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.stretches import shares_within, wave_stretch
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.processes.rotation import V
from primeq_hpc.schemes.base import Scheme
from primeq_hpc.simd.lanes import LANES, PLACE

_OVER_THE_SUMMIT_M = 1500.0  # which is above the boundary layer
_LEAST_WIND_MS = 2.0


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


class WaveFlux:
    """The waves' flux of momentum through one isobar over the terrain.

    It is the covariance of u - f η and ω along the terrain's stretch, where η = ∫ v′ dx / U is how
    far the air has moved along the ridge. The means that a covariance leaves out are
    what depends on the domain, where the ground ends higher or lower than it began.
    """

    def __init__(self, setting: Setting, scheme: Scheme, summit_m: float) -> None:
        grid, air, self._scheme = scheme.grid, setting.atmosphere, scheme
        p = air.pressure(np.array(summit_m + _OVER_THE_SUMMIT_M))
        shares = shares_within(wave_stretch(setting.parameters), grid.x, scheme.dx)
        self._shares, columns = shares[shares > 0], np.flatnonzero(shares)
        heights = (p - grid.top) / (grid.ground[columns] - grid.top)
        position = np.interp(heights, grid.lev, np.arange(len(grid.lev)))
        self._above = np.minimum(position.astype(int), len(grid.lev) - 2)
        self._weight_below = position - self._above
        self._strips, within = np.divmod(scheme.columns.start + columns, LANES)
        self._lanes = np.take(PLACE, within)
        wind, f = float(air.wind(p)), getattr(setting.parameters, "coriolis_per_s", 0.0)
        self._turning = f * scheme.dx / math.copysign(max(abs(wind), _LEAST_WIND_MS), wind)

    def _along(self, field: int) -> Array:
        above, below = (
            self._scheme.centres[self._strips, level, field, self._lanes]
            for level in (self._above, self._above + 1)
        )
        return np.asarray(above + self._weight_below * (below - above))

    def _anomaly(self, values: Array) -> Array:
        return np.asarray(values - weighted_sum(self._shares, values) / self._shares.sum())

    def now(self) -> float:
        """In N/m, with the sign of the drag."""
        fields, u = self._scheme.fields, self._along(U)
        if self._turning:
            v = self._anomaly(self._along(fields.index(V)))
            u = u - self._turning * (v.cumsum() - v / 2)
        product = self._anomaly(u) * self._along(len(fields))  # ω follows the carried fields
        return float(MASS_PER_HPA * self._scheme.dx * weighted_sum(self._shares, product))
