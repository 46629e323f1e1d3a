"""The staggered mesh, with its zones of relaxation.

u lives in the middle of each cell's west side, and every other field at its centre. The zones lie
outside the user's domain, on ground as high as its ends.
"""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.scales import StationaryWave
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.stretching import STRETCHED_UP_TO_M, stretched_faces
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.strips import Layout

_ZONE_CELLS = 8
# A wave of speed c that crosses a zone is weakened by exp(-_ZONE_SPEED / c).
_ZONE_SPEED = 400.0  # m/s
# The gentle zone, in the wavelength 2πU/N and the wind U of the lowest air.
_GENTLE_WAVELENGTHS, _GENTLE_SPEEDS, _LEE_WAVE_LAYER_M = 2.0, 3.0, 5000.0


@bundle
class Levels(NamedTuple):
    """In s = (p - p_A) / H, from the top down."""

    centre: Array
    thickness: Array
    inverse_thickness: Array
    top: Array


@bundle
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
    bottom_p: Array  # on each cell's bottom face


class _GentleZone(NamedTuple):
    """The part of a zone that lies before its stiff cells, and absorbs lee waves."""

    cells: int = 0
    speed: float = 0.0  # as _ZONE_SPEED


def _gentle_zone(parameters: ConservativeParameters) -> _GentleZone:
    """A stiff zone would reflect a lee wave, so this one is longer than the wave."""
    if parameters.hydrostatic or parameters.is_manufactured:
        return _GentleZone()
    wave = StationaryWave.between(atmosphere_of(parameters), 0.0, _LEE_WAVE_LAYER_M)
    cells = _GENTLE_WAVELENGTHS * wave.length / (parameters.length_m / parameters.nx)
    return _GentleZone(min(round(round(cells, 3)), 2 * parameters.nx), _GENTLE_SPEEDS * wave.speed)


def zone_cells(parameters: ConservativeParameters) -> int:
    """The cells added at each end, of which the outermost never changes.

    A manufactured flow is still at the ends, and needs only that one.
    """
    return 1 if parameters.is_manufactured else _ZONE_CELLS + _gentle_zone(parameters).cells


def face_pressures(parameters: ConservativeParameters, surface: float) -> Array:
    """Even in p or in ln p over flat ground, whose pressure is `surface`.

    They stretch from `lowest_level_m`, unless even levels are thinner than that.
    """
    top, count, is_log = parameters.top_hpa, parameters.nlev, parameters.levels == "log"
    if parameters.lowest_level_m:
        heights = np.array([parameters.lowest_level_m, STRETCHED_UP_TO_M])
        p = atmosphere_of(parameters, calm=True).pressure(heights)
        shares = (
            np.log(p / surface) / np.log(top / surface)
            if is_log
            else (surface - p) / (surface - top)
        )
        lowest, reach = shares.tolist()
        if lowest * count < 1:
            up = stretched_faces(count, lowest, min(reach, 0.5))[-2:0:-1]
            inner = surface * (top / surface) ** up if is_log else surface + (top - surface) * up
            return np.concatenate([[top], inner, [surface]])
    return np.asarray((np.geomspace if is_log else np.linspace)(top, surface, count + 1))


def _build_levels(parameters: ConservativeParameters, surface: float) -> Levels:
    """Those levels in the coordinate that follows the terrain."""
    top = parameters.top_hpa
    faces = (face_pressures(parameters, surface) - top) / (surface - top)
    centre, thickness = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    return Levels(centre, thickness, 1 / thickness, faces[:-1].copy())


def _build_columns(setting: Setting, parameters: ConservativeParameters, layout: Layout) -> Columns:
    """The terms, indexed by column."""
    length, zone, gentle = parameters.length_m, zone_cells(parameters), _gentle_zone(parameters)
    dx, cells = length / parameters.nx, parameters.nx + 2 * zone
    sides = (np.append(layout.cell, layout.cell[-1] + 1) - zone) / parameters.nx * length
    side_depth = setting.ground(np.clip(sides, 0, length)) - parameters.top_hpa
    x = (sides[1:] + sides[:-1]) / 2

    def relaxation(x: Array) -> Array:
        # With one rate for u and θ′, a long gravity wave enters the zone without reflection.
        beyond, gentle_width = np.maximum(np.maximum(-x, x - length), 0), gentle.cells * dx
        width = (zone - gentle.cells) * dx
        rate = 3 * _ZONE_SPEED / width * (np.maximum(beyond - gentle_width, 0) / width) ** 2
        if gentle.cells:
            rate += 3 * gentle.speed / gentle_width * np.minimum(beyond / gentle_width, 1) ** 2
        return np.asarray(rate)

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
    columns, top = _build_columns(setting, parameters, layout), parameters.top_hpa
    p, side_p = (
        top + np.outer(levels.centre, each) for each in (columns.depth, columns.side_depth)
    )
    bottom_p = top + np.outer(levels.top + levels.thickness, columns.depth)
    return Mesh(levels, columns, top, p, side_p, bottom_p)
