"""The trapezoid mesh.

Level j lies between the fractions j/N and (j + 1)/N of the depth H(x) = p_B - p_A, so every
metric term is a number for the column times a number for the level. Ghost columns have no
width: they are the paper's flat control volumes at x = 0 and x = L.
"""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.setting import Setting
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.lanes import LANES
from primeq_hpc.simd.strips import Layout


@bundle
class Mesh(NamedTuple):
    """Metric terms, one for each column. Those of a side belong to the column's east side."""

    x: Array  # of the centroids
    centroid_depth: Array  # H under the centroids
    depth: Array  # mean H
    rise: Array  # H at the east side less H at the west side
    inside: Array  # 1 for a cell, 0 for a ghost
    side_depth: Array
    side_weight: Array  # of the cell beyond, in interpolating to the side
    side_shift: Array  # levels by which vertex j lies below that interpolation, divided by j
    side_defect: Array  # what the interpolated flux lacks of the column flux, divided by it

    def packed(self, layout: Layout) -> "Mesh":
        """The same in strips."""
        return Mesh(*map(layout.pack, self))


def build_mesh(setting: Setting, layout: Layout) -> Mesh:
    """The mesh, with every term indexed by column."""
    parameters = setting.parameters
    numbers = np.append(layout.cell, layout.cell[-1] + 1)
    sides = np.clip(numbers / parameters.nx, 0, 1) * parameters.length_m
    side_depth = setting.ground(sides) - parameters.top_hpa
    west, east = side_depth[:-1], side_depth[1:]
    fraction = (west + 2 * east) / (3 * (west + east))
    x = sides[:-1] + fraction * np.diff(sides)
    centroid_depth, depth = west + fraction * (east - west), (west + east) / 2

    def ahead(values: Array) -> Array:
        return np.append(values[1:], values[-1])

    gap = ahead(x) - x
    weight = np.divide(sides[1:] - x, gap, out=np.zeros_like(x), where=gap > 0)

    def at_side(values: Array) -> Array:
        return values + weight * (ahead(values) - values)

    # The eastern ghosts repeat the last column's wind, which was projected for that depth.
    projected_depth = np.where(layout.cell < parameters.nx, depth, depth[-LANES - 1])
    return Mesh(
        x=x,
        centroid_depth=centroid_depth,
        depth=depth,
        rise=east - west,
        inside=(np.diff(sides) > 0).astype(float),
        side_depth=east,
        side_weight=weight,
        side_shift=east / at_side(centroid_depth) - 1,
        side_defect=1 - east * at_side(1 / projected_depth),
    )
