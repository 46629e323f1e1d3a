"""What is interpolated from the cells' centres: the series at probes, and the 10 m wind."""

from typing import cast

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.physics.probes import probe_origin, probes_in
from primeq_hpc.physics.surface_layer import wind_weights
from primeq_hpc.physics.thermodynamics import GRAVITY, R_DRY
from primeq_hpc.processes.mixing import MixingParameters
from primeq_hpc.processes.rotation import V
from primeq_hpc.simd.lanes import LANES, PLACE

# The unit and the meaning of each series of a probe, in the order of `at_probes`.
AT_A_PROBE = {
    "u": ("m s-1", "wind along the section at"),
    "w": ("m s-1", "upward wind at"),
    "T": ("K", "temperature at"),
    "q": ("kg kg-1", "specific humidity at"),
    "rain_rate": ("mm h-1", "mean precipitation rate since the last sample, on the ground under"),
}
_SECONDS_IN_AN_HOUR = 3600.0


def _neighbours(points: Array, at: float) -> tuple[list[int], Array]:
    """The two nearest of rising points with their linear weights, which extrapolate at the ends."""
    upper = int(np.clip(np.searchsorted(points, at), 1, len(points) - 1))
    share = (at - points[upper - 1]) / (points[upper] - points[upper - 1])
    return [upper - 1, upper], np.array([1 - share, share])


def _heights_and_roughness(now: Sample) -> tuple[Array, float]:
    """In m: the cells' centres over the ground, on (lev, x), and z₀, which is 0 if it is smooth."""
    height = now.setting.atmosphere.height
    roughness = cast(MixingParameters, now.setting.parameters).roughness_m
    return height(now.grid.p) - height(now.grid.ground), roughness


def _weights_at_10_m(now: Sample) -> Array:
    heights, roughness = _heights_and_roughness(now)
    return wind_weights(heights, 10.0, roughness)


def wind_10m(now: Sample) -> Array:
    """The speed 10 m over rough ground, along x."""
    scheme, weights = now.scheme, now.once_a_run(_weights_at_10_m)
    parts = [U, scheme.fields.index(V)] if V in scheme.fields else [U]
    low = scheme.in_domain(scheme.centres[:, -len(weights) :, parts])
    return np.asarray(np.sqrt(np.square((weights[:, None] * low).sum(axis=0)).sum(axis=0)))


class _Probes:
    """Each probe's four cells: two levels in each of two columns."""

    def __init__(self, now: Sample) -> None:
        grid, parameters, cells = now.grid, now.setting.parameters, []
        heights, roughness = _heights_and_roughness(now)
        for probe in probes_in(parameters.probes):
            x = probe_origin(parameters) + probe.x_m
            for column, along in zip(*_neighbours(grid.x, x), strict=True):
                z = heights[:, column]
                pair, up = _neighbours(-z, -probe.height_m)
                up_in_wind = up
                if roughness and probe.height_m <= z[0]:  # rough ground slows the wind
                    lowest = wind_weights(z[:, None], probe.height_m, roughness)[:, 0]
                    up_in_wind = np.pad(lowest, (len(z) - len(lowest), 0))[pair]
                cells.append((pair, [column, column], along * up, along * up_in_wind))
        levels, columns, linear, of_wind = (
            np.reshape(each, (-1, 4)) for each in zip(*cells, strict=True)
        )
        self.weights, self.columns = np.array([of_wind, of_wind, linear, linear, linear]), columns
        # On (field, probe, cell). ω is the last of the centres' fields.
        strips, lanes = np.divmod(columns + now.scheme.columns.start, LANES)
        self.places = strips, levels, np.reshape([U, -1, T, Q], (4, 1, 1)), np.take(PLACE, lanes)
        self.upward = -R_DRY / (GRAVITY * grid.p[levels, columns])


def at_probes(now: Sample) -> Array:
    """On (series, probe)."""
    probes = now.once_a_run(_Probes)
    u, omega, temperature, q = now.scheme.centres[probes.places]
    w = probes.upward * omega * temperature  # -ω / (ρ g)
    rain = _SECONDS_IN_AN_HOUR * now.rain_rate[probes.columns]
    return np.asarray((np.array([u, w, temperature, q, rain]) * probes.weights).sum(axis=2))
