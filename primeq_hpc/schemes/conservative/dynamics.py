"""What the dynamics does to a strip besides advection. Each changes fields[out]."""

from primeq_hpc.physics.fields import Q, U
from primeq_hpc.physics.thermodynamics import HEAT_CAPACITY, VAPOUR_BUOYANCY
from primeq_hpc.schemes.budgets import count_gain
from primeq_hpc.schemes.conservative.model import (
    EXNER,
    HANDED_PHI,
    HANDED_THETA,
    THETA,
    THETA_BAR,
    VIRTUAL_THETA,
    Model,
    Stepping,
    Tracers,
)
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import Lanes, any_lane, load, spread, store
from primeq_hpc.simd.strips import Slots, add, hand_east, west_of


@inline
def find_virtual_theta(model: Model, tracers: Tracers, strip: int, slot: int) -> None:
    """θ (1 + 0.608 q - condensate) less its upstream value; exactly 0 in undisturbed air."""
    fields = model.fields
    for level in range(fields.shape[1]):
        upstream_q = load(tracers.upstream_vapour, strip, level)
        lightness = VAPOUR_BUOYANCY * (load(fields, slot, level, Q) - upstream_q)
        for field in tracers.condensates:
            lightness = lightness - load(fields, slot, level, field)
        theta = load(fields, slot, level, THETA)
        of_water = lightness * (theta + load(model.reference, strip, level, THETA_BAR))
        virtual = theta * (1.0 + VAPOUR_BUOYANCY * upstream_q) + of_water
        store(virtual, model.flow, level, VIRTUAL_THETA)


@inline
def buoyant_theta(
    model: Model, stage: int, slots: Slots, level: int, is_virtual: bool
) -> tuple[Lanes, Lanes]:
    """The θ′ that makes the pressure, in each column's western neighbour and in itself."""
    if is_virtual:
        theta = load(model.flow, level, VIRTUAL_THETA)
        return hand_east(theta, model.handed, (stage, stage), level, HANDED_THETA), theta
    theta = load(model.fields, slots[1], level, THETA)
    return west_of(load(model.fields, slots[0], level, THETA), theta), theta


@inline
def add_pressure_gradient(
    model: Model, stage: int, strip: int, slots: Slots, out: int, is_virtual: bool, dt: float
) -> None:
    """φ′ = -C_p ∫ θ′ dΠ, and φ_x = δφ′ + C_p θ′ δΠ along a level.

    It comes from θ′ alone, so air at rest stays exactly at rest. φ′ is 0 on the top level,
    since the projection removes whatever is the same all the way down.
    """
    fields, reference = model.fields, model.reference
    step = (0.5 * HEAT_CAPACITY * dt / model.dx) * load(model.columns.side_inside, strip)
    exner_above = load(reference, strip, 0, EXNER)
    phi = theta_above = spread(0.0)  # φ′ in units of C_p / 2
    for level in range(fields.shape[1]):
        theta_west, theta = buoyant_theta(model, stage, slots, level, is_virtual)
        exner = load(reference, strip, level, EXNER)
        phi = phi - (theta_above + theta) * (exner - exner_above)
        along = phi - hand_east(phi, model.handed, (stage, stage), level, HANDED_PHI)
        exner_west = west_of(load(reference, strip - 1, level, EXNER), exner)
        add(-step * (along + (theta + theta_west) * (exner - exner_west)), fields, out, level, U)
        theta_above, exner_above = theta, exner


@inline
def implicit_share(damping: Lanes) -> Lanes:
    """What a backward step of rate × dt removes; stable however large that is."""
    return damping / (1.0 + damping)


@inline
def relax_at_sides(model: Model, strip: int, out: int, field: int, dt: float) -> None:
    """In the zones outside each end, move a field towards its upstream value."""
    fields, columns = model.fields, model.columns
    rate = load(columns.side_relaxation if field == U else columns.relaxation, strip)
    if not any_lane(rate > 0.0):
        return
    share = implicit_share(dt * rate)
    for level in range(fields.shape[1]):
        gap = load(model.upstream, strip, level, field) - load(fields, out, level, field)
        add(share * gap, fields, out, level, field)


@inline
def damp_aloft(
    model: Model, stepping: Stepping, strip: int, out: int, dt: float, is_final: bool
) -> None:
    """Under the lid, move waves towards the upstream air, by a backward step."""
    for field in stepping.damped:
        gained = spread(0.0)
        for level, rate in enumerate(model.damping):
            gap = load(model.upstream, strip, level, field) - load(model.fields, out, level, field)
            change = implicit_share(dt * rate) * gap
            add(change, model.fields, out, level, field)
            gained = gained + model.levels.thickness[level] * change
        if is_final:
            count_gain(stepping.accounts, strip, field, gained)


@loop
def project(model: Model, strip: int, slot: int) -> None:
    """u = ũ - λ_x, with the λ_x that gives each side the flux of the inflow."""
    fields, columns, thickness = model.fields, model.columns, model.levels.thickness
    flux_deficit = model.column_flux / load(columns.side_depth, strip)  # as a mean wind
    for level in range(len(thickness)):
        flux_deficit = flux_deficit - thickness[level] * load(fields, slot, level, U)
    flux_deficit = flux_deficit * load(columns.side_inside, strip)
    for level in range(len(thickness)):
        add(flux_deficit, fields, slot, level, U)
