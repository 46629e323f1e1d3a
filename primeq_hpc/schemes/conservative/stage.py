"""The phases of a Runge–Kutta stage (Wicker and Skamarock 2002), each for one strip.

A stage makes its result from the state and from the tendencies of its input. No phase knows in
which order a stepper runs the stages, but each must be given the strips from west to east.
"""

from typing import NamedTuple

from primeq_hpc.processes.hooks import Step, add_sources, adjust_columns
from primeq_hpc.schemes.budgets import count_crossing, count_gain
from primeq_hpc.schemes.conservative.clear_air import measure_clear_levels
from primeq_hpc.schemes.conservative.core import STAGES, THETA, Core, Stepping, slots_of
from primeq_hpc.schemes.conservative.damping import damp_field
from primeq_hpc.schemes.conservative.pressure_gradient import apply_pressure_gradient
from primeq_hpc.schemes.conservative.transport import (
    advect_heat,
    advect_tracer,
    advect_wind,
    find_flow,
)
from primeq_hpc.schemes.conservative.views import ColumnView, Place, StageView
from primeq_hpc.schemes.forcing import force
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import LANES, Lanes, lane
from primeq_hpc.simd.methods import Switched

FINAL = STAGES - 1


class Stage(NamedTuple):
    """One of the three."""

    number: int
    time: float  # of its input
    dt: float  # from the state to its result
    is_final: bool  # whether its result is the new state, and so counts in the budgets


@inline
def stage_of(core: Core, step: Step, number: int) -> Stage:
    reached = (0.0, core.method.first_share, 0.5, 1.0)  # as shares of the step
    time = step.start + reached[number] * step.dt
    return Stage(number, time, reached[number + 1] * step.dt, number == FINAL)


@inline
def count_crossings(stepping: Stepping, strip: int, field: int, carried: Lanes) -> None:
    """Add up what has been carried through an end of the domain that lies in this strip."""
    for end, edge in enumerate(stepping.edges):
        if edge // LANES == strip:
            count_crossing(stepping.accounts, end, field, lane(carried, edge % LANES))


@inline
def advect_wind_and_heat(
    core: Core, stepping: Stepping, stage: Stage, strip: int, out: int
) -> None:
    """Find `core.flow`, and make u and θ′ in fields[out] the state + dt × their advection."""
    number, slots, dt = stage.number, slots_of(core, stage.number, strip), stage.dt
    find_flow(core, strip, slots)
    advect_wind(core, number, strip, slots, out, dt)
    flux = advect_heat(core, number, strip, slots, out, dt)
    if stage.is_final:
        count_crossings(stepping, strip, THETA, dt * flux)


@inline
def apply_dynamics(core: Core, stepping: Stepping, stage: Stage, strip: int, out: int) -> None:
    """u and θ′ in fields[out] = the state + dt × (advection + the pressure gradient)."""
    advect_wind_and_heat(core, stepping, stage, strip, out)
    slots = slots_of(core, stage.number, strip)
    apply_pressure_gradient(core, stepping.tracers, stage.number, strip, slots, out, stage.dt)


@inline
def advect_tracers(
    core: Core, stepping: Stepping, stage: Stage, strip: int, forced: int, out: int
) -> None:
    """The other fields in fields[out] = the state + dt × their advection by `core.flow`.

    Those that have sources start from fields[forced].
    """
    number, slots, tracers = stage.number, slots_of(core, stage.number, strip), stepping.tracers
    for field in tracers.fields:
        route = (forced if tracers.is_forced[field] else strip, out)
        is_positive = tracers.is_positive[field]
        flux = advect_tracer(core, number, strip, slots, route, field, is_positive, stage.dt)
        if stage.is_final:
            count_crossings(stepping, strip, field, stage.dt * flux)


@loop
def apply_sources(
    core: Core, stepping: Stepping, processes: Switched, stage: Stage, strip: int, out: int
) -> None:
    """Add dt × the sources of the processes, and any manufactured forcing, to fields[out]."""
    if len(stepping.forcing.modes):
        force(core.fields, out, stepping.forcing, strip, stage.time, stage.dt)
    slots = slots_of(core, stage.number, strip)
    place = Place(slots, out, slots[1], stage.is_final)
    add_sources(processes, StageView(core, stepping, strip, stage.time, place), stage.dt)
    for field in stepping.tracers.fields:
        if stepping.tracers.is_forced[field] and stepping.tracers.is_positive[field]:
            measure_clear_levels(core, strip, out, field)


@loop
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


@loop
def apply_column_physics(
    core: Core, stepping: Stepping, processes: Switched, step: Step, strip: int, predictor: int
) -> None:
    """Adjust a strip of the new state. fields[predictor] is the best estimate of the result."""
    place = Place((strip, strip, strip), strip, predictor, True)
    adjust_columns(processes, ColumnView(core, stepping, strip, step.end, place), step.dt)
