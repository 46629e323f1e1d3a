"""What the dynamics does to a strip besides advection. Each changes fields[out]."""

from primeq_hpc.physics.fields import U
from primeq_hpc.physics.thermodynamics import HEAT_CAPACITY
from primeq_hpc.schemes.conservative.model import EXNER, HANDED_PHI, THETA, Model
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import Lanes, any_lane, load, spread
from primeq_hpc.simd.strips import Slots, add, hand_east, west_of


@loop
def add_pressure_gradient(
    model: Model, stage: int, strip: int, slots: Slots, out: int, dt: float
) -> None:
    """φ′ = -C_p ∫ θ′ dΠ, and φ_x = δφ′ + C_p θ′ δΠ along a level.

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


@inline
def implicit_share(damping: Lanes) -> Lanes:
    """What a backward step of rate × dt removes; stable however large that is."""
    return damping / (1.0 + damping)


@inline
def relax_at_sides(model: Model, strip: int, out: int, dt: float) -> None:
    """In the zones outside each end, move every field towards its upstream value."""
    fields, columns = model.fields, model.columns
    centre_rate, side_rate = load(columns.relaxation, strip), load(columns.side_relaxation, strip)
    if not any_lane(centre_rate + side_rate > 0.0):
        return
    for field in range(fields.shape[2]):
        share = implicit_share(dt * (side_rate if field == U else centre_rate))
        for level in range(fields.shape[1]):
            gap = load(model.upstream, strip, level, field) - load(fields, out, level, field)
            add(share * gap, fields, out, level, field)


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
