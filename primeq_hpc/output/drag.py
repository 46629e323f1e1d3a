"""The force of the air on the terrain, and the flux of momentum that carries it up."""

import math

import numpy as np

from primeq_hpc.arrays import Array, Indices, weighted_sum
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.fields import U
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.stretches import shares_within, wave_stretch
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.processes.rotation import V
from primeq_hpc.simd.lanes import LANES, PLACE

_OVER_THE_SUMMIT_M = 1500.0  # which is above the boundary layer
_LEAST_WIND_MS = 2.0


def _drag_weights(now: Sample) -> Array:
    """The weights along x that turn φ′ on the ground into the eastward force on it, in N/m.

    The force is -∫ φ′ dp_B / g by the trapezoidal rule, where φ′ is taken as 0 at the upwind end.
    That choice matters if the ends differ in height. Calm air takes the mean of both ends.
    """
    rise = np.diff(now.grid.ground)
    weights = (np.append(rise, 0) + np.append(0, rise)) / 2
    east_share = float(1 - np.sign(now.terrain.scales.wind)) / 2
    weights[[0, -1]] -= rise.sum() * np.array([1 - east_share, east_share])
    return np.asarray(-MASS_PER_HPA * weights)


def _drag(now: Sample) -> float:
    return float(weighted_sum(now.once_a_run(_drag_weights), now.scheme.ground_geopotential()))


def drag(now: Sample) -> float:
    """In N/m."""
    return now.once(_drag)


def _between_levels(grid: Grid, p: Array, ground: Array) -> tuple[Indices, Array]:
    """The level above a pressure in each column, and the weight of the level below."""
    position = np.interp((p - grid.top) / (ground - grid.top), grid.lev, np.arange(len(grid.lev)))
    above = np.minimum(position.astype(int), len(grid.lev) - 2)
    return above, position - above


class _Isobars:
    """The pressure that each level has over flat ground, followed across the domain."""

    def __init__(self, now: Sample) -> None:
        grid, nx = now.grid, len(now.grid.x)
        p = grid.levels_over(now.setting.atmosphere.surface)[:, None]
        above, weight_below = _between_levels(grid, p, grid.ground)
        self.cells = above * nx + np.arange(nx) + np.reshape([0, nx], (2, 1, 1))  # flattened
        self.weights = np.array([1 - weight_below, weight_below]) * (p < grid.ground)
        self.steady_wind = now.setting.wind(np.zeros(()), grid.p)


def momentum_flux(now: Sample) -> Array:
    """∫ u′ ω dx / g in N/m, downward, along each of those isobars."""
    isobars = now.once_a_run(_Isobars)
    upstream = isobars.steady_wind
    if storm := now.setting.storm:
        upstream = now.setting.with_air(storm.air_at(now.time)).wind(np.zeros(()), now.grid.p)
    product = ((now.fields["u"] - upstream) * now.fields["omega"]).ravel()
    above, below = isobars.weights * product[isobars.cells]
    return np.asarray(MASS_PER_HPA * now.scheme.dx * (above + below).sum(axis=1))


class WaveFlux:
    """The waves' flux of momentum through one isobar over the terrain.

    It is the covariance of u - f η and ω along the terrain's stretch, where η = ∫ v′ dx / U is how
    far the air has moved along the ridge. The means that a covariance leaves out are
    what depends on the domain, where the ground ends higher or lower than it began.
    """

    def __init__(self, now: Sample) -> None:
        setting, scheme, grid, air = now.setting, now.scheme, now.grid, now.setting.atmosphere
        self._scheme = scheme
        p = air.pressure(np.array(now.terrain.scales.summit_m + _OVER_THE_SUMMIT_M))
        shares = shares_within(wave_stretch(setting.parameters), grid.x, scheme.dx)
        self._shares, columns = shares[shares > 0], np.flatnonzero(shares)
        self._above, self._weight_below = _between_levels(grid, p, grid.ground[columns])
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
