"""What explicit and split steps share: three Runge–Kutta stages (Wicker and Skamarock 2002)."""

import numpy as np

from primeq_hpc.physics.fields import U
from primeq_hpc.processes.hooks import Step, add_sources, finish_step
from primeq_hpc.schemes.budgets import count_crossing
from primeq_hpc.schemes.conservative.core import THETA, Core, Stepping
from primeq_hpc.schemes.conservative.dynamics import add_pressure_gradient, find_virtual_theta
from primeq_hpc.schemes.conservative.fixer import fill_deficits_from_domain
from primeq_hpc.schemes.conservative.transport import HEAT, TRACER, WIND, advect, find_flow
from primeq_hpc.schemes.conservative.views import DomainView, StripView
from primeq_hpc.schemes.forcing import force
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import LANES, Lanes, lane
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import Slots

STAGES = 3
FINAL = STAGES - 1  # the stage that changes the state
TICK_S = 0.5  # the paper's step, so that a seed is the same noise whatever the step here
STAGE_STEP = (1 / 3, 0.5, 1.0)
_STAGE_TIME = (0.0, 1 / 3, 0.5)


@inline
def last_strip(core: Core) -> int:
    return len(core.reference) - 2


@inline
def ticks_by(t: float) -> int:
    """The number of ticks of the processes' clock up to time t."""
    return int(t / TICK_S + 1e-6)


@inline
def divided_step(stepping: Stepping, longest: float) -> float:
    """The limit under which `divisor` times as many steps are taken between two samples."""
    if stepping.divisor == 1:
        return longest
    steps = max(1.0, np.ceil(stepping.interval / longest - 1e-6))
    return float(stepping.interval / (stepping.divisor * steps))


@inline
def even_step(t: float, until: float, longest: float) -> tuple[float, float]:
    """The longest step that divides the time to go evenly, and the time after it."""
    to_go = max(1.0, np.ceil((until - t) / longest - 1e-6))
    dt = (until - t) / to_go
    return dt, until if to_go == 1.0 else t + dt


@inline
def count_crossings(stepping: Stepping, strip: int, field: int, carried: Lanes) -> None:
    """Add up what has been carried through an end of the domain that lies in this strip."""
    for end, edge in enumerate(stepping.edges):
        if edge // LANES == strip:
            count_crossing(stepping.accounts, end, field, lane(carried, edge % LANES))


@inline
def move_air(
    core: Core, stepping: Stepping, stage: int, strip: int, slots: Slots, out: int, dt: float
) -> None:
    """u and θ′ in fields[out] = the state + the stage's share of dt × the dynamics of `slots`."""
    stage_dt = STAGE_STEP[stage] * dt
    find_flow(core, stage, strip, slots)
    advect(core, stage, strip, slots, strip, out, U, WIND, False, stage_dt)
    flux = advect(core, stage, strip, slots, strip, out, THETA, HEAT, False, stage_dt)
    if stage == FINAL:
        count_crossings(stepping, strip, THETA, dt * flux)
    if len(stepping.tracers.condensates):  # two calls, so that neither inlined loop has a branch
        find_virtual_theta(core, stepping.tracers, strip, slots[1])
        add_pressure_gradient(core, stage, strip, slots, out, True, stage_dt)
    else:
        add_pressure_gradient(core, stage, strip, slots, out, False, stage_dt)


@inline
def carry_tracers(
    core: Core,
    stepping: Stepping,
    stage: int,
    strip: int,
    slots: Slots,
    base: int,
    out: int,
    dt: float,
) -> None:
    """The other fields in fields[out] = fields[base] + their advection by `core.flow`."""
    stage_dt = STAGE_STEP[stage] * dt
    for field in stepping.tracers.fields:
        is_positive = stepping.tracers.is_positive[field]
        flux = advect(core, stage, strip, slots, base, out, field, TRACER, is_positive, stage_dt)
        if stage == FINAL:
            count_crossings(stepping, strip, field, dt * flux)


@inline
def add_forcing_and_sources(
    stepping: Stepping, processes: Switched, view: StripView, stage: int, t: float, dt: float
) -> None:
    stage_dt = STAGE_STEP[stage] * dt
    if len(stepping.forcing.modes):
        stage_t = t + _STAGE_TIME[stage] * dt
        force(view.core.fields, view.changed, stepping.forcing, view.number, stage_t, stage_dt)
    add_sources(processes, view, stage_dt)


@inline
def end_step(
    core: Core, stepping: Stepping, processes: Switched, t: float, next_t: float, dt: float
) -> None:
    fill_deficits_from_domain(core, stepping.tracers)
    step = Step(dt, ticks_by(t), ticks_by(next_t), TICK_S)
    finish_step(processes, DomainView(core, stepping.accounts), step)
