"""What acts on a strip besides advection. Each adds its share of a step to fields[out]."""

from primeq_hpc.compiler.jit import inline, loop
from primeq_hpc.compiler.lanes import Lanes, any_lane, load, spread, where
from primeq_hpc.physics.thermodynamics import (
    HEAT_CAPACITY,
    condensation,
    is_rising,
    is_saturated,
    latent_warming,
    saturation_humidity,
)
from primeq_hpc.schemes.conservative.model import (
    EXNER,
    HANDED_PHI,
    INVERSE_P,
    OMEGA,
    THETA,
    THETA_BAR,
    Model,
)
from primeq_hpc.schemes.strips import Q, Slots, U, add, hand_east, west_of


@inline
def temperature_at(model: Model, strip: int, slot: int, level: int) -> Lanes:
    theta = load(model.reference, strip, level, THETA_BAR) + load(model.fields, slot, level, THETA)
    return theta * load(model.reference, strip, level, EXNER)


@loop
def push(model: Model, stage: int, strip: int, slots: Slots, out: int, dt: float) -> None:
    """The pressure gradient: φ′ = -C_p ∫ θ′ dΠ, and φ_x = δφ′ + C_p θ′ δΠ along a level.

    It comes from θ′ alone, so air at rest stays exactly at rest. φ′ is 0 on the top level,
    since the projection removes whatever is the same all the way down.
    """
    fields, reference = model.fields, model.reference
    step = (0.5 * HEAT_CAPACITY * dt / model.dx) * load(model.columns.side_inside, strip)
    theta_above, exner_above = load(fields, slots[1], 0, THETA), load(reference, strip, 0, EXNER)
    phi = spread(0.0)  # in units of C_p / 2
    for level in range(fields.shape[1]):
        theta, exner = load(fields, slots[1], level, THETA), load(reference, strip, level, EXNER)
        phi = phi - (theta_above + theta) * (exner - exner_above)
        along = phi - hand_east(phi, model.handed, (stage, stage), level, HANDED_PHI)
        theta_west = west_of(load(fields, slots[0], level, THETA), theta)
        exner_west = west_of(load(reference, strip - 1, level, EXNER), exner)
        add(-step * (along + (theta + theta_west) * (exner - exner_west)), fields, out, level, U)
        theta_above, exner_above = theta, exner


@loop
def condense(model: Model, strip: int, here: int, out: int, dt: float) -> tuple[Lanes, Lanes]:
    """Returns the vapour lost and the θ gained, as means over the column."""
    fields, step = model.fields, dt * load(model.columns.inside, strip)
    lost = gained = spread(0.0)
    for level in range(fields.shape[1]):
        omega, q = load(model.flow, level, OMEGA), load(fields, here, level, Q)
        if not any_lane(is_rising(omega) & (q > 0.0)):
            continue
        temperature = temperature_at(model, strip, here, level)
        inverse_p = load(model.reference, strip, level, INVERSE_P)
        q_s = saturation_humidity(temperature, inverse_p)
        raining = is_rising(omega) & is_saturated(q, q_s)
        if any_lane(raining):
            rain = where(raining, step * condensation(temperature, q_s, omega * inverse_p), 0.0)
            warming = latent_warming(temperature, rain) / load(model.reference, strip, level, EXNER)
            add(-rain, fields, out, level, Q)
            add(warming, fields, out, level, THETA)
            share = model.levels.thickness[level]
            lost, gained = lost + share * rain, gained + share * warming
    return lost, gained


@inline
def pull(model: Model, strip: int, out: int, level: int, field: int, share: Lanes) -> Lanes:
    """Move a share of the way to the upstream state. Returns the change."""
    gap = load(model.upstream, strip, level, field) - load(model.fields, out, level, field)
    add(share * gap, model.fields, out, level, field)
    return share * gap


@inline
def implicit_share(damping: Lanes) -> Lanes:
    """What a backward step of rate × dt removes; stable however large that is."""
    return damping / (1.0 + damping)


@loop
def relax(model: Model, strip: int, out: int, dt: float) -> Lanes:
    """The zones at the ends, and the sponge. Returns the column's mean θ gained in the sponge."""
    columns, levels = model.columns, model.levels
    at_centre = implicit_share(dt * load(columns.relaxation, strip))
    at_side = implicit_share(dt * load(columns.side_relaxation, strip))
    if any_lane(at_centre + at_side > 0.0):
        for level in range(len(levels.centre)):
            pull(model, strip, out, level, THETA, at_centre)
            pull(model, strip, out, level, Q, at_centre)
            pull(model, strip, out, level, U, at_side)
    gained = spread(0.0)
    for level in range(len(levels.sponge)):
        share = implicit_share(spread(dt * levels.sponge[level]))
        gained = gained + levels.thickness[level] * pull(model, strip, out, level, THETA, share)
        pull(model, strip, out, level, U, share)
    return gained


@loop
def project(model: Model, strip: int, slot: int) -> None:
    """u = ũ - λ_x, with the λ_x that gives each side the flux of the inflow."""
    fields, columns, thickness = model.fields, model.columns, model.levels.thickness
    lack = model.column_flux / load(columns.side_depth, strip)
    for level in range(len(thickness)):
        lack = lack - thickness[level] * load(fields, slot, level, U)
    lack = lack * load(columns.side_inside, strip)
    for level in range(len(thickness)):
        add(lack, fields, slot, level, U)
