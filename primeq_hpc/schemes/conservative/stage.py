"""The phases of a Runge–Kutta stage (Wicker and Skamarock 2002), each for one strip.

A stage makes its result from the state and from the tendencies of its input. No phase knows in
which order a stepper runs the stages, but each must be given the strips from west to east.
"""

from typing import NamedTuple

from primeq_hpc.physics.fields import U
from primeq_hpc.processes.hooks import Step, add_sources, adjust_columns
from primeq_hpc.schemes.budgets import count_crossing, count_gain
from primeq_hpc.schemes.conservative.core import STAGES, THETA, Core, Stepping, slots_of
from primeq_hpc.schemes.conservative.damping import damp_field
from primeq_hpc.schemes.conservative.pressure_gradient import (
    add_pressure_gradient,
    find_virtual_theta,
)
from primeq_hpc.schemes.conservative.transport import HEAT, TRACER, WIND, advect, find_flow
from primeq_hpc.schemes.conservative.views import ColumnView, Place, StageView
from primeq_hpc.schemes.forcing import force
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import LANES, Lanes, lane
from primeq_hpc.simd.methods import Switched

FINAL = STAGES - 1
# As shares of the step: how far each stage moves the state, and the time of its input.
STAGE_STEP = (1 / 3, 0.5, 1.0)
_STAGE_TIME = (0.0, 1 / 3, 0.5)


class Stage(NamedTuple):
    """One of the three."""

    number: int
    time: float  # of its input
    dt: float  # from the state to its result
    is_final: bool  # whether its result is the new state, and so counts in the budgets


@inline
def stage_of(step: Step, number: int) -> Stage:
    time = step.start + _STAGE_TIME[number] * step.dt
    return Stage(number, time, STAGE_STEP[number] * step.dt, number == FINAL)


@inline
def count_crossings(stepping: Stepping, strip: int, field: int, carried: Lanes) -> None:
    """Add up what has been carried through an end of the domain that lies in this strip."""
    for end, edge in enumerate(stepping.edges):
        if edge // LANES == strip:
            count_crossing(stepping.accounts, end, field, lane(carried, edge % LANES))


@inline
def apply_dynamics(core: Core, stepping: Stepping, stage: Stage, strip: int, out: int) -> None:
    """u and θ′ in fields[out] = the state + dt × (advection + the pressure gradient)."""
    number, slots, dt = stage.number, slots_of(core, stage.number, strip), stage.dt
    find_flow(core, number, strip, slots)
    advect(core, number, strip, slots, strip, out, U, WIND, False, dt)
    flux = advect(core, number, strip, slots, strip, out, THETA, HEAT, False, dt)
    if stage.is_final:
        count_crossings(stepping, strip, THETA, dt * flux)
    if len(stepping.tracers.condensates):  # two calls, so that neither inlined loop has a branch
        find_virtual_theta(core, stepping.tracers, strip, slots[1])
        add_pressure_gradient(core, number, strip, slots, out, True, dt)
    else:
        add_pressure_gradient(core, number, strip, slots, out, False, dt)


@inline
def advect_tracers(
    core: Core, stepping: Stepping, stage: Stage, strip: int, base: int, out: int
) -> None:
    """The other fields in fields[out] = fields[base] + dt × their advection by `core.flow`."""
    number, slots = stage.number, slots_of(core, stage.number, strip)
    for field in stepping.tracers.fields:
        is_positive = stepping.tracers.is_positive[field]
        flux = advect(core, number, strip, slots, base, out, field, TRACER, is_positive, stage.dt)
        if stage.is_final:
            count_crossings(stepping, strip, field, stage.dt * flux)


@inline
def apply_sources(
    core: Core, stepping: Stepping, processes: Switched, stage: Stage, strip: int, out: int
) -> None:
    """Add dt × the sources of the processes, and any manufactured forcing, to fields[out]."""
    if len(stepping.forcing.modes):
        force(core.fields, out, stepping.forcing, strip, stage.time, stage.dt)
    slots = slots_of(core, stage.number, strip)
    place = Place(slots, out, slots[1], stage.is_final)
    add_sources(processes, StageView(core, stepping, strip, stage.time, place), stage.dt)


@inline
def apply_damping(
    core: Core, stepping: Stepping, stage: Stage, strip: int, out: int, field: int
) -> None:
    """Let the side zones and the sponge act on one field in fields[out]."""
    gain = damp_field(core, strip, out, field, stepping.is_wave[field], stage.dt)
    if stage.is_final:
        count_gain(stepping.accounts, strip, field, gain)


@inline
def apply_all_tendencies(
    core: Core, stepping: Stepping, processes: Switched, stage: Stage, strip: int, out: int
) -> None:
    """Put a stage's result in fields[out], with a wind that has yet to be projected."""
    apply_dynamics(core, stepping, stage, strip, out)
    advect_tracers(core, stepping, stage, strip, strip, out)
    apply_sources(core, stepping, processes, stage, strip, out)
    for field in range(core.fields.shape[2]):
        apply_damping(core, stepping, stage, strip, out, field)


@inline
def apply_column_physics(
    core: Core, stepping: Stepping, processes: Switched, step: Step, strip: int, predictor: int
) -> None:
    """Adjust a strip of the new state. fields[predictor] is the best estimate of the result."""
    place = Place((strip, strip, strip), strip, predictor, True)
    adjust_columns(processes, ColumnView(core, stepping, strip, step.end, place), step.dt)
