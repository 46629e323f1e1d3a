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

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import U
from primeq_hpc.schemes.conservative.core import (
    CELL_DOWN,
    CELL_FLOW,
    HALO_DOWN,
    HALO_FLUXES,
    OMEGA,
    SIDE_DOWN,
    SIDE_FLOW,
    THETA_BAR_BOTTOM,
    THETA_BAR_EAST,
    Core,
)
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import (
    LANES,
    Lanes,
    any_lane,
    load,
    maximum,
    minimum,
    spread,
    store,
    window,
)
from primeq_hpc.simd.strips import Slots, east_of, west_by_halo

# The kinds of field that `advect` tells apart. The kind is a constant wherever it is inlined.
WIND, HEAT, TRACER = range(3)


@inline
def downward_flux(core: Core, level: int, top: Lanes, west: Lanes, east: Lanes) -> Lanes:
    """Continuity: W through a cell's bottom face, from W at its top and H u on its sides."""
    thickness: float = core.levels.thickness[level]
    return top + (thickness * (1.0 / core.dx)) * (west - east)


@loop
def find_flow(core: Core, stage: int, strip: int, slots: Slots) -> None:
    """Fill core.flow: H u through the sides, W from continuity, and ω = W + s u H_x."""
    fields, flow, columns, levels = core.fields, core.flow, core.columns, core.levels
    west_depth, east_depth = load(columns.side_depth, strip), load(columns.east_depth, strip)
    slope, top = load(columns.slope, strip), spread(0.0)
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
        omega = 0.5 * (top + bottom + levels.centre[level] * slope * (u + u_east))
        store(omega, flow, level, OMEGA)
        top = bottom
    for name in (CELL_DOWN, SIDE_DOWN):  # round-off must not leak through the ground
        store(spread(0.0), flow, len(flow) - 1, name)


@inline
def fifth_order_flux(mass_flux: Lanes, west: Lanes, here: Lanes, east: Lanes) -> Lanes:
    """Through each column's east face, from three strips of values; biased upwind."""
    far_west, near_west = window(west, here, LANES - 2), window(west, here, LANES - 1)
    next_east = window(here, east, 1)
    near_east, far_east = window(here, east, 2), window(here, east, 3)
    centred = 37.0 * (here + next_east) - 8.0 * (near_west + near_east) + (far_west + far_east)
    bias = 10.0 * (next_east - here) - 5.0 * (near_east - near_west) + (far_east - far_west)
    return (mass_flux * centred - abs(mass_flux) * bias) * (1 / 60)


@inline
def third_order_flux(mass_flux: Lanes, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """Through the face between b and c, of four values in a row; biased upwind."""
    centred, bias = 7.0 * (b + c) - (a + d), 3.0 * (c - b) - (d - a)
    return (mass_flux * centred - abs(mass_flux) * bias) * (1 / 12)


@inline
def limited(flux: Lanes, mass_flux: Lanes, before: Lanes, after: Lanes) -> Lanes:
    """A flux whose face value lies between 0 and twice the upwind cell's: dry air gives none."""
    most = maximum(mass_flux, 0.0) * maximum(before + before, 0.0)
    least = minimum(mass_flux, 0.0) * maximum(after + after, 0.0)
    return minimum(maximum(flux, least), most)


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
    """Copy the levels at the top to which none of an amount can come. Returns their number."""
    fields, nlev = core.fields, len(core.flow)
    for level in range(nlev):
        beside = maximum(load(fields, slots[0], level, field), load(fields, slots[2], level, field))
        below = load(fields, slots[1], min(level + 1, nlev - 1), field)
        if any_lane(maximum(beside, maximum(load(fields, slots[1], level, field), below)) > 0.0):
            return level
        core.halo[stage, level, HALO_FLUXES + field] = 0.0
        if base != out:
            store(load(fields, base, level, field), fields, out, level, field)
    return nlev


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
    is_positive: bool,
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
    first = pass_clear_levels(core, stage, slots, base, out, field) if is_positive else 0
    top = passed = spread(0.0)
    if first == len(flow):
        return passed
    here, below = load(fields, slots[1], first, field), one_below(fields, slots[1], first, field)
    above = load(fields, slots[1], first - 1, field) if first else here + (here - below)
    per_dx = 1.0 / core.dx
    for level in range(first, len(flow)):
        further = two_below(fields, slots[1], level, field, here, below)
        eastward, downward = load(flow, level, across), load(flow, level, down)
        next_strip = load(fields, slots[2], level, field)
        east = fifth_order_flux(eastward, load(fields, slots[0], level, field), here, next_strip)
        bottom = third_order_flux(downward, above, here, below, further)
        if kind == HEAT:
            east = east + eastward * load(core.reference, strip, level, THETA_BAR_EAST)
            bottom = bottom + downward * load(core.reference, strip, level, THETA_BAR_BOTTOM)
        elif is_positive:
            east = limited(east, eastward, here, east_of(here, next_strip))
            bottom = limited(bottom, downward, here, below)
        west = west_by_halo(east, core.halo, (stage, stage), level, HALO_FLUXES + field)
        gain = (west - east) * per_dx + (top - bottom) * levels.inverse_thickness[level]
        store(load(fields, base, level, field) + step * gain, fields, out, level, field)
        above, here, below, top = here, below, further, bottom
        passed = passed + levels.thickness[level] * east
    return passed
