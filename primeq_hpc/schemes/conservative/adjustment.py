"""Column physics in step with long steps of the flow.

If the flow moved for a whole step and the columns were adjusted only then, rain would drift and
rising air would cool as though nothing acted on them, and a steady storm would depend on the step.
So the stages feel the last step's adjustment as a source. That is taken back before the next
adjustment, which leaves the budgets to the processes and may leave an amount below zero.
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.processes.hooks import adjust_columns
from primeq_hpc.schemes.conservative.core import THETA, Core, Stepping
from primeq_hpc.schemes.conservative.fixer import keep_positive
from primeq_hpc.schemes.conservative.views import StripView
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import load, spread, store, where
from primeq_hpc.simd.methods import Switched

# A smaller change is not predicted, or its echoes would spread through clear air.
_NEGLIGIBLE = 1e-14


class Adjustment(NamedTuple):
    """How fast `adjust` changed some fields in the last step. Empty if no process adjusts."""

    fields: Indices  # θ′ and the tracers
    rates: Array  # [strip, level, place in `fields`]


@loop
def add_last_adjustment(
    core: Core, adjustment: Adjustment, strip: int, out: int, dt: float
) -> None:
    """To θ′ in fields[out], and to the state's tracers on their way there."""
    fields = core.fields
    for level in range(fields.shape[1]):
        for place, field in enumerate(adjustment.fields):
            before = load(fields, out if field == THETA else strip, level, field)
            store(
                before + dt * load(adjustment.rates, strip, level, place), fields, out, level, field
            )


@inline
def adjust_anew(
    core: Core,
    stepping: Stepping,
    adjustment: Adjustment,
    processes: Switched,
    strip: int,
    spare: int,
    dt: float,
) -> None:
    """Replace the last step's adjustment of the state by this step's. Uses fields[spare]."""
    fields, rates = core.fields, adjustment.rates
    for level in range(fields.shape[1]):
        for place, field in enumerate(adjustment.fields):
            predicted = load(fields, strip, level, field)
            unadjusted = predicted - dt * load(rates, strip, level, place)
            store(predicted, fields, spare, level, field)
            store(unadjusted, fields, strip, level, field)
            store(unadjusted, rates, strip, level, place)

    state = StripView(core, stepping.accounts, strip, (strip, strip, strip), strip, spare, True)
    adjust_columns(processes, state, dt)

    # The zones would damp the source, and more would then be taken back than was left of it.
    per_second = where(load(core.columns.relaxation, strip) > 0.0, 0.0, spread(1.0 / dt))
    for level in range(fields.shape[1]):
        for place, field in enumerate(adjustment.fields):
            change = load(fields, strip, level, field) - load(rates, strip, level, place)
            store(
                where(abs(change) > _NEGLIGIBLE, per_second * change, 0.0),
                rates,
                strip,
                level,
                place,
            )
    keep_positive(core, stepping.tracers, strip)
