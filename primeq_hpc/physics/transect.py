"""Fitting a measured transect to a run's grid."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from primeq_hpc.arrays import Array, weighted_sum
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.sounding_extension import floor_height

_FINE = 4  # points in a cell
_FLAT, _BLENDED = 0.025, 0.075  # shares of the domain, from each end


class Fitted(NamedTuple):
    """Heights in m above the floor, which is where the lowest air is."""

    x: Array
    height: Array
    floor: float
    summit_lost: float  # m, by smoothing
    ends_moved: float  # m, by making them flat
    changes: str


def _means(x: Array, height: Array, edges: Array) -> Array:
    """Exact means of the broken line between `edges`, level beyond its ends."""
    points = np.union1d(x, edges)
    values = np.interp(points, x, height)
    area = np.append(0, np.cumsum(np.diff(points) * (values[1:] + values[:-1]) / 2))
    return np.asarray(np.diff(np.interp(edges, points, area)) / np.diff(edges))


@lru_cache(256)
def _fit(transect: InputFile, length: float, cells: int, floor: float) -> Fitted:
    x, measured = transect.columns["x"], transect.columns["height"]
    raised = np.maximum(measured - floor, 0)
    edges = np.linspace(0, length, _FINE * cells + 1)
    fine, means = (edges[1:] + edges[:-1]) / 2, _means(x + (length - x[-1]) / 2, raised, edges)
    # A Gaussian one cell wide leaves under 1% of a wave of two cells, which no scheme can carry.
    bell = np.exp(-0.5 * np.linspace(-4, 4, 8 * _FINE + 1) ** 2)
    windows = sliding_window_view(np.pad(means, 4 * _FINE, "edge"), len(bell))
    smooth = weighted_sum(bell / bell.sum(), windows.T)
    inward = np.minimum(fine, length - fine) / length
    kept = np.sin(np.pi / 2 * np.clip((inward - _FLAT) / (_BLENDED - _FLAT), 0, 1)) ** 2
    reach = max(1, round(2 * _FLAT * len(fine)))
    ends = np.where(fine < length / 2, smooth[:reach].mean(), smooth[-reach:].mean())
    height = ends + kept * (smooth - ends)
    level = f"the sounding's station, at {floor:g} m" if floor else "sea level"
    low = np.count_nonzero(measured < floor)
    changes = [f"{low} of {len(x)} points are raised to {level}"] if low else []
    if floor - max(0.0, measured.min()) >= 1.0:
        changes[0] += ", which extend_sounding_down: true avoids"
    summits = f"from {floor + raised.max():.0f} to {floor + smooth.max():.0f} m"
    changes.append(f"smoothing to {length / cells:.0f} m cells takes the summit {summits}")
    if (moved := abs(height - smooth).max()) >= 0.5:
        changes.append(f"making the ends flat moves the ground by up to {moved:.0f} m")
    return Fitted(
        fine, height, floor, float(raised.max() - smooth.max()), float(moved), "; ".join(changes)
    )


def fitted_transect(parameters: Problem) -> Fitted | None:
    """The run's terrain before `terrain_scale`; None if it has no terrain_file."""
    if not parameters.terrain_file:
        return None
    floor = floor_height(parameters)
    return _fit(parameters.terrain_file, parameters.length_m, parameters.nx, floor)
