"""The series at a run's probes, interpolated from the cells' centres."""

from collections.abc import Iterator

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.physics.probes import probe_origin, probes_in
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import GRAVITY, R_DRY
from primeq_hpc.schemes.base import Scheme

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


class Probes:
    """Each probe's four cells: two levels in each of two columns."""

    def __init__(self, setting: Setting, scheme: Scheme) -> None:
        grid, height_of = scheme.grid, setting.atmosphere.height
        cells = []
        for probe in probes_in(setting.parameters.probes):
            x = probe_origin(setting.parameters) + probe.x_m
            for column, along in _neighbours(grid.x, x):
                heights = height_of(grid.p[:, column]) - height_of(grid.ground[column : column + 1])
                for level, up in _neighbours(-heights, -probe.height_m):
                    cells.append((level, column, along * up))
        levels, columns, weights = (np.reshape(each, (-1, 4)) for each in zip(*cells, strict=True))
        places = scheme.in_domain(
            np.arange(scheme.centres.size, dtype=float).reshape(scheme.centres.shape)
        )
        # On (field, probe, cell), in the flattened centres. ω is the last of their fields.
        self._places = np.array([places[levels, f, columns] for f in (U, -1, T, Q)], dtype=int)
        self._centres, self._columns, self._weights = scheme.centres.ravel(), columns, weights
        self._upward = -R_DRY / (GRAVITY * grid.p[levels, columns])

    def values(self, rain_rate: Array) -> Array:
        """On (series, probe), given the rain rate along x in mm/s."""
        u, omega, temperature, q = self._centres[self._places]
        w = self._upward * omega * temperature  # -ω / (ρ g)
        rain = _SECONDS_IN_AN_HOUR * rain_rate[self._columns]
        return np.asarray((np.array([u, w, temperature, q, rain]) * self._weights).sum(axis=2))
