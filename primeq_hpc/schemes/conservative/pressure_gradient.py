"""The hydrostatic pressure gradient, from the buoyancy of θ′ and of water."""

from primeq_hpc.physics.fields import Q, U
from primeq_hpc.physics.thermodynamics import HEAT_CAPACITY, VAPOUR_BUOYANCY
from primeq_hpc.schemes.conservative.core import (
    EXNER,
    HALO_PHI,
    HALO_THETA,
    THETA,
    THETA_BAR,
    VIRTUAL_THETA,
    Core,
    Tracers,
)
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, load, spread, store
from primeq_hpc.simd.strips import Slots, add, west_by_halo, west_of


@inline
def find_virtual_theta(core: Core, tracers: Tracers, strip: int, slot: int) -> None:
    """θ (1 + 0.608 q - condensate) less its reference value; exactly 0 in undisturbed air."""
    fields = core.fields
    for level in range(fields.shape[1]):
        reference_q = load(tracers.reference_vapour, strip, level)
        lightness = VAPOUR_BUOYANCY * (load(fields, slot, level, Q) - reference_q)
        for field in tracers.condensates:
            lightness = lightness - load(fields, slot, level, field)
        theta = load(fields, slot, level, THETA)
        of_water = lightness * (theta + load(core.reference, strip, level, THETA_BAR))
        virtual = theta * (1.0 + VAPOUR_BUOYANCY * reference_q) + of_water
        store(virtual, core.flow, level, VIRTUAL_THETA)


@inline
def buoyant_theta(
    core: Core, stage: int, slots: Slots, level: int, is_virtual: bool
) -> tuple[Lanes, Lanes]:
    """The θ′ that makes the pressure, in each column's western neighbour and in itself."""
    if is_virtual:
        theta = load(core.flow, level, VIRTUAL_THETA)
        return west_by_halo(theta, core.halo, (stage, stage), level, HALO_THETA), theta
    theta = load(core.fields, slots[1], level, THETA)
    return west_of(load(core.fields, slots[0], level, THETA), theta), theta


@inline
def add_pressure_gradient(
    core: Core, stage: int, strip: int, slots: Slots, out: int, is_virtual: bool, dt: float
) -> None:
    """φ′ = -C_p ∫ θ′ dΠ, and φ_x = δφ′ + C_p θ′ δΠ along a level.

    It comes from θ′ alone, so air at rest stays exactly at rest. φ′ is 0 on the top level,
    since the projection removes whatever is the same all the way down.
    """
    fields, reference = core.fields, core.reference
    step = (0.5 * HEAT_CAPACITY * dt / core.dx) * load(core.columns.side_inside, strip)
    exner_above = load(reference, strip, 0, EXNER)
    phi = theta_above = spread(0.0)  # φ′ in units of C_p / 2
    for level in range(fields.shape[1]):
        theta_west, theta = buoyant_theta(core, stage, slots, level, is_virtual)
        exner = load(reference, strip, level, EXNER)
        phi = phi - (theta_above + theta) * (exner - exner_above)
        along = phi - west_by_halo(phi, core.halo, (stage, stage), level, HALO_PHI)
        exner_west = west_of(load(reference, strip - 1, level, EXNER), exner)
        add(-step * (along + (theta + theta_west) * (exner - exner_west)), fields, out, level, U)
        theta_above, exner_above = theta, exner
