"""The right-hand side of the equations, for one strip of columns.

`slots` are the places in `core.fields` of the strip's western neighbour, the strip itself and
its eastern neighbour. Level 0 is at the top. Each column works out only its east side, which is
its neighbour's west side, so a stage must take the strips from west to east.
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.schemes.paper.mesh import Mesh
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import Lanes, load, maximum, minimum, spread, store, where
from primeq_hpc.simd.strips import Slots, east_of, neighbours, west_by_halo

OMEGA, INVERSE_P = range(2)
HALO = SIDE_FLUX, VERTEX_U, VERTEX_T, RAW_OMEGA, RAW_PHI_X = range(5)


@bundle
class Core(NamedTuple):
    """All that a stage reads and writes."""

    fields: Array  # [slot, level, T q u]: the state's strips, then those of the stages
    diagnosed: Array  # [level, ω 1/p] of the strip in hand
    halo: Array  # [stage, level, HALO] from the strip before; last of all, from the inflow
    averaging: Array  # [strip]: the western neighbour's weight in ω and φ_x
    is_kicked: Mask  # [strip]: whether the noise has changed its u since the last projection
    mesh: Mesh
    top: float
    dx: float
    column_flux: float  # ∫ u dp, the same at every x
    gas_constant: float  # R in φ_x, and R / C_p in the adiabatic term; 0 for passive flow
    kappa: float
    moist: bool


class Side(NamedTuple):
    """The terms of `Mesh` for the east sides of a strip's cells."""

    depth: Lanes
    weight: Lanes
    shift: Lanes
    correction: Lanes


class Cell(NamedTuple):
    """A field in a cell, and its steps across the four faces, eastward and downward."""

    value: Lanes
    west: Lanes
    east: Lanes
    top: Lanes
    bottom: Lanes


class Base(NamedTuple):
    """The slots from which a stage starts."""

    state: int
    stages: Slots
    is_combined: bool


class Inflows(NamedTuple):
    """Mass fluxes through a cell's faces, eastward and downward; 0 where air flows out."""

    west: Lanes
    east: Lanes
    top: Lanes
    bottom: Lanes


@inline
def east_side(core: Core, strip: int) -> Side:
    mesh = core.mesh
    return Side(
        load(mesh.side_depth, strip),
        load(mesh.side_weight, strip),
        load(mesh.side_shift, strip),
        load(mesh.side_defect, strip) * core.column_flux,
    )


@inline
def cell_at(fields: Array, slots: Slots, level: int, field: int) -> Cell:
    west, here, east = neighbours(fields, slots, level, field)
    below = load(fields, slots[1], min(level + 1, fields.shape[1] - 1), field)
    above = load(fields, slots[1], max(level - 1, 0), field)
    return Cell(here, here - west, east - here, here - above, below - here)


@inline
def between(a: Lanes, b: Lanes, weight_of_b: Lanes) -> Lanes:
    return a + weight_of_b * (b - a)


@inline
def on_side(cell: Cell, side: Side) -> Lanes:
    return cell.value + side.weight * cell.east


@inline
def side_flux(side: Side, u: Lanes) -> Lanes:
    """H u through a side, corrected so that its mean over the levels is the column flux."""
    return side.depth * u + side.correction


@inline
def inflows(west: Lanes, east: Lanes, top: Lanes) -> tuple[Inflows, Lanes]:
    """The cell's inflows, and the flux through its bottom that balances its mass."""
    bottom = top + (west - east)
    flows = Inflows(maximum(west, 0.0), minimum(east, 0.0), maximum(top, 0.0), minimum(bottom, 0.0))
    return flows, bottom


@inline
def upwind_loss(flows: Inflows, cell: Cell) -> Lanes:
    """The net upwind flux out of a cell.

    Its mass fluxes sum to zero, so the cell's own value can be taken from every face value.
    That leaves the inflows alone, and exactly nothing for a uniform field.
    """
    return (
        flows.west * cell.west
        + flows.east * cell.east
        + flows.top * cell.top
        + flows.bottom * cell.bottom
    )


@inline
def base_value(fields: Array, base: Base, level: int, field: int) -> Lanes:
    """The state; for the last stage, plus Δt (k₁ + 2 k₂ + 2 k₃) / 6, from the stages' values."""
    old = load(fields, base.state, level, field)
    if not base.is_combined:
        return old
    first, second, third = base.stages
    change = load(fields, first, level, field) + load(fields, third, level, field)
    return old + (change + 2.0 * load(fields, second, level, field) - 4.0 * old) * (1 / 3)


@loop
def transport(core: Core, stage: int, strip: int, slots: Slots, out: int, dt: float) -> Lanes:
    """Any stage but the last."""
    return _transport(core, stage, Base(strip, slots, False), slots, out, dt)


@loop
def last_transport(
    core: Core, stage: int, strip: int, slots: Slots, stages: Slots, dt: float
) -> Lanes:
    """`stages` are the strip's results of the other three."""
    return _transport(core, stage, Base(strip, stages, True), slots, strip, dt)


@inline
def _transport(core: Core, stage: int, base: Base, slots: Slots, out: int, dt: float) -> Lanes:
    """fields[out] = the base + dt (advection + adiabatic heating - φ_x). Returns Σ u.

    ω = -∫ u_x dp and φ_x = -∫ R T_x / p dp grow on the way down, a diamond at a time:

              centroid above
               /          \\        Δp f_x = aspect (east - west) - tilt (this - above), where
        west vertex -- east vertex   the aspect is Δp/Δx and the tilt is the slope of the line
               \\          /        between the vertices. A vertex lies between the two side
              this centroid          values next to it, by a weight exact for linear fields.
    """
    fields, mesh, halo, levels = core.fields, core.mesh, core.halo, core.fields.shape[1]
    strip = base.state
    halo_from = stage if strip > 1 else len(halo) - 1  # the first strip's is the inflow
    route = (halo_from, stage)
    side, averaging = east_side(core, strip), load(core.averaging, strip)
    dp = load(mesh.centroid_depth, strip) / levels
    slope = load(mesh.rise, strip) / (levels * core.dx)
    step = dt * load(mesh.inside, strip)
    per_mass, heating = step / (core.dx * load(mesh.depth, strip)), step * core.kappa
    force = step * (0.5 * core.gas_constant)

    # AVX2 has registers for eight Lanes, so few are carried from one level to the next, and each
    # field is finished with before the next is begun.
    u_side_above = on_side(cell_at(fields, slots, 0, U), side)
    T_side_above = on_side(cell_at(fields, slots, 0, T), side)
    aspect, first_p = dp / core.dx, core.top + 0.5 * dp
    inverse_p_above = 1.0 / first_p
    raw_omega = raw_phi_x = downward = u_sum = j = spread(0.0)
    own_aspect = 0.5 * aspect  # the first centroid is half way down
    for level in range(levels):
        u = cell_at(fields, slots, level, U)
        u_side = on_side(u, side)
        east = between(u_side_above, u_side, 0.5 + j * side.shift)
        west = west_by_halo(east, halo, route, level, VERTEX_U)
        raw_omega = raw_omega + (j * slope) * u.top - own_aspect * (east - west)

        east = side_flux(side, u_side)
        flows, downward = inflows(west_by_halo(east, halo, route, level, SIDE_FLUX), east, downward)
        new_u = base_value(fields, base, level, U) - per_mass * upwind_loss(flows, u)
        q = cell_at(fields, slots, level, Q)
        store(
            base_value(fields, base, level, Q) - per_mass * upwind_loss(flows, q),
            fields,
            out,
            level,
            Q,
        )

        omega = between(
            raw_omega, west_by_halo(raw_omega, halo, route, level, RAW_OMEGA), averaging
        )
        inverse_p = 1.0 / (first_p + j * dp)
        store(omega, core.diagnosed, level, OMEGA)
        store(inverse_p, core.diagnosed, level, INVERSE_P)
        temperature = cell_at(fields, slots, level, T)
        new_T = base_value(fields, base, level, T) - per_mass * upwind_loss(flows, temperature)
        store(new_T + heating * inverse_p * temperature.value * omega, fields, out, level, T)

        T_side = on_side(temperature, side)
        east = between(T_side_above, T_side, 0.5 + j * side.shift)
        west = west_by_halo(east, halo, route, level, VERTEX_T)
        along = own_aspect * (east - west) - (j * slope) * temperature.top
        raw_phi_x = raw_phi_x - (inverse_p_above + inverse_p) * along
        phi_x = between(
            raw_phi_x, west_by_halo(raw_phi_x, halo, route, level, RAW_PHI_X), averaging
        )
        new_u = new_u - force * phi_x
        store(new_u, fields, out, level, U)
        u_side_above, T_side_above, inverse_p_above = u_side, T_side, inverse_p
        u_sum, j, own_aspect = u_sum + new_u, j + 1.0, aspect
    return u_sum


@loop
def wind_sum(fields: Array, slot: int) -> Lanes:
    total = spread(0.0)
    for level in range(fields.shape[1]):
        total = total + load(fields, slot, level, U)
    return total


@loop
def project(core: Core, strip: int, slot: int, u_sum: Lanes) -> None:
    """u = ũ - λ_x, with the λ_x that gives each column the flux of the inflow."""
    fields, mesh, levels = core.fields, core.mesh, core.fields.shape[1]
    wanted_mean = core.column_flux / load(mesh.depth, strip)
    excess = load(mesh.inside, strip) * (u_sum / levels - wanted_mean)
    for level in range(levels):
        store(load(fields, slot, level, U) - excess, fields, slot, level, U)


@inline
def east_flux(core: Core, side: Side, slot: int, east_slot: int, level: int) -> Lanes:
    u = load(core.fields, slot, level, U)
    u_east = east_of(u, load(core.fields, east_slot, level, U))
    return side_flux(side, between(u, u_east, side.weight))


@loop
def water_flux(core: Core, strip: int, slot: int, east_slot: int) -> Lanes:
    """The mean over levels of H u q through each column's east side."""
    fields, side, total = core.fields, east_side(core, strip), spread(0.0)
    for level in range(fields.shape[1]):
        flux, q = east_flux(core, side, slot, east_slot, level), load(fields, slot, level, Q)
        total = total + flux * where(flux > 0.0, q, east_of(q, load(fields, east_slot, level, Q)))
    return total / len(core.diagnosed)
