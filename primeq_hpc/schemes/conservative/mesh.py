"""The staggered mesh, with its zones of relaxation.

u lives in the middle of each cell's west side, and every other field at its centre. The zones lie
outside the user's domain, on ground as high as its ends.
"""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.setting import Setting
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.simd.strips import Layout

_ZONE_CELLS = 8
# A wave of speed c that crosses a zone is weakened by exp(-_ZONE_SPEED / c).
_ZONE_SPEED = 400.0  # m/s


class Levels(NamedTuple):
    """In s = (p - p_A) / H, from the top down."""

    centre: Array
    thickness: Array
    inverse_thickness: Array
    top: Array


class Columns(NamedTuple):
    """Terms with one value for each column. Those of a side belong to its west side."""

    x: Array
    depth: Array  # mean H
    slope: Array  # ∂H/∂x
    inside: Array  # 1 for a cell that changes, else 0
    relaxation: Array  # 1/s
    side_x: Array
    side_depth: Array
    side_inside: Array  # 1 between two of those
    side_relaxation: Array
    east_depth: Array


class Mesh(NamedTuple):
    """The whole mesh as the set-up uses it, with arrays on (level, column) or on columns alone."""

    levels: Levels
    columns: Columns
    top: float  # hPa
    p: Array  # at the centres
    side_p: Array  # where u is


def zone_cells(parameters: Problem) -> int:
    """The cells added at each end, of which the outermost never changes.

    A manufactured flow is still at the ends, and needs only that one.
    """
    return 1 if parameters.is_manufactured else _ZONE_CELLS


def face_pressures(parameters: ConservativeParameters, surface: float) -> Array:
    """Even in p or in ln p over flat ground, whose pressure is `surface`."""
    spaced = np.geomspace if parameters.levels == "log" else np.linspace
    return np.asarray(spaced(parameters.top_hpa, surface, parameters.nlev + 1))


def _build_levels(parameters: ConservativeParameters, surface: float) -> Levels:
    """Those levels in the coordinate that follows the terrain."""
    top = parameters.top_hpa
    faces = (face_pressures(parameters, surface) - top) / (surface - top)
    centre, thickness = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    return Levels(centre, thickness, 1 / thickness, faces[:-1].copy())


def _build_columns(setting: Setting, layout: Layout) -> Columns:
    """The terms, indexed by column."""
    parameters = setting.parameters
    length, zone = parameters.length_m, zone_cells(parameters)
    dx, cells = length / parameters.nx, parameters.nx + 2 * zone
    sides = (np.append(layout.cell, layout.cell[-1] + 1) - zone) / parameters.nx * length
    side_depth = setting.ground(np.clip(sides, 0, length)) - parameters.top_hpa
    x = (sides[1:] + sides[:-1]) / 2

    def relaxation(x: Array) -> Array:
        # With one rate for u and θ′, a long gravity wave enters the zone without reflection.
        width = zone * dx
        into = np.maximum(np.maximum(-x, x - length), 0) / width
        return 3 * _ZONE_SPEED / width * into**2

    inside = ((layout.cell > 0) & (layout.cell < cells - 1)).astype(float)
    side_inside = inside * (layout.cell > 1)
    return Columns(
        x=x,
        depth=(side_depth[1:] + side_depth[:-1]) / 2,
        slope=np.diff(side_depth) / dx,
        inside=inside,
        relaxation=inside * relaxation(x),
        side_x=sides[:-1],
        side_depth=side_depth[:-1],
        side_inside=side_inside,
        side_relaxation=side_inside * relaxation(sides[:-1]),
        east_depth=side_depth[1:],
    )


def build_mesh(setting: Setting, parameters: ConservativeParameters, layout: Layout) -> Mesh:
    """That of a run."""
    levels = _build_levels(parameters, setting.atmosphere.surface)
    columns, top = _build_columns(setting, layout), parameters.top_hpa
    p, side_p = (
        top + np.outer(levels.centre, each) for each in (columns.depth, columns.side_depth)
    )
    return Mesh(levels, columns, top, p, side_p)
