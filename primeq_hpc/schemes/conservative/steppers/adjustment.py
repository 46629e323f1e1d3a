"""Column physics in step with long steps of the flow.

If the flow moved for a whole step and the columns were adjusted only then, rain would drift and
rising air would cool as though nothing acted on them, and a steady storm would depend on the step.
So the stages feel the last step's adjustment as a source. That is taken back before the next
adjustment, which leaves the budgets to the processes and may leave an amount below zero.
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.processes.hooks import Step
from primeq_hpc.schemes.conservative.clear_air import copy_field, lower_clear_levels
from primeq_hpc.schemes.conservative.core import Core, Stepping, slot_of
from primeq_hpc.schemes.conservative.fixer import keep_positive
from primeq_hpc.schemes.conservative.stage import apply_column_physics
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import any_lane, load, prefetch, spread, store, where
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import add

# A smaller change is not repeated as a source, or round-off would spread through clear air.
_NEGLIGIBLE = 1e-14
# Ranges of the places in `Adjustment.fields`.
OF_THETA, OF_TRACERS, OF_ALL = (0, 1), (1, 2**31), (0, 2**31)


@bundle
class Adjustment(NamedTuple):
    """How fast `adjust` changed some fields in the last step. Empty if no process adjusts."""

    fields: Indices  # θ′ and the tracers
    rates: Array  # [strip, level, place in `fields`]
    levels: Indices  # [strip, place]: the range of levels outside which the rates are 0


@loop
def add_last_adjustment(
    core: Core, adjustment: Adjustment, strip: int, out: int, places: tuple[int, int], dt: float
) -> None:
    """Add it to fields[out], for a range of the places in `adjustment.fields`."""
    for place in range(places[0], min(places[1], len(adjustment.fields))):
        field, levels = adjustment.fields[place], adjustment.levels
        first, stop = levels[strip, place, 0], levels[strip, place, 1]
        core.clear_levels[out, field] = min(core.clear_levels[out, field], first)
        for level in range(first, stop):
            add(dt * load(adjustment.rates, strip, level, place), core.fields, out, level, field)


@loop
def remove_last_adjustment(core: Core, adjustment: Adjustment, strip: int, dt: float) -> None:
    """Until `record_adjustment`, the array of rates holds the unadjusted state."""
    fields, rates = core.fields, adjustment.rates
    for place, field in enumerate(adjustment.fields):
        # The rates are 0 in clear air too.
        for level in range(core.clear_levels[strip, field], fields.shape[1]):
            unadjusted = load(fields, strip, level, field) - dt * load(rates, strip, level, place)
            prefetch(rates, strip + 1, level, place)
            store(unadjusted, fields, strip, level, field)
            store(unadjusted, rates, strip, level, place)


@loop
def record_adjustment(core: Core, adjustment: Adjustment, strip: int, dt: float) -> None:
    """Keep the rates at which the column physics has just changed the state."""
    fields, rates, nlev = core.fields, adjustment.rates, core.fields.shape[1]
    # The zones would damp the source, and more would then be taken back than was left of it.
    per_second = where(load(core.columns.relaxation, strip) > 0.0, 0.0, spread(1.0 / dt))
    for place, field in enumerate(adjustment.fields):
        lower_clear_levels(core, strip, field)
        first, stop = nlev, 0
        for level in range(core.clear_levels[strip, field], nlev):
            change = load(fields, strip, level, field) - load(rates, strip, level, place)
            is_notable = abs(change) > _NEGLIGIBLE
            store(where(is_notable, per_second * change, 0.0), rates, strip, level, place)
            if any_lane(is_notable):
                first, stop = min(first, level), level + 1
        adjustment.levels[strip, place, 0], adjustment.levels[strip, place, 1] = first, stop


@inline
def finish_columns(
    core: Core,
    stepping: Stepping,
    adjustment: Adjustment,
    processes: Switched,
    step: Step,
    strip: int,
) -> None:
    """End a long step on one strip. The first stage's result is spent, and holds the predictor."""
    predictor = slot_of(core, 1, strip)
    for field in stepping.tracers.condensates:
        copy_field(core, strip, predictor, field)
    remove_last_adjustment(core, adjustment, strip, step.dt)
    apply_column_physics(core, stepping, processes, step, strip, predictor)
    record_adjustment(core, adjustment, strip, step.dt)
    keep_positive(core, stepping.tracers, strip)
