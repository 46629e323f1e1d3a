"""`stepping: split`: long steps for the flow, and small ones for gravity waves.

As Wicker and Skamarock (2002) do for sound, each Runge–Kutta stage works out its tendencies once,
takes small steps from the state with those held fixed, and then carries the tracers with the small
steps' mean flow. These phases cross the domain together, each one strip behind the last.
"""

import math
from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.processes.hooks import begin_step
from primeq_hpc.schemes.base import SLICE_STEPS
from primeq_hpc.schemes.budgets import count_gain
from primeq_hpc.schemes.conservative import small_steps
from primeq_hpc.schemes.conservative.adjustment import Adjustment, add_last_adjustment, adjust_anew
from primeq_hpc.schemes.conservative.core import THETA, Core, Stepping
from primeq_hpc.schemes.conservative.dynamics import damp_aloft, relax_at_sides
from primeq_hpc.schemes.conservative.limit import find_wave_speeds, largest, limiting_flow
from primeq_hpc.schemes.conservative.small_steps import DAMPED, SmallSteps
from primeq_hpc.schemes.conservative.stage import (
    FINAL,
    STAGE_STEP,
    STAGES,
    add_forcing_and_sources,
    carry_tracers,
    count_crossings,
    divided_step,
    end_step,
    even_step,
    last_strip,
    move_air,
)
from primeq_hpc.schemes.conservative.views import StripView
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, kernel, loop
from primeq_hpc.simd.lanes import LANES, load, store
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import Slots

# In a longer step than this many small ones, nearly all the time would go to those.
MOST_SMALL_STEPS = 36
_BLOCK = 3  # strips that a phase takes at a time, so that the next finds them in the cache
_RETRIES = 12
SLICE_SMALL_STEPS = 12 * SLICE_STEPS


@bundle
class Split(NamedTuple):
    """What split steps need besides."""

    small: SmallSteps
    adjustment: Adjustment
    flow_speeds: Array  # [strip]: `limiting_flow` half way through the last step
    small_courant: float
    needs_mean_flow: bool  # everywhere; near the ends the budget of θ needs it anyway


class Stage(NamedTuple):
    """One stage of the step from t."""

    number: int
    t: float
    dt: float  # of the whole step
    small_steps: int
    dtau: float  # of each


@inline
def slots_of(core: Core, stage: int, strip: int) -> Slots:
    """Where the input of a stage is kept: a whole copy of the domain, with its ghosts, for each."""
    slot = stage % STAGES * len(core.reference) + strip
    return slot - 1, slot, slot + 1


@inline
def moved_slot(core: Core, stage: int, strip: int) -> int:
    """Where a stage gathers its tendencies: in its output, unless that is the state."""
    return slots_of(core, 1 if stage == FINAL else stage + 1, strip)[1]


@inline
def place_of(core: Core, stage: Stage, strip: int) -> int:
    if not 0 < strip <= last_strip(core):
        return 0
    return 1 + (strip - 1) % (stage.small_steps + _BLOCK + 2)


@inline
def places_of(core: Core, stage: Stage, strip: int) -> Slots:
    west, east = place_of(core, stage, strip - 1), place_of(core, stage, strip + 1)
    return west, place_of(core, stage, strip), east


@inline
def prepare(
    core: Core, stepping: Stepping, split: Split, processes: Switched, stage: Stage, strip: int
) -> None:
    """Work out the tendencies of the stage's input."""
    number, fields, small = stage.number, core.fields, split.small
    slots, moved = slots_of(core, number, strip), moved_slot(core, number, strip)
    move_air(core, stepping, number, strip, slots, moved, stage.dt)
    if len(split.adjustment.fields):
        add_last_adjustment(core, split.adjustment, strip, moved, STAGE_STEP[number] * stage.dt)
    else:
        for field in stepping.tracers.fields:
            for level in range(fields.shape[1]):
                store(load(fields, strip, level, field), fields, moved, level, field)
    from_input = StripView(core, stepping.accounts, strip, slots, moved, slots[1], number == FINAL)
    add_forcing_and_sources(stepping, processes, from_input, number, stage.t, stage.dt)
    place = place_of(core, stage, strip)
    small_steps.begin(core, small, strip, slots, moved, place, stage.small_steps, stage.dtau)


@inline
def take_small_step(core: Core, stepping: Stepping, split: Split, stage: Stage, strip: int) -> None:
    places = places_of(core, stage, strip)
    is_near_an_end = strip <= stepping.edges[0] // LANES + 1 or strip >= stepping.edges[1] // LANES
    is_summed = split.needs_mean_flow or is_near_an_end
    small_steps.take_small_step(
        split.small, core.levels.thickness, strip, places, stage.dtau, is_summed
    )
    if stage.number == FINAL:
        small_steps.count_damping(core, split.small, places[1])


@inline
def complete(
    core: Core, stepping: Stepping, split: Split, processes: Switched, stage: Stage, strip: int
) -> None:
    """Take up the small steps' result, and carry the tracers."""
    number, small, places = stage.number, split.small, places_of(core, stage, strip)
    slots, out = slots_of(core, number, strip), slots_of(core, number + 1, strip)[1]
    stage_dt, moved = STAGE_STEP[number] * stage.dt, moved_slot(core, number, strip)
    small_steps.end(core, small, strip, slots, out, places[1])
    if split.needs_mean_flow:
        small_steps.find_mean_flow(core, small, strip, slots, places, stage.small_steps)
    carry_tracers(core, stepping, number, strip, slots, moved, out, stage.dt)
    for field in stepping.tracers.fields:
        relax_at_sides(core, strip, out, field, stage_dt)
    damp_aloft(core, stepping, strip, out, stage_dt, number == FINAL)
    if number != FINAL:
        return
    count_gain(stepping.accounts, strip, THETA, load(small.columns, places[1], DAMPED))
    if strip in (stepping.edges[0] // LANES, stepping.edges[1] // LANES):
        heat = small_steps.heat_carried(core, small, strip, slots, places)
        count_crossings(stepping, strip, THETA, stage.dtau * heat)
    adjust_anew(core, stepping, split.adjustment, processes, strip, moved, stage.dt)


@inline
def run_stage(
    core: Core, stepping: Stepping, split: Split, processes: Switched, stage: Stage
) -> None:
    last, phases = last_strip(core), stage.small_steps + 2
    small_steps.set_sponge(core, split.small, stage.dtau)
    for front in range(1, last + phases, _BLOCK):
        for phase in range(phases):
            for strip in range(max(1, front - phase), min(last + 1, front - phase + _BLOCK)):
                if phase == 0:
                    prepare(core, stepping, split, processes, stage, strip)
                elif phase <= stage.small_steps:
                    take_small_step(core, stepping, split, stage, strip)
                else:
                    complete(core, stepping, split, processes, stage, strip)


@loop
def find_flow_speeds(core: Core, split: Split) -> None:
    """Of the final stage's input, which is the flow that it will carry things with."""
    for strip in range(1, last_strip(core) + 1):
        _, slot, east_slot = slots_of(core, FINAL, strip)
        speeds = limiting_flow(core, strip, slot, east_slot)
        store(speeds * load(core.columns.inside, strip), split.flow_speeds, strip)


@inline
def try_step(
    core: Core,
    stepping: Stepping,
    split: Split,
    processes: Switched,
    t: float,
    dt: float,
    longest_small: float,
    may_fail: bool,
) -> int:
    """Returns the number of small steps; or 0, with the state as it was, if the flow outgrew dt."""
    total = 0
    for number in range(STAGES):
        if number == FINAL and stepping.courant:
            find_flow_speeds(core, split)
            if may_fail and dt * largest(split.flow_speeds) > core.dx:
                return 0
        stage_dt = STAGE_STEP[number] * dt
        count = max(1, math.ceil(stage_dt / longest_small - 1e-6))
        run_stage(core, stepping, split, processes, Stage(number, t, dt, count, stage_dt / count))
        total += count
    return total


@kernel
def take_split_steps(
    core: Core, stepping: Stepping, split: Split, processes: Switched, t: float, until: float
) -> tuple[int, int, float]:
    """Take a slice of steps towards `until`. Returns the long and small steps, and the time."""
    find_wave_speeds(core)  # they change little in a slice
    longest_small = split.small_courant * core.dx / math.sqrt(largest(core.waves))
    steps = small = failures = 0
    dt = 0.0
    while t < until and steps < SLICE_STEPS and small < SLICE_SMALL_STEPS:
        longest = stepping.longest
        if stepping.courant:
            of_flow = stepping.courant * core.dx / largest(split.flow_speeds)
            if failures:  # the speeds of a step that was far too long say little
                of_flow = max(of_flow, 0.5 * dt)
            longest = min(longest, of_flow, MOST_SMALL_STEPS * longest_small)
        if not (longest > 0.0 and longest_small > 0.0):  # a blow-up, which the caller finds
            break
        dt, next_t = even_step(t, until, divided_step(stepping, longest))
        may_fail, dtau = failures < _RETRIES, longest_small / stepping.divisor
        begin_step(processes, t, next_t)
        taken = try_step(core, stepping, split, processes, t, dt, dtau, may_fail)
        if not taken:
            failures += 1
            continue
        end_step(core, stepping, processes, t, next_t, dt)
        steps, small, failures, t = steps + 1, small + taken, 0, next_t
    return steps, small, t
