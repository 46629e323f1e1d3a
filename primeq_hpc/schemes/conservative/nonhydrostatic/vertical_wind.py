"""w from u, and the advection of w, each for one strip."""

from primeq_hpc.arrays import Array
from primeq_hpc.schemes.conservative.core import CELL_DOWN, CELL_FLOW, Core
from primeq_hpc.schemes.conservative.nonhydrostatic.faces import Faces
from primeq_hpc.schemes.conservative.transport import (
    downward_flux,
    east_face,
    one_below,
    third_order,
)
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import Lanes, load, prefetch, spread, store
from primeq_hpc.simd.strips import east_of, west_by_halo

# An array on [strip, level, part], and one of its parts.
Part = tuple[Array, int]


@inline
def on_both_sides(of: Part, strip: int, level: int) -> tuple[Lanes, Lanes]:
    west = load(of[0], strip, level, of[1])
    return west, east_of(west, load(of[0], strip + 1, level, of[1]))


@loop
def find_vertical_wind(core: Core, faces: Faces, strip: int, u: Part, w: Part) -> None:
    """From ω = W + s u H_x. The same turns ∂u/∂t into ∂w/∂t."""
    columns, lowest = core.columns, len(faces.s) - 1
    west_depth, east_depth = load(columns.side_depth, strip), load(columns.east_depth, strip)
    slope, inside, down = load(columns.slope, strip), load(columns.inside, strip), spread(0.0)
    west, east = on_both_sides(u, strip, 0)
    for level in range(lowest + 1):
        above = west + east
        if level < lowest:
            down = downward_flux(core, level, down, west_depth * west, east_depth * east)
            west, east = on_both_sides(u, strip, level + 1)
        else:
            down = spread(0.0)
        omega = down + (0.25 * faces.s[level]) * slope * (above + (west + east))
        upward = -omega * (inside * load(faces.metres_per_hpa, strip, level))
        store(upward, w[0], strip, level, w[1])


@loop
def find_advection(
    core: Core, faces: Faces, halo: Array, stage: int, strip: int, w: Part, rate: Part
) -> None:
    """∂w/∂t by advection. The box round w has the mean mass fluxes of the two cells in it.

    `core.flow` must be that of the strip, and the strips must be taken from west to east.
    """
    flow, thickness, lowest = core.flow, core.levels.thickness, len(faces.s) - 1
    values, part = w
    per_depth = load(core.columns.inside, strip) / load(core.columns.depth, strip)
    above, here, below = spread(0.0), load(values, strip, 0, part), load(values, strip, 1, part)
    downward = 0.5 * load(flow, 0, CELL_DOWN)
    top = downward * third_order(downward, -here, above, here, below).value
    per_dx = 0.5 / core.dx
    for level in range(lowest + 1):
        eastward, bottom = thickness[level] * load(flow, level, CELL_FLOW), spread(0.0)
        further = below
        if level < lowest:
            eastward = eastward + thickness[level + 1] * load(flow, level + 1, CELL_FLOW)
            downward = 0.5 * (load(flow, level, CELL_DOWN) + load(flow, level + 1, CELL_DOWN))
            further = one_below(values, strip, level + 1, part)
            bottom = downward * third_order(downward, above, here, below, further).value
        beside = load(values, strip - 1, level, part), load(values, strip + 1, level, part)
        prefetch(values, strip + 2, level, part)
        prefetch(rate[0], strip + 1, level, rate[1])
        east = eastward * east_face(core, stage, eastward, beside[0], here, beside[1]).value
        gain = (west_by_halo(east, halo, (0, 0), level, 0) - east) * per_dx + (top - bottom)
        store(gain * per_depth * faces.inverse_thickness[level], rate[0], strip, level, rate[1])
        above, here, below, top = here, below, further, bottom
