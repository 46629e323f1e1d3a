"""The right-hand side of the equations, for one strip of columns.

`slots` are the places in `model.fields` of the strip's western neighbour, the strip itself and
its eastern neighbour. Level 0 is at the top.
"""

from typing import NamedTuple, TypeAlias

from primeq_hpc.compiler.jit import inline, loop
from primeq_hpc.compiler.lanes import (
    Array,
    Lanes,
    any_lane,
    load,
    maximum,
    minimum,
    spread,
    store,
    where,
)
from primeq_hpc.physics.thermodynamics import condensation, latent_warming
from primeq_hpc.schemes.paper.mesh import Mesh
from primeq_hpc.schemes.strips import Q, T, U, east_of, neighbours, west_of

Slots: TypeAlias = tuple[int, int, int]
Pair: TypeAlias = tuple[Lanes, Lanes]

OMEGA, PHI_X, INVERSE_P = range(3)


class Model(NamedTuple):
    """All that a stage reads and writes."""

    fields: Array  # [slot, level, T q u]: the state's strips, then those of the stages
    diagnosed: Array  # [level, ω φ_x 1/p] of the strip in hand
    unaveraged: Array  # [stage, level, ω φ_x] of the strip before it
    averaging: Array  # [strip]: the western neighbour's weight in ω and φ_x
    mesh: Mesh
    top: float
    dx: float
    column_flux: float  # ∫ u dp, the same at every x
    gas_constant: float  # R in φ_x, and R / C_p in the adiabatic term; 0 for passive flow
    kappa: float
    moist: bool


class Side(NamedTuple):
    """The terms of `Mesh` for one side of a strip's cells."""

    depth: Lanes
    weight: Lanes
    shift: Lanes
    correction: Lanes


@inline
def west_side(model: Model, strip: int) -> Side:
    mesh = model.mesh
    return Side(
        load(mesh.side_depth, strip),
        load(mesh.side_weight, strip),
        load(mesh.side_shift, strip),
        load(mesh.side_defect, strip) * model.column_flux,
    )


@inline
def east_side(model: Model, strip: int) -> Side:
    here, beyond = west_side(model, strip), west_side(model, strip + 1)
    return Side(
        east_of(here.depth, beyond.depth),
        east_of(here.weight, beyond.weight),
        east_of(here.shift, beyond.shift),
        east_of(here.correction, beyond.correction),
    )


@inline
def between(a: Lanes, b: Lanes, weight_of_b: Lanes) -> Lanes:
    return a + weight_of_b * (b - a)


@inline
def side_flux(side: Side, west_u: Lanes, east_u: Lanes) -> Lanes:
    """H u through a side, corrected so that its mean over the levels is the column flux."""
    return side.depth * between(west_u, east_u, side.weight) + side.correction


@inline
def across_cell(
    fields: Array, slots: Slots, level: int, field: int, sides: tuple[Side, Side]
) -> tuple[Lanes, Lanes, Lanes]:
    """A field on the west side, at the centroid and on the east side."""
    west, here, east = neighbours(fields, slots, level, field)
    return between(west, here, sides[0].weight), here, between(here, east, sides[1].weight)


@inline
def diamond_integral(
    above: tuple[Lanes, Lanes, Lanes],
    below: tuple[Lanes, Lanes, Lanes],
    vertex_weights: Pair,
    metric: Pair,
) -> Lanes:
    """Δp ∂/∂x at constant p, on the diamond between two centroids.

         above[1]
        /        \\        A vertex lies between the two side values next to it, with
    vertex ---- vertex     a weight that is exact for linear fields. The metric holds
        \\        /        Δp/Δx and the slope of the line that joins the vertices.
         below[1]
    """
    west = between(above[0], below[0], vertex_weights[0])
    east = between(above[2], below[2], vertex_weights[1])
    return metric[0] * (east - west) - metric[1] * (below[1] - above[1])


@inline
def store_averaged(
    value: Lanes, model: Model, stage: int, level: int, name: int, weight: Lanes
) -> None:
    west = west_of(load(model.unaveraged, stage, level, name), value)
    store(value, model.unaveraged, stage, level, name)
    store(between(value, west, weight), model.diagnosed, level, name)


@loop
def diagnose(model: Model, stage: int, strip: int, slots: Slots) -> None:
    """Integrate ω = -∫ u_x dp and φ_x = -∫ R T_x / p dp down from zero at the lid.

    Call it for the strips from west to east: it averages with the strip before.
    """
    fields, levels = model.fields, model.fields.shape[1]
    sides = west_side(model, strip), east_side(model, strip)
    dp = load(model.mesh.centroid_depth, strip) / levels
    aspect, slope = dp / model.dx, load(model.mesh.rise, strip) / (levels * model.dx)
    averaging = load(model.averaging, strip)

    u_above, T_above = (
        across_cell(fields, slots, 0, U, sides),
        across_cell(fields, slots, 0, T, sides),
    )
    inverse_p_above = 1.0 / (model.top + 0.5 * dp)
    # The loop's first pass takes a whole cell's worth, and the first centroid is half a cell down.
    omega = 0.5 * aspect * (u_above[2] - u_above[0])
    phi_x = 0.5 * aspect * (T_above[2] - T_above[0]) * model.gas_constant * inverse_p_above
    j = spread(0.0)
    for level in range(levels):
        u, temperature = (
            across_cell(fields, slots, level, U, sides),
            across_cell(fields, slots, level, T, sides),
        )
        inverse_p = 1.0 / (model.top + 0.5 * dp + j * dp)
        weights = 0.5 + j * sides[0].shift, 0.5 + j * sides[1].shift
        metric = aspect, j * slope
        omega = omega - diamond_integral(u_above, u, weights, metric)
        phi_x = phi_x - (0.5 * model.gas_constant) * (
            inverse_p_above + inverse_p
        ) * diamond_integral(T_above, temperature, weights, metric)
        store_averaged(omega, model, stage, level, OMEGA, averaging)
        store_averaged(phi_x, model, stage, level, PHI_X, averaging)
        store(inverse_p, model.diagnosed, level, INVERSE_P)
        u_above, T_above, inverse_p_above, j = u, temperature, inverse_p, j + 1.0


class Inflows(NamedTuple):
    """Mass fluxes through a cell's faces, eastward and downward; 0 where air flows out."""

    west: Lanes
    east: Lanes
    top: Lanes
    bottom: Lanes


@inline
def inflows(
    u: tuple[Lanes, Lanes, Lanes], sides: tuple[Side, Side], top: Lanes
) -> tuple[Inflows, Lanes]:
    """The cell's inflows, and the flux through its bottom that balances its mass."""
    west, east = side_flux(sides[0], u[0], u[1]), side_flux(sides[1], u[1], u[2])
    bottom = top + (west - east)
    flows = Inflows(maximum(west, 0.0), minimum(east, 0.0), maximum(top, 0.0), minimum(bottom, 0.0))
    return flows, bottom


@inline
def upwind_gain(
    flows: Inflows, row: tuple[Lanes, Lanes, Lanes], above: Lanes, below: Lanes
) -> Lanes:
    """The net upwind flux into a cell.

    Its mass fluxes sum to zero, so the cell's own value can be taken from every face value.
    That leaves the inflows alone, and exactly nothing for a uniform field.
    """
    west, here, east = row
    return (
        flows.west * (west - here)
        + flows.east * (here - east)
        + flows.top * (above - here)
        + flows.bottom * (here - below)
    )


@loop
def transport(model: Model, strip: int, slots: Slots, base: int, out: int, dt: float) -> Lanes:
    """fields[out] = fields[base] + dt (advection + adiabatic heating - φ_x). Returns Σ u."""
    fields, diagnosed, last = model.fields, model.diagnosed, model.fields.shape[1] - 1
    sides = west_side(model, strip), east_side(model, strip)
    step = dt * load(model.mesh.inside, strip)
    per_mass, heating = step / (model.dx * load(model.mesh.depth, strip)), step * model.kappa
    here = slots[1]

    top, u_sum = spread(0.0), spread(0.0)
    T_above, q_above, u_above = spread(0.0), spread(0.0), spread(0.0)
    for level in range(last + 1):
        below = min(level + 1, last)
        u = neighbours(fields, slots, level, U)
        flows, top = inflows(u, sides, top)

        gain = upwind_gain(flows, u, u_above, load(fields, here, below, U))
        new_u = (
            load(fields, base, level, U) + per_mass * gain - step * load(diagnosed, level, PHI_X)
        )

        temperature = neighbours(fields, slots, level, T)
        gain = upwind_gain(flows, temperature, T_above, load(fields, here, below, T))
        compression = load(diagnosed, level, OMEGA) * load(diagnosed, level, INVERSE_P)
        new_T = load(fields, base, level, T) + (
            per_mass * gain + heating * compression * temperature[1]
        )

        q = neighbours(fields, slots, level, Q)
        gain = upwind_gain(flows, q, q_above, load(fields, here, below, Q))
        new_q = load(fields, base, level, Q) + per_mass * gain

        store(new_T, fields, out, level, T)
        store(new_q, fields, out, level, Q)
        store(new_u, fields, out, level, U)
        T_above, q_above, u_above, u_sum = temperature[1], q[1], u[1], u_sum + new_u
    return u_sum


@loop
def condense(model: Model, strip: int, here: int, out: int, dt: float) -> Lanes:
    """Add dt of condensation and its heat to fields[out]. Returns Σ of its rate."""
    fields, diagnosed = model.fields, model.diagnosed
    inside = load(model.mesh.inside, strip)
    step, total = dt * inside, spread(0.0)
    for level in range(fields.shape[1]):
        omega = load(diagnosed, level, OMEGA)
        if any_lane(omega < 0.0):
            temperature, q = load(fields, here, level, T), load(fields, here, level, Q)
            rate = condensation(temperature, q, omega, load(diagnosed, level, INVERSE_P))
            warming = latent_warming(temperature, step * rate)
            store(load(fields, out, level, T) + warming, fields, out, level, T)
            store(load(fields, out, level, Q) - step * rate, fields, out, level, Q)
            total = total + rate
    return inside * total


@loop
def project(model: Model, strip: int, slot: int, u_sum: Lanes) -> None:
    """u = ũ - λ_x, with the λ_x that gives each column the flux of the inflow."""
    fields, mesh, levels = model.fields, model.mesh, model.fields.shape[1]
    excess = load(mesh.inside, strip) * (
        u_sum / levels - model.column_flux / load(mesh.depth, strip)
    )
    for level in range(levels):
        store(load(fields, slot, level, U) - excess, fields, slot, level, U)


@loop
def water_flux(model: Model, strip: int, west_slot: int, slot: int) -> Lanes:
    """The mean over levels of H u q through each column's west side."""
    fields, side, total = model.fields, west_side(model, strip), spread(0.0)
    for level in range(fields.shape[1]):
        u, q = load(fields, slot, level, U), load(fields, slot, level, Q)
        flux = side_flux(side, west_of(load(fields, west_slot, level, U), u), u)
        total = total + flux * where(flux > 0.0, west_of(load(fields, west_slot, level, Q), q), q)
    return total / fields.shape[1]
