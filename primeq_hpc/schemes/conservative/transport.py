"""Continuity and advection, for one strip of columns.

`slots` are the places in `core.fields` of the strip's western neighbour, the strip itself and
its eastern neighbour. Each column works out only its east face, which is its
neighbour's west face, so a stage must take the strips from west to east.

              top                    The box round u reaches from the western neighbour's
         +-----------+               centre to this one. Its mass fluxes are the means of
     u ->|   θ′, q   | -> CELL_FLOW  those of the two cells, so they balance too.
         +-----------+
           CELL_DOWN
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import U
from primeq_hpc.schemes.conservative.clear_air import clear_top
from primeq_hpc.schemes.conservative.core import (
    CELL_DOWN,
    CELL_FLOW,
    HALO_DOWN,
    HALO_FLUXES,
    THETA,
    THETA_BAR_BOTTOM,
    THETA_BAR_EAST,
    Core,
)
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import (
    LANES,
    Lanes,
    load,
    maximum,
    minimum,
    prefetch,
    spread,
    store,
    where,
    window,
)
from primeq_hpc.simd.strips import Slots, east_of, west_by_halo, west_of

# The kinds of field that `advect` tells apart. The kind is a constant wherever it is inlined.
WIND, HEAT, TRACER, AMOUNT = range(4)


@inline
def downward_flux(core: Core, level: int, top: Lanes, west: Lanes, east: Lanes) -> Lanes:
    """Continuity: W through a cell's bottom face, from W at its top and H u on its sides."""
    thickness: float = core.levels.thickness[level]
    return top + (thickness * (1.0 / core.dx)) * (west - east)


@loop
def find_flow(core: Core, strip: int, slots: Slots) -> None:
    """Fill core.flow: H u through the east sides, and W from continuity."""
    fields, flow, columns = core.fields, core.flow, core.columns
    west_depth, east_depth = load(columns.side_depth, strip), load(columns.east_depth, strip)
    down = spread(0.0)
    for level in range(len(flow)):
        u = load(fields, slots[1], level, U)
        east = east_depth * east_of(u, load(fields, slots[2], level, U))
        down = downward_flux(core, level, down, west_depth * u, east)
        store(east, flow, level, CELL_FLOW)
        store(down, flow, level, CELL_DOWN)
    store(spread(0.0), flow, len(flow) - 1, CELL_DOWN)  # round-off must not leak through the ground


@inline
def omega_of(core: Core, strip: int, slots: Slots, level: int) -> Lanes:
    """ω = W + s u H_x, once `find_flow` has been given the same slots."""
    u = load(core.fields, slots[1], level, U)
    both_sides = u + east_of(u, load(core.fields, slots[2], level, U))
    top = load(core.flow, level - 1, CELL_DOWN) if level else spread(0.0)
    along: Lanes = core.levels.centre[level] * load(core.columns.slope, strip) * both_sides
    return 0.5 * (top + load(core.flow, level, CELL_DOWN) + along)


class Face(NamedTuple):
    """A field on a face, and in the cell upwind of it."""

    value: Lanes
    upwind: Lanes


@inline
def third_order(flow: Lanes, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Face:
    """The face between b and c, of four values in a row. A positive flow goes from a to d."""
    is_forward = flow > 0.0
    upwind, downwind = where(is_forward, b, c), where(is_forward, c, b)
    return Face((5 / 6) * upwind + (2 / 6) * downwind - (1 / 6) * where(is_forward, a, d), upwind)


@inline
def east_face(core: Core, stage: int, flow: Lanes, west: Lanes, here: Lanes, east: Lanes) -> Face:
    """Each column's east face, from three strips of values, to the order of the stage."""
    b, c, d, e = west_of(west, here), here, east_of(here, east), window(here, east, 2)
    if stage < core.method.fifth_order_from:
        return third_order(flow, b, c, d, e)
    a, f, is_forward = window(west, here, LANES - 2), window(here, east, 3), flow > 0.0
    upwind = where(is_forward, c, d)
    near = (47 / 60) * upwind + (27 / 60) * where(is_forward, d, c)
    far = (13 / 60) * where(is_forward, b, e) + (3 / 60) * where(is_forward, e, b)
    return Face(near + (2 / 60) * where(is_forward, a, f) - far, upwind)


@inline
def limited(face: Face) -> Lanes:
    """Its value between 0 and twice the upwind cell's, so that dry air gives none."""
    return maximum(minimum(face.value, face.upwind + face.upwind), 0.0)


@inline
def one_below(fields: Array, slot: int, level: int, field: int) -> Lanes:
    """The value one level down; beyond the ground, on the line through the last two."""
    if level + 1 < fields.shape[1]:
        return load(fields, slot, level + 1, field)
    here = load(fields, slot, level, field)
    return here + (here - load(fields, slot, level - 1, field))


@inline
def two_below(fields: Array, slot: int, level: int, field: int, here: Lanes, below: Lanes) -> Lanes:
    """The value two levels down; beyond the ground, on the line through the two given."""
    if level + 2 < fields.shape[1]:
        return load(fields, slot, level + 2, field)
    return below + (below - here)


@inline
def pass_clear_levels(core: Core, stage: int, slots: Slots, base: int, out: int, field: int) -> int:
    """Leave clear the levels at the top to which none of an amount can come. Returns how many."""
    clear, nlev = core.clear_levels, len(core.flow)
    own = clear[slots[1], field] - (clear[slots[1], field] < nlev)
    first = max(0, min(own, clear[slots[0], field], clear[slots[2], field], clear[base, field]))
    clear_top(core, out, field, first)
    for level in range(first):
        core.halo[stage, level, HALO_FLUXES + field] = 0.0
    return int(first)


@inline
def advect(
    core: Core,
    stage: int,
    strip: int,
    slots: Slots,
    base: int,
    out: int,
    field: int,
    kind: int,
    dt: float,
) -> Lanes:
    """fields[out] = fields[base] - dt (the divergence of the field's flux) / H.

    Returns the column's mean flux through its east side. θ̄ is known exactly on each face, so
    only θ′ is reconstructed.
    """
    fields, flow, columns, levels = core.fields, core.flow, core.columns, core.levels
    depth = load(columns.side_depth if kind == WIND else columns.depth, strip)
    step = dt * load(columns.side_inside if kind == WIND else columns.inside, strip) / depth
    first = pass_clear_levels(core, stage, slots, base, out, field) if kind == AMOUNT else 0
    top = passed = spread(0.0)
    if first == len(flow):
        return passed
    here, below = load(fields, slots[1], first, field), one_below(fields, slots[1], first, field)
    above = load(fields, slots[1], first - 1, field) if first else here + (here - below)
    per_dx = 1.0 / core.dx
    for level in range(first, len(flow)):
        further = two_below(fields, slots[1], level, field, here, below)
        eastward, downward = load(flow, level, CELL_FLOW), load(flow, level, CELL_DOWN)
        if kind == WIND:
            beside = west_by_halo(downward, core.halo, (stage, stage), level, HALO_DOWN)
            eastward, downward = 0.5 * (depth * here + eastward), 0.5 * (downward + beside)
        west_strip, east_strip = (
            load(fields, slots[0], level, field),
            load(fields, slots[2], level, field),
        )
        side = east_face(core, stage, eastward, west_strip, here, east_strip)
        prefetch(fields, slots[2] + 1, level, field)
        prefetch(fields, base + 1, level, field)
        prefetch(fields, out + 1, level, field)
        floor = third_order(downward, above, here, below, further)
        on_side, on_floor = side.value, floor.value
        if kind == AMOUNT:
            on_side, on_floor = limited(side), limited(floor)
        if kind == HEAT:
            on_side += load(core.reference, strip, level, THETA_BAR_EAST)
            on_floor += load(core.reference, strip, level, THETA_BAR_BOTTOM)
            prefetch(core.reference, strip + 1, level, THETA_BAR_EAST)
            prefetch(core.reference, strip + 1, level, THETA_BAR_BOTTOM)
        east, bottom = eastward * on_side, downward * on_floor
        west = west_by_halo(east, core.halo, (stage, stage), level, HALO_FLUXES + field)
        gain = (west - east) * per_dx + (top - bottom) * levels.inverse_thickness[level]
        store(load(fields, base, level, field) + step * gain, fields, out, level, field)
        above, here, below, top = here, below, further, bottom
        passed = passed + levels.thickness[level] * east
    return passed


@loop
def advect_wind(core: Core, stage: int, strip: int, slots: Slots, out: int, dt: float) -> None:
    advect(core, stage, strip, slots, strip, out, U, WIND, dt)


@loop
def advect_heat(core: Core, stage: int, strip: int, slots: Slots, out: int, dt: float) -> Lanes:
    return advect(core, stage, strip, slots, strip, out, THETA, HEAT, dt)


@loop
def advect_tracer(
    core: Core,
    stage: int,
    strip: int,
    slots: Slots,
    route: tuple[int, int],
    field: int,
    is_positive: bool,
    dt: float,
) -> Lanes:
    """`route` is the slots `base` and `out`."""
    if is_positive:
        return advect(core, stage, strip, slots, route[0], route[1], field, AMOUNT, dt)
    return advect(core, stage, strip, slots, route[0], route[1], field, TRACER, dt)
