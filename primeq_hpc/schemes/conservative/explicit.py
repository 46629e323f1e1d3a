"""`stepping: explicit`: one step for everything, as short as the gravity waves need.

As in the paper's scheme, the stages cross the domain together, each one strip behind the last.
Once the last stage has passed a strip nothing reads it again in that step, so its column
physics follows at once, while it is still in the cache.
"""

from primeq_hpc.processes.hooks import adjust_columns, begin_step
from primeq_hpc.schemes.base import SLICE_STEPS
from primeq_hpc.schemes.conservative.core import Core, Stepping
from primeq_hpc.schemes.conservative.dynamics import damp_aloft, project, relax_at_sides
from primeq_hpc.schemes.conservative.fixer import keep_positive
from primeq_hpc.schemes.conservative.limit import fastest_rate, find_wave_speeds
from primeq_hpc.schemes.conservative.stage import (
    FINAL,
    STAGE_STEP,
    STAGES,
    add_forcing_and_sources,
    carry_tracers,
    divided_step,
    end_step,
    even_step,
    last_strip,
    move_air,
)
from primeq_hpc.schemes.conservative.views import StripView
from primeq_hpc.simd.jit import inline, kernel
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import Slots, ring_slot


@inline
def slot_of(core: Core, stage: int, strip: int) -> int:
    """Where the input of a stage is kept. The ghost strips never change."""
    if stage % STAGES == 0 or not 0 < strip <= last_strip(core):
        return strip
    return ring_slot(len(core.reference), stage, strip)


@inline
def slots_of(core: Core, stage: int, strip: int) -> Slots:
    west, east = slot_of(core, stage, strip - 1), slot_of(core, stage, strip + 1)
    return west, slot_of(core, stage, strip), east


@inline
def run_stage(
    core: Core,
    stepping: Stepping,
    processes: Switched,
    stage: int,
    strip: int,
    t: float,
    dt: float,
) -> None:
    slots, out = slots_of(core, stage, strip), slot_of(core, stage + 1, strip)
    stage_dt, is_final = STAGE_STEP[stage] * dt, stage == FINAL

    move_air(core, stepping, stage, strip, slots, out, dt)
    carry_tracers(core, stepping, stage, strip, slots, strip, out, dt)
    from_input = StripView(core, stepping.accounts, strip, slots, out, slots[1], is_final)
    add_forcing_and_sources(stepping, processes, from_input, stage, t, dt)

    for field in range(core.fields.shape[2]):
        relax_at_sides(core, strip, out, field, stage_dt)
    damp_aloft(core, stepping, strip, out, stage_dt, is_final)
    project(core, strip, out)
    if is_final:
        keep_positive(core, stepping.tracers, strip)
        result = StripView(core, stepping.accounts, strip, (out, out, out), out, out, True)
        adjust_columns(processes, result, dt)


@kernel
def take_steps(
    core: Core, stepping: Stepping, processes: Switched, t: float, until: float
) -> tuple[int, float]:
    """Take a slice of steps that lead evenly to `until`. Returns their number, and the time."""
    last = last_strip(core)
    if stepping.courant:
        find_wave_speeds(core)  # they change little in a slice
    for step in range(SLICE_STEPS):
        if t >= until:
            return step, t
        longest = stepping.longest
        if stepping.courant:
            longest = min(longest, stepping.courant / fastest_rate(core, 1.0))
        if not longest > 0.0:  # a blow-up, which the caller finds
            return step, t
        dt, next_t = even_step(t, until, divided_step(stepping, longest))
        begin_step(processes, t, next_t)
        for front in range(1, last + STAGES):
            for stage in range(max(0, front - last), min(STAGES, front)):
                run_stage(core, stepping, processes, stage, front - stage, t, dt)
        end_step(core, stepping, processes, t, next_t, dt)
        t = next_t
    return SLICE_STEPS, t
