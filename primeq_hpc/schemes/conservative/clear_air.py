"""Where the air holds none of an amount, so that no work need be done on it.

Cloud and rain fill a small part of the domain. `Core.clear_levels` counts the levels at the top of
each slot on which an amount is exactly 0. It may be too low, and must never be too high: whatever
writes an amount within a step lowers the count, or measures it anew.
"""

from primeq_hpc.schemes.conservative.core import Core, Tracers
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import any_lane, load, spread, store


@loop
def measure_clear_levels(core: Core, strip: int, slot: int, field: int) -> None:
    """In the side zones the inflow must be clear too, since they relax to it."""
    is_in_zone, level = any_lane(load(core.columns.relaxation, strip) > 0.0), 0
    while level < core.fields.shape[1]:
        held = abs(load(core.fields, slot, level, field))
        if is_in_zone:
            held = held + load(core.inflow.fields, strip, level, field)
        if any_lane(held > 0.0):
            break
        level += 1
    core.clear_levels[slot, field] = level


@inline
def lower_clear_levels(core: Core, slot: int, field: int) -> None:
    """After a process that may have written any level. The count never rises."""
    for level in range(core.clear_levels[slot, field]):
        if any_lane(abs(load(core.fields, slot, level, field)) > 0.0):
            core.clear_levels[slot, field] = level
            break


@loop
def find_clear_air(core: Core, tracers: Tracers) -> None:
    """In the state, which anything may have changed since the last step."""
    for strip in range(len(core.reference)):
        for field in tracers.fields:
            if tracers.is_positive[field]:
                measure_clear_levels(core, strip, strip, field)


@inline
def clear_top(core: Core, slot: int, field: int, levels: int) -> None:
    """Make an amount 0 on that many levels, before the rest of it is written."""
    for level in range(core.clear_levels[slot, field], levels):
        store(spread(0.0), core.fields, slot, level, field)
    core.clear_levels[slot, field] = levels


@loop
def copy_field(core: Core, slot: int, to: int, field: int) -> None:
    clear_top(core, to, field, core.clear_levels[slot, field])
    for level in range(core.clear_levels[slot, field], core.fields.shape[1]):
        store(load(core.fields, slot, level, field), core.fields, to, level, field)
