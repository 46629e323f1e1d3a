"""Column physics in step with long steps of the flow.

If the flow moved for a whole step and the columns were adjusted only then, rain would drift and
rising air would cool as though nothing acted on them, and a steady storm would depend on the step.
So the stages feel the last step's adjustment as a source. That is taken back before the next
adjustment, which leaves the budgets to the processes and may leave an amount below zero.
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.processes.hooks import Step
from primeq_hpc.schemes.conservative.core import THETA, Core, Stepping, slot_of
from primeq_hpc.schemes.conservative.fixer import keep_positive
from primeq_hpc.schemes.conservative.stage import apply_column_physics
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import load, spread, store, where
from primeq_hpc.simd.methods import Switched

# A smaller change is not repeated as a source, or round-off would spread through clear air.
_NEGLIGIBLE = 1e-14


class Adjustment(NamedTuple):
    """How fast `adjust` changed some fields in the last step. Empty if no process adjusts."""

    fields: Indices  # θ′ and the tracers
    rates: Array  # [strip, level, place in `fields`]


@loop
def add_last_adjustment(
    core: Core, adjustment: Adjustment, strip: int, out: int, dt: float
) -> None:
    """Add it to θ′ in fields[out], and copy the state's tracers there with it added."""
    fields = core.fields
    for level in range(fields.shape[1]):
        for place, field in enumerate(adjustment.fields):
            before = load(fields, out if field == THETA else strip, level, field)
            change = dt * load(adjustment.rates, strip, level, place)
            store(before + change, fields, out, level, field)


@inline
def remove_last_adjustment(
    core: Core, adjustment: Adjustment, strip: int, predictor: int, dt: float
) -> None:
    """Copy the state to fields[predictor], and then take the source back out of the state.

    Until `record_adjustment`, the array of rates holds the unadjusted state.
    """
    fields, rates = core.fields, adjustment.rates
    for level in range(fields.shape[1]):
        for place, field in enumerate(adjustment.fields):
            predicted = load(fields, strip, level, field)
            unadjusted = predicted - dt * load(rates, strip, level, place)
            store(predicted, fields, predictor, level, field)
            store(unadjusted, fields, strip, level, field)
            store(unadjusted, rates, strip, level, place)


@inline
def record_adjustment(core: Core, adjustment: Adjustment, strip: int, dt: float) -> None:
    """Keep the rates at which the column physics has just changed the state."""
    fields, rates = core.fields, adjustment.rates
    # The zones would damp the source, and more would then be taken back than was left of it.
    per_second = where(load(core.columns.relaxation, strip) > 0.0, 0.0, spread(1.0 / dt))
    for level in range(fields.shape[1]):
        for place, field in enumerate(adjustment.fields):
            change = load(fields, strip, level, field) - load(rates, strip, level, place)
            rate = where(abs(change) > _NEGLIGIBLE, per_second * change, 0.0)
            store(rate, rates, strip, level, place)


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
    remove_last_adjustment(core, adjustment, strip, predictor, step.dt)
    apply_column_physics(core, stepping, processes, step, strip, predictor)
    record_adjustment(core, adjustment, strip, step.dt)
    keep_positive(core, stepping.tracers, strip)
