"""The hydrostatic pressure gradient, from the buoyancy of θ′ and of water."""

from primeq_hpc.physics.fields import Q, U
from primeq_hpc.physics.thermodynamics import HEAT_CAPACITY, VAPOUR_BUOYANCY
from primeq_hpc.schemes.conservative.core import (
    CONDENSATE,
    EXNER,
    HALO_PHI,
    HALO_THETA,
    THETA,
    THETA_BAR,
    Core,
    Tracers,
)
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import Lanes, load, prefetch, spread, store
from primeq_hpc.simd.strips import Slots, add, west_by_halo, west_of


@inline
def find_condensate(core: Core, tracers: Tracers, slot: int) -> int:
    """Put their sum in core.flow, from the first level that has any. Returns that level."""
    first = nlev = core.fields.shape[1]
    for field in tracers.condensates:
        for level in range(core.clear_levels[slot, field], nlev):
            others = load(core.flow, level, CONDENSATE) if level >= first else spread(0.0)
            store(others + load(core.fields, slot, level, field), core.flow, level, CONDENSATE)
        first = min(first, core.clear_levels[slot, field])
    return int(first)


@inline
def virtual_theta(
    core: Core, tracers: Tracers, strip: int, slot: int, level: int, is_cloudy: bool
) -> Lanes:
    """θ (1 + 0.608 q - condensate) less its reference value; exactly 0 in undisturbed air."""
    reference_q = load(tracers.reference_vapour, strip, level)
    prefetch(tracers.reference_vapour, strip + 1, level)
    prefetch(core.reference, strip + 1, level, THETA_BAR)
    lightness = VAPOUR_BUOYANCY * (load(core.fields, slot, level, Q) - reference_q)
    if is_cloudy:
        lightness = lightness - load(core.flow, level, CONDENSATE)
    theta = load(core.fields, slot, level, THETA)
    of_water = lightness * (theta + load(core.reference, strip, level, THETA_BAR))
    return theta * (1.0 + VAPOUR_BUOYANCY * reference_q) + of_water


@inline
def add_pressure_gradient(
    core: Core,
    tracers: Tracers,
    stage: int,
    strip: int,
    slots: Slots,
    out: int,
    is_virtual: bool,
    dt: float,
) -> None:
    """φ′ = -C_p ∫ θ′ dΠ, and φ_x = δφ′ + C_p θ′ δΠ along a level.

    It comes from θ′ alone, so air at rest stays exactly at rest. φ′ is 0 on the top level,
    since the projection removes whatever is the same all the way down.
    """
    fields, reference = core.fields, core.reference
    step = (0.5 * HEAT_CAPACITY * dt / core.dx) * load(core.columns.side_inside, strip)
    exner_above = load(reference, strip, 0, EXNER)
    phi = theta_above = spread(0.0)  # φ′ in units of C_p / 2
    first_cloudy = find_condensate(core, tracers, slots[1]) if is_virtual else 0
    for level in range(fields.shape[1]):
        if is_virtual:
            theta = virtual_theta(core, tracers, strip, slots[1], level, level >= first_cloudy)
            theta_west = west_by_halo(theta, core.halo, (stage, stage), level, HALO_THETA)
        else:
            theta = load(fields, slots[1], level, THETA)
            theta_west = west_of(load(fields, slots[0], level, THETA), theta)
        exner = load(reference, strip, level, EXNER)
        prefetch(reference, strip + 1, level, EXNER)
        phi = phi - (theta_above + theta) * (exner - exner_above)
        along = phi - west_by_halo(phi, core.halo, (stage, stage), level, HALO_PHI)
        exner_west = west_of(load(reference, strip - 1, level, EXNER), exner)
        add(-step * (along + (theta + theta_west) * (exner - exner_west)), fields, out, level, U)
        theta_above, exner_above = theta, exner


@loop
def apply_pressure_gradient(
    core: Core, tracers: Tracers, stage: int, strip: int, slots: Slots, out: int, dt: float
) -> None:
    if len(tracers.condensates):  # two calls, so that neither inlined loop has a branch
        add_pressure_gradient(core, tracers, stage, strip, slots, out, True, dt)
    else:
        add_pressure_gradient(core, tracers, stage, strip, slots, out, False, dt)
