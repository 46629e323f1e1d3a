"""The time step, from top to bottom. docs/development.md walks through it."""

from typing import Protocol

import numpy as np

from primeq_hpc.processes.hooks import Step, begin_step, finish_step
from primeq_hpc.schemes.base import SLICE_STEPS
from primeq_hpc.schemes.conservative.clear_air import find_clear_air
from primeq_hpc.schemes.conservative.core import Core, Stepping, last_strip
from primeq_hpc.schemes.conservative.fixer import fill_deficits_from_domain
from primeq_hpc.schemes.conservative.views import DomainView
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import load, spread, store
from primeq_hpc.simd.methods import Switched, compiled_interface

TICK_S = 0.5  # the paper's step, so that a seed is the same noise whatever the step here
REJECTED = -1
_MOST_REJECTIONS = 12
_SLICE_SMALL_STEPS = 12 * SLICE_STEPS


@compiled_interface
class Stages(Protocol):
    """The compiled part of a stepper: a named tuple of its own arrays, with these methods."""

    def begin_slice(self, core: Core, stepping: Stepping) -> None:
        """Find how fast the gravity waves are, which changes little in a slice."""

    def stable_step(self, core: Core, stepping: Stepping) -> float:
        """The longest step to take. It is infinite if `dt_s` is given, and 0 after a blow-up."""

    def run_stages(
        self, core: Core, stepping: Stepping, processes: Switched, step: Step, may_reject: bool
    ) -> int:
        """Advance the state through the stages and the column physics.

        Returns the number of small steps. It may instead return REJECTED and leave the state as
        it was, if the step proves too long.
        """

    def project_wind_changes(self, core: Core, stepping: Stepping) -> None:
        """Make what processes have done to u since the stages conserve mass."""


@inline
def take_steps(
    core: Core, stepping: Stepping, stages: Stages, processes: Switched, t: float, until: float
) -> tuple[int, int, float]:
    """Take a slice of steps towards `until`. Returns the steps, the small steps and the time."""
    stages.begin_slice(core, stepping)
    steps = small_steps = rejections = 0
    least = 0.0
    while t < until and steps < stepping.most_steps and small_steps < _SLICE_SMALL_STEPS:
        stable = stages.stable_step(core, stepping)
        if not stable > 0.0:  # a blow-up, which the caller finds
            break
        step = choose_step(stepping, max(stable, least), t, until)
        find_clear_air(core, stepping.tracers)
        begin_step(processes, step.start, step.end)
        taken = stages.run_stages(core, stepping, processes, step, rejections < _MOST_REJECTIONS)
        if taken == REJECTED:
            # The speeds of a step that was far too long say little, so it is halved at most.
            rejections, least = rejections + 1, 0.5 * step.dt
            continue
        fill_deficits_from_domain(core, stepping.tracers)
        finish_step(processes, DomainView(core, stepping, step.end), step)
        stages.project_wind_changes(core, stepping)
        keep_wind_forces(core, stepping, step.dt)
        steps, small_steps, rejections, least, t = steps + 1, small_steps + taken, 0, 0.0, step.end
    return steps, small_steps, t


@inline
def ticks_by(t: float) -> int:
    """The number of ticks of the processes' clock up to time t."""
    return int(t / TICK_S + 1e-6)


@inline
def steps_to_cover(interval: float, longest: float) -> float:
    return float(max(1.0, np.ceil(interval / longest - 1e-6)))


@inline
def choose_step(stepping: Stepping, stable: float, t: float, until: float) -> Step:
    """The longest step within the limits that divides the time to `until` evenly."""
    longest = min(stepping.longest, stable)
    if stepping.divisor > 1:  # that many times as many steps are taken between two samples
        undivided = steps_to_cover(stepping.interval, longest)
        longest = stepping.interval / (stepping.divisor * undivided)
    to_go = steps_to_cover(until - t, longest)
    dt = (until - t) / to_go
    end = until if to_go == 1.0 else t + dt
    return Step(t, end, dt, ticks_by(t), ticks_by(end), TICK_S)


@inline
def keep_wind_forces(core: Core, stepping: Stepping, dt: float) -> None:
    """Keep for the drag how fast processes changed each column's mean u outside the stages."""
    changes = stepping.wind_changes
    for strip in range(1, last_strip(core) + 1):
        store(load(changes.in_this_step, strip) * (1.0 / dt), changes.last_rate, strip)
        store(spread(0.0), changes.in_this_step, strip)
