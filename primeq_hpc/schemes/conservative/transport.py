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
    SIDE_DOWN,
    SIDE_FLOW,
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
def find_flow(core: Core, stage: int, strip: int, slots: Slots) -> None:
    """Fill core.flow: H u through the sides, and W from continuity."""
    fields, flow, columns = core.fields, core.flow, core.columns
    west_depth, east_depth = load(columns.side_depth, strip), load(columns.east_depth, strip)
    top = spread(0.0)
    for level in range(len(flow)):
        u = load(fields, slots[1], level, U)
        u_east = east_of(u, load(fields, slots[2], level, U))
        west, east = west_depth * u, east_depth * u_east
        bottom = downward_flux(core, level, top, west, east)
        beside = west_by_halo(bottom, core.halo, (stage, stage), level, HALO_DOWN)
        store(east, flow, level, CELL_FLOW)
        store(bottom, flow, level, CELL_DOWN)
        store(0.5 * (west + east), flow, level, SIDE_FLOW)
        store(0.5 * (bottom + beside), flow, level, SIDE_DOWN)
        top = bottom
    for name in (CELL_DOWN, SIDE_DOWN):  # round-off must not leak through the ground
        store(spread(0.0), flow, len(flow) - 1, name)


@inline
def omega_of(core: Core, strip: int, slots: Slots, level: int) -> Lanes:
    """ω = W + s u H_x, once `find_flow` has been given the same slots."""
    u = load(core.fields, slots[1], level, U)
    both_sides = u + east_of(u, load(core.fields, slots[2], level, U))
    top = load(core.flow, level - 1, CELL_DOWN) if level else spread(0.0)
    along: Lanes = core.levels.centre[level] * load(core.columns.slope, strip) * both_sides
    return 0.5 * (top + load(core.flow, level, CELL_DOWN) + along)


class Face(NamedTuple):
    """A field's value on a face: `centred` - `bias` in a positive flow, and else their sum."""

    centred: Lanes
    bias: Lanes


@inline
def fifth_order(west: Lanes, here: Lanes, east: Lanes) -> Face:
    """Each column's east face, from three strips of values."""
    far_west, near_west = window(west, here, LANES - 2), window(west, here, LANES - 1)
    next_east = window(here, east, 1)
    near_east, far_east = window(here, east, 2), window(here, east, 3)
    centred = (37 / 60) * (here + next_east) - (8 / 60) * (near_west + near_east)
    bias = (10 / 60) * (next_east - here) - (5 / 60) * (near_east - near_west)
    return Face(centred + (1 / 60) * (far_west + far_east), bias + (1 / 60) * (far_east - far_west))


@inline
def third_order(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Face:
    """The face between b and c, of four values in a row."""
    return Face((7 / 12) * (b + c) - (1 / 12) * (a + d), 0.25 * (c - b) - (1 / 12) * (d - a))


@inline
def upwind_flux(mass_flux: Lanes, face: Face) -> Lanes:
    return mass_flux * face.centred - abs(mass_flux) * face.bias


@inline
def limited_flux(mass_flux: Lanes, face: Face, before: Lanes, after: Lanes) -> Lanes:
    """Its face value lies between 0 and twice the upwind cell's, so dry air gives none."""
    is_forward = mass_flux > 0.0
    value = where(is_forward, face.centred - face.bias, face.centred + face.bias)
    upwind = where(is_forward, before, after)
    return mass_flux * maximum(minimum(value, upwind + upwind), 0.0)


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
    if kind == WIND:
        across, down = SIDE_FLOW, SIDE_DOWN
        step = dt * load(columns.side_inside, strip) / load(columns.side_depth, strip)
    else:
        across, down = CELL_FLOW, CELL_DOWN
        step = dt * load(columns.inside, strip) / load(columns.depth, strip)
    first = pass_clear_levels(core, stage, slots, base, out, field) if kind == AMOUNT else 0
    top = passed = spread(0.0)
    if first == len(flow):
        return passed
    here, below = load(fields, slots[1], first, field), one_below(fields, slots[1], first, field)
    above = load(fields, slots[1], first - 1, field) if first else here + (here - below)
    per_dx = 1.0 / core.dx
    for level in range(first, len(flow)):
        further = two_below(fields, slots[1], level, field, here, below)
        eastward, downward = load(flow, level, across), load(flow, level, down)
        west_strip, east_strip = (
            load(fields, slots[0], level, field),
            load(fields, slots[2], level, field),
        )
        beside = east_of(here, east_strip)
        if stage >= core.method.fifth_order_from:
            side = fifth_order(west_strip, here, east_strip)
        else:
            side = third_order(west_of(west_strip, here), here, beside, window(here, east_strip, 2))
        floor = third_order(above, here, below, further)
        if kind == HEAT:
            side = Face(
                side.centred + load(core.reference, strip, level, THETA_BAR_EAST), side.bias
            )
            floor = Face(
                floor.centred + load(core.reference, strip, level, THETA_BAR_BOTTOM), floor.bias
            )
        if kind == AMOUNT:
            east = limited_flux(eastward, side, here, beside)
            bottom = limited_flux(downward, floor, here, below)
        else:
            east, bottom = upwind_flux(eastward, side), upwind_flux(downward, floor)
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
