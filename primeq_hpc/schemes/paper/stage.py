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
from primeq_hpc.simd.strips import Slots, add, east_of, neighbours, west_by_halo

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
    """fields[out] = the state + dt (advection + adiabatic heating - φ_x). Returns Σ u."""
    advect(core, stage, Base(strip, slots, False), slots, out, dt)
    return add_heating_and_pressure_gradient(core, stage, strip, slots, out, dt)


@loop
def last_transport(
    core: Core, stage: int, strip: int, slots: Slots, stages: Slots, dt: float
) -> Lanes:
    """The same for the last stage. `stages` are the strip's results of the other three."""
    advect(core, stage, Base(strip, stages, True), slots, strip, dt)
    return add_heating_and_pressure_gradient(core, stage, strip, slots, strip, dt)


class Diamonds(NamedTuple):
    """ω = -∫ u_x dp and φ_x = -∫ R T_x / p dp grow on the way down, a diamond at a time:

          centroid above
           /          \\        Δp f_x = aspect (east - west) - tilt (this - above), where
    west vertex -- east vertex   the aspect is Δp/Δx and the tilt is the slope of the line
           \\          /        between the vertices. A vertex lies between the two side
          this centroid          values next to it, by a weight exact for linear fields.
    """

    dp: Lanes
    aspect: Lanes
    slope: Lanes  # the tilt of level j is j times this
    averaging: Lanes
    route: tuple[int, int]  # of the halos


@inline
def diamonds_of(core: Core, stage: int, strip: int) -> Diamonds:
    levels = core.fields.shape[1]
    dp = load(core.mesh.centroid_depth, strip) / levels
    slope = load(core.mesh.rise, strip) / (levels * core.dx)
    halo_from = stage if strip > 1 else len(core.halo) - 1  # the first strip's is the inflow
    return Diamonds(dp, dp / core.dx, slope, load(core.averaging, strip), (halo_from, stage))


@inline
def averaged(core: Core, diamonds: Diamonds, raw: Lanes, level: int, name: int) -> Lanes:
    """With the western neighbour's."""
    west = west_by_halo(raw, core.halo, diamonds.route, level, name)
    return between(raw, west, diamonds.averaging)


@inline
def advect(core: Core, stage: int, base: Base, slots: Slots, out: int, dt: float) -> None:
    """fields[out] = the base + dt × advection, and ω goes into core.diagnosed."""
    fields, mesh, halo, strip = core.fields, core.mesh, core.halo, base.state
    side, diamonds = east_side(core, strip), diamonds_of(core, stage, strip)
    per_mass = dt * load(mesh.inside, strip) / (core.dx * load(mesh.depth, strip))
    above = on_side(cell_at(fields, slots, 0, U), side)
    omega = downward = j = spread(0.0)
    aspect = 0.5 * diamonds.aspect  # the first centroid is half way down
    for level in range(fields.shape[1]):
        u = cell_at(fields, slots, level, U)
        u_side = on_side(u, side)
        east = between(above, u_side, 0.5 + j * side.shift)
        west = west_by_halo(east, halo, diamonds.route, level, VERTEX_U)
        omega = omega + (j * diamonds.slope) * u.top - aspect * (east - west)
        store(averaged(core, diamonds, omega, level, RAW_OMEGA), core.diagnosed, level, OMEGA)

        east = side_flux(side, u_side)
        west = west_by_halo(east, halo, diamonds.route, level, SIDE_FLUX)
        flows, downward = inflows(west, east, downward)
        loss = per_mass * upwind_loss(flows, u)
        store(base_value(fields, base, level, U) - loss, fields, out, level, U)
        for field in (Q, T):
            loss = per_mass * upwind_loss(flows, cell_at(fields, slots, level, field))
            store(base_value(fields, base, level, field) - loss, fields, out, level, field)
        above, j, aspect = u_side, j + 1.0, diamonds.aspect


@inline
def add_heating_and_pressure_gradient(
    core: Core, stage: int, strip: int, slots: Slots, out: int, dt: float
) -> Lanes:
    """Returns Σ u. It is a loop of its own because AVX2 has registers for only eight Lanes."""
    fields, side, diamonds = core.fields, east_side(core, strip), diamonds_of(core, stage, strip)
    step = dt * load(core.mesh.inside, strip)
    heating, force = step * core.kappa, step * (0.5 * core.gas_constant)
    above = on_side(cell_at(fields, slots, 0, T), side)
    aspect, first_p = 0.5 * diamonds.aspect, core.top + 0.5 * diamonds.dp
    inverse_p_above = 1.0 / first_p
    phi_x = u_sum = j = spread(0.0)
    for level in range(fields.shape[1]):
        inverse_p = 1.0 / (first_p + j * diamonds.dp)
        store(inverse_p, core.diagnosed, level, INVERSE_P)
        temperature, omega = cell_at(fields, slots, level, T), load(core.diagnosed, level, OMEGA)
        add(heating * inverse_p * temperature.value * omega, fields, out, level, T)

        T_side = on_side(temperature, side)
        east = between(above, T_side, 0.5 + j * side.shift)
        west = west_by_halo(east, core.halo, diamonds.route, level, VERTEX_T)
        along = aspect * (east - west) - (j * diamonds.slope) * temperature.top
        phi_x = phi_x - (inverse_p_above + inverse_p) * along
        u = load(fields, out, level, U) - force * averaged(core, diamonds, phi_x, level, RAW_PHI_X)
        store(u, fields, out, level, U)
        above, inverse_p_above, j, aspect = T_side, inverse_p, j + 1.0, diamonds.aspect
        u_sum = u_sum + u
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
