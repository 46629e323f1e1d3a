"""The series at a run's probes, interpolated from the cells' centres."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.probes import probe_origin, probes_in
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.surface_layer import wind_weights
from primeq_hpc.physics.thermodynamics import GRAVITY, R_DRY
from primeq_hpc.processes.mixing import MixingParameters
from primeq_hpc.schemes.base import Scheme
from primeq_hpc.simd.lanes import LANES, PLACE

# The unit and the meaning of each series of a probe, in the order of `Probes.values`.
AT_A_PROBE = {
    "u": ("m s-1", "wind along the section at"),
    "w": ("m s-1", "upward wind at"),
    "T": ("K", "temperature at"),
    "q": ("kg kg-1", "specific humidity at"),
    "rain_rate": ("mm h-1", "mean precipitation rate since the last sample, on the ground under"),
}
_SECONDS_IN_AN_HOUR = 3600.0


def _neighbours(points: Array, at: float) -> Iterator[tuple[int, float]]:
    """The two nearest of rising points with their linear weights, which extrapolate at the ends."""
    upper = int(np.clip(np.searchsorted(points, at), 1, len(points) - 1))
    share = float((at - points[upper - 1]) / (points[upper] - points[upper - 1]))
    yield from ((upper - 1, 1 - share), (upper, share))


def heights_over_ground(setting: Setting, grid: Grid) -> Array:
    """Those of the cells' centres in m, on (lev, x)."""
    return setting.atmosphere.height(grid.p) - setting.atmosphere.height(grid.ground)


def roughness_of(setting: Setting) -> float:
    """In m; 0 for frictionless ground."""
    return cast(MixingParameters, setting.parameters).roughness_m


def _of_the_wind(z: Array, height: float, roughness: float) -> Iterator[float]:
    """The weights of a column's two nearest levels in the wind, which rough ground slows."""
    levels, linear = zip(*_neighbours(-z, -height), strict=True)
    if not roughness or height > z[0]:
        return iter(linear)
    weights = wind_weights(z[:, None], height, roughness)[:, 0]
    return iter(np.pad(weights, (len(z) - len(weights), 0))[list(levels)])


class Probes:
    """Each probe's four cells: two levels in each of two columns."""

    def __init__(self, setting: Setting, scheme: Scheme) -> None:
        grid, cells = scheme.grid, []
        heights = heights_over_ground(setting, grid)
        for probe in probes_in(setting.parameters.probes):
            x = probe_origin(setting.parameters) + probe.x_m
            for column, along in _neighbours(grid.x, x):
                of_the_wind = _of_the_wind(
                    heights[:, column], probe.height_m, roughness_of(setting)
                )
                for level, up in _neighbours(-heights[:, column], -probe.height_m):
                    cells.append((level, column, along * up, along * next(of_the_wind)))
        levels, columns, linear, of_wind = (
            np.reshape(each, (-1, 4)) for each in zip(*cells, strict=True)
        )
        weights = np.array([of_wind, of_wind, linear, linear, linear])
        self._weights, self._columns, self._centres = weights, columns, scheme.centres
        # On (field, probe, cell). ω is the last of the centres' fields.
        strips, lanes = np.divmod(columns + scheme.columns.start, LANES)
        self._places = strips, levels, np.reshape([U, -1, T, Q], (4, 1, 1)), np.take(PLACE, lanes)
        self._upward = -R_DRY / (GRAVITY * grid.p[levels, columns])

    def values(self, rain_rate: Array) -> Array:
        """On (series, probe), given the rain rate along x in mm/s."""
        u, omega, temperature, q = self._centres[self._places]
        w = self._upward * omega * temperature  # -ω / (ρ g)
        rain = _SECONDS_IN_AN_HOUR * rain_rate[self._columns]
        return np.asarray((np.array([u, w, temperature, q, rain]) * self._weights).sum(axis=2))
