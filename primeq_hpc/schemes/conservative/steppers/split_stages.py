"""The stages of a split step.

As Wicker and Skamarock (2002) do for sound, each Runge–Kutta stage works out its tendencies once,
takes small steps from the state with those held fixed, and then carries the tracers with the small
steps' mean flow.
"""

import math
from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.processes.hooks import Step
from primeq_hpc.schemes.budgets import count_gain
from primeq_hpc.schemes.conservative.clear_air import copy_field
from primeq_hpc.schemes.conservative.core import (
    STAGES,
    THETA,
    Core,
    Stepping,
    last_strip,
    slot_of,
    slots_of,
)
from primeq_hpc.schemes.conservative.limit import find_wave_speeds, largest, limiting_flow
from primeq_hpc.schemes.conservative.projection import project, project_changed_strips
from primeq_hpc.schemes.conservative.stage import (
    FINAL,
    Stage,
    advect_tracers,
    apply_all_tendencies,
    apply_damping,
    apply_dynamics,
    apply_sources,
    count_crossings,
    stage_of,
)
from primeq_hpc.schemes.conservative.steppers import small_steps
from primeq_hpc.schemes.conservative.steppers.adjustment import (
    OF_ALL,
    OF_THETA,
    OF_TRACERS,
    Adjustment,
    add_last_adjustment,
    finish_columns,
)
from primeq_hpc.schemes.conservative.steppers.small_steps import SPONGE_HEATING, SmallSteps
from primeq_hpc.schemes.conservative.time_step import REJECTED, take_steps
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, kernel, loop
from primeq_hpc.simd.lanes import LANES, load, store
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import Slots

# In a longer step than this many small ones, nearly all the time would go to those.
MOST_SMALL_STEPS = 36
_BLOCK = 3  # strips that a phase takes at a time, so that the next finds them in the cache


class SplitStage(NamedTuple):
    """A stage with its small steps."""

    step: Step
    stage: Stage
    small_steps: int
    dtau: float  # the length of each


@bundle
class SplitStages(NamedTuple):
    """Each stage crosses the whole domain before the next begins."""

    courant: float  # the share of the longest stable step to take; 0 if `dt_s` is given
    small: SmallSteps
    adjustment: Adjustment
    flow_speeds: Array  # [strip]: `limiting_flow` half way through the last step
    small_courant: float
    needs_mean_flow: bool  # everywhere; near the ends the budget of θ needs it anyway

    def begin_slice(self, core: Core, stepping: Stepping) -> None:
        find_wave_speeds(core, stepping.waves)

    def stable_step(self, core: Core, stepping: Stepping) -> float:
        longest_small = longest_small_step(self, core, stepping)
        if not self.courant:
            return math.inf if longest_small > 0.0 else 0.0
        of_flow = self.courant * core.dx / largest(self.flow_speeds)
        return min(of_flow, MOST_SMALL_STEPS * longest_small)

    def run_stages(
        self, core: Core, stepping: Stepping, processes: Switched, step: Step, may_reject: bool
    ) -> int:
        longest_small, total = longest_small_step(self, core, stepping) / stepping.divisor, 0
        for number in range(STAGES):
            stage = stage_of(core, step, number)
            if stage.is_final and self.courant:
                find_flow_speeds(core, self.flow_speeds)
                if may_reject and step.dt * largest(self.flow_speeds) > core.dx:
                    return REJECTED
            if number < core.method.small_steps_from:
                run_explicit_stage(core, stepping, self, processes, stage)
                continue
            count = max(1, math.ceil(stage.dt / longest_small - 1e-6))
            split = SplitStage(step, stage, count, stage.dt / count)
            run_stage(core, stepping, self, processes, split)
            total += count
        return total

    def project_wind_changes(self, core: Core, stepping: Stepping) -> None:
        project_changed_strips(core, stepping)


@kernel
def take_split_steps(
    core: Core, stepping: Stepping, stages: SplitStages, processes: Switched, t: float, until: float
) -> tuple[int, int, float]:
    return take_steps(core, stepping, stages, processes, t, until)


@inline
def run_stage(
    core: Core, stepping: Stepping, stages: SplitStages, processes: Switched, split: SplitStage
) -> None:
    """Its phases cross the domain together, each one strip behind the last."""
    last, phases = last_strip(core), split.small_steps + 2
    small_steps.set_sponge(core, stages.small, split.dtau)
    for front in range(1, last + phases, _BLOCK):
        for phase in range(phases):
            for strip in range(max(1, front - phase), min(last + 1, front - phase + _BLOCK)):
                if phase == 0:
                    find_slow_tendencies(core, stepping, stages, processes, split, strip)
                elif phase <= split.small_steps:
                    take_small_step(core, stepping, stages, split, strip)
                else:
                    complete_stage(core, stepping, stages, processes, split, strip)


@inline
def run_explicit_stage(
    core: Core, stepping: Stepping, stages: SplitStages, processes: Switched, stage: Stage
) -> None:
    for strip in range(1, last_strip(core) + 1):
        out = slot_of(core, stage.number + 1, strip)
        apply_all_tendencies(core, stepping, processes, stage, strip, out)
        add_last_adjustment(core, stages.adjustment, strip, out, OF_ALL, stage.dt)
        project(core, strip, out)


@inline
def find_slow_tendencies(
    core: Core,
    stepping: Stepping,
    stages: SplitStages,
    processes: Switched,
    split: SplitStage,
    strip: int,
) -> None:
    """Work out the tendencies of the stage's input, which the small steps hold fixed."""
    stage = split.stage
    moved = tendency_slot(core, stage, strip)
    apply_dynamics(core, stepping, stage, strip, moved)
    add_last_adjustment(core, stages.adjustment, strip, moved, OF_THETA, stage.dt)
    for field in stepping.tracers.fields:
        if stepping.tracers.is_forced[field]:
            copy_field(core, strip, moved, field)
    apply_sources(core, stepping, processes, stage, strip, moved)
    slots, place = slots_of(core, stage.number, strip), place_of(core, split, strip)
    small_steps.begin(core, stages.small, strip, slots, moved, place, split.small_steps, split.dtau)


@inline
def take_small_step(
    core: Core, stepping: Stepping, stages: SplitStages, split: SplitStage, strip: int
) -> None:
    small, places = stages.small, places_of(core, split, strip)
    is_near_an_end = strip <= stepping.edges[0] // LANES + 1 or strip >= stepping.edges[1] // LANES
    is_summed = stages.needs_mean_flow or is_near_an_end
    small_steps.advance(small, core.levels.thickness, strip, places, split.dtau, is_summed)
    if split.stage.is_final:
        small_steps.count_sponge_heating(core, small, places[1])


@inline
def complete_stage(
    core: Core,
    stepping: Stepping,
    stages: SplitStages,
    processes: Switched,
    split: SplitStage,
    strip: int,
) -> None:
    """Take u and θ′ from the small steps, and carry the tracers with their mean flow."""
    stage, small, places = split.stage, stages.small, places_of(core, split, strip)
    slots, out = slots_of(core, stage.number, strip), slot_of(core, stage.number + 1, strip)
    moved = tendency_slot(core, stage, strip)
    small_steps.end(core, small, strip, slots, out, places[1])
    if stages.needs_mean_flow:
        small_steps.find_mean_flow(core, small, strip, slots, places, split.small_steps)
    advect_tracers(core, stepping, stage, strip, moved, out)
    add_last_adjustment(core, stages.adjustment, strip, out, OF_TRACERS, stage.dt)
    for field in stepping.tracers.fields:
        apply_damping(core, stepping, stage, strip, out, field)
    if not stage.is_final:
        return

    count_gain(stepping.accounts, strip, THETA, load(small.columns, places[1], SPONGE_HEATING))
    if strip in (stepping.edges[0] // LANES, stepping.edges[1] // LANES):
        heat = small_steps.heat_carried(core, small, strip, slots, places)
        count_crossings(stepping, strip, THETA, split.dtau * heat)

    finish_columns(core, stepping, stages.adjustment, processes, split.step, strip)


@inline
def longest_small_step(stages: SplitStages, core: Core, stepping: Stepping) -> float:
    return stages.small_courant * core.dx / math.sqrt(largest(stepping.waves.squared_speeds))


@loop
def find_flow_speeds(core: Core, flow_speeds: Array) -> None:
    """Of the final stage's input, which is the flow that it will carry things with."""
    for strip in range(1, last_strip(core) + 1):
        speeds = limiting_flow(core, strip, slots_of(core, FINAL, strip))
        store(speeds * load(core.columns.inside, strip), flow_speeds, strip)


@inline
def tendency_slot(core: Core, stage: Stage, strip: int) -> int:
    """Where a stage adds its slow tendencies to the state: in its output, if that is a copy."""
    return slot_of(core, 1 if stage.is_final else stage.number + 1, strip)


@inline
def place_of(core: Core, split: SplitStage, strip: int) -> int:
    """A strip's place in the ring of `SmallSteps`."""
    if not 0 < strip <= last_strip(core):
        return 0
    return 1 + (strip - 1) % (split.small_steps + _BLOCK + 2)


@inline
def places_of(core: Core, split: SplitStage, strip: int) -> Slots:
    west, east = place_of(core, split, strip - 1), place_of(core, split, strip + 1)
    return west, place_of(core, split, strip), east
