"""The negative-moisture fixer: amounts are raised to zero, and their mass is kept."""

from primeq_hpc.physics.fields import Q
from primeq_hpc.schemes.conservative.core import Core, Tracers
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import (
    LANES,
    Lanes,
    any_lane,
    lane,
    load,
    maximum,
    minimum,
    spread,
    store,
    where,
)


@inline
def total_of(values: Lanes) -> float:
    total = 0.0
    for column in range(LANES):
        total += lane(values, column)
    return total


@loop
def fix_negative_values(core: Core, slot: int, field: int, extra: Lanes) -> Lanes:
    """Raise negative values to zero, with mass taken in proportion from the rest of the column.

    `extra` is more to take, as a mean over the column. Returns the deficit that remains if the
    column holds too little.
    """
    fields, thickness = core.fields, core.levels.thickness
    held, needed, least = spread(0.0), extra, -extra
    for level in range(core.clear_levels[slot, field], len(thickness)):
        least = minimum(load(fields, slot, level, field), least)
    if not any_lane(least < 0.0):
        return spread(0.0)
    for level in range(len(thickness)):
        mass = thickness[level] * load(fields, slot, level, field)
        held, needed = held + maximum(mass, 0.0), needed - minimum(mass, 0.0)
    factor = maximum(1.0 - needed / held, 0.0)
    for level in range(len(thickness)):
        store(factor * maximum(load(fields, slot, level, field), 0.0), fields, slot, level, field)
    return maximum(needed - held, 0.0)


@inline
def keep_positive(core: Core, tracers: Tracers, strip: int) -> None:
    """Fix every amount. Where a column's condensate is negative as a whole, vapour makes it up."""
    extra = spread(0.0)
    for field in tracers.condensates:
        extra = extra + fix_negative_values(core, strip, field, spread(0.0))
    for field in tracers.amounts:
        deficit = fix_negative_values(core, strip, field, extra if field == Q else spread(0.0))
        tracers.deficit[field] += total_of(deficit * load(tracers.domain_depth, strip))


@loop
def fill_deficits_from_domain(core: Core, tracers: Tracers) -> None:
    """Take the deficits that columns could not fill from the whole domain, in proportion.

    A long step can make a whole column negative at the leading edge of a plume.
    """
    fields, strips = core.fields, range(len(tracers.domain_depth))
    for field in tracers.amounts:
        if not tracers.deficit[field] > 0.0:
            continue
        held = spread(0.0)
        for strip in strips:
            depth = load(tracers.domain_depth, strip)
            for level, thickness in enumerate(core.levels.thickness):
                held = held + thickness * depth * load(fields, strip, level, field)
        share = tracers.deficit[field] / max(total_of(held), tracers.deficit[field])
        tracers.deficit[field] = 0.0
        for strip in strips:
            factor = where(load(tracers.domain_depth, strip) > 0.0, 1.0 - share, spread(1.0))
            for level in range(fields.shape[1]):
                store(factor * load(fields, strip, level, field), fields, strip, level, field)
