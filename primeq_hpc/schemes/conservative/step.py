"""The time step: three-stage Runge–Kutta (Wicker and Skamarock 2002), with the processes.

As in the paper's scheme, the stages cross the domain together, each one strip behind the last.
Once the last stage has passed a strip nothing reads it again in that step, so its column
physics follows at once, while it is still in the cache.
"""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import T, U
from primeq_hpc.processes.hooks import Step, add_sources, adjust_columns, apply_damping, finish_step
from primeq_hpc.schemes.base import SLICE_STEPS
from primeq_hpc.schemes.budgets import Accounts, count_crossing
from primeq_hpc.schemes.conservative.dynamics import (
    add_pressure_gradient,
    find_virtual_theta,
    project,
    relax_at_sides,
)
from primeq_hpc.schemes.conservative.limit import fastest_rate, find_wave_speeds
from primeq_hpc.schemes.conservative.model import OMEGA, THETA, Model, Tracers
from primeq_hpc.schemes.conservative.transport import (
    HEAT,
    TRACER,
    WIND,
    advect,
    find_flow,
    keep_positive,
)
from primeq_hpc.schemes.conservative.views import DomainView, StripView, temperature_at
from primeq_hpc.schemes.forcing import Forcing, force
from primeq_hpc.simd.jit import inline, kernel
from primeq_hpc.simd.lanes import LANES, Lanes, lane, load, store
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import Slots, east_of, ring_slot

STAGES = 3
TICK_S = 0.5  # the paper's step, so that a seed is the same noise whatever the step here
_STAGE_TIME = (0.0, 1 / 3, 0.5)
_STAGE_STEP = (1 / 3, 0.5, 1.0)


class Stepping(NamedTuple):
    """What a step needs beyond the model."""

    tracers: Tracers
    forcing: Forcing
    courant: float  # the share of the longest stable step to take; 0 to take `longest`
    longest: float
    edges: tuple[int, int]  # the columns whose east sides are at x = 0 and x = L
    accounts: Accounts


@inline
def last_strip(model: Model) -> int:
    return len(model.reference) - 2


@inline
def slot_of(model: Model, stage: int, strip: int) -> int:
    """Where the input of a stage is kept. The ghost strips never change."""
    if stage % STAGES == 0 or not 0 < strip <= last_strip(model):
        return strip
    return ring_slot(len(model.reference), stage, strip)


@inline
def slots_of(model: Model, stage: int, strip: int) -> Slots:
    west, east = slot_of(model, stage, strip - 1), slot_of(model, stage, strip + 1)
    return west, slot_of(model, stage, strip), east


@inline
def ticks_by(t: float) -> int:
    """The number of ticks of the processes' clock up to time t."""
    return int(t / TICK_S + 1e-6)


@inline
def count_crossings(stepping: Stepping, strip: int, field: int, carried: Lanes) -> None:
    """Add up what has been carried through an end of the domain that lies in this strip."""
    for end, edge in enumerate(stepping.edges):
        if edge // LANES == strip:
            count_crossing(stepping.accounts, end, field, lane(carried, edge % LANES))


@inline
def run_stage(
    model: Model,
    stepping: Stepping,
    processes: Switched,
    stage: int,
    strip: int,
    t: float,
    dt: float,
) -> None:
    slots, out = slots_of(model, stage, strip), slot_of(model, stage + 1, strip)
    stage_dt, tracers = _STAGE_STEP[stage] * dt, stepping.tracers
    is_final = stage == STAGES - 1  # it alone changes the state

    find_flow(model, stage, strip, slots)
    advect(model, stage, strip, slots, out, U, WIND, False, stage_dt)
    flux = advect(model, stage, strip, slots, out, THETA, HEAT, False, stage_dt)
    if is_final:
        count_crossings(stepping, strip, THETA, dt * flux)
    for field in tracers.fields:
        is_positive = tracers.is_positive[field]
        flux = advect(model, stage, strip, slots, out, field, TRACER, is_positive, stage_dt)
        if is_final:
            count_crossings(stepping, strip, field, dt * flux)

    if len(tracers.condensates):  # two calls, so that neither inlined loop has a branch
        find_virtual_theta(model, tracers, strip, slots[1])
        add_pressure_gradient(model, stage, strip, slots, out, True, stage_dt)
    else:
        add_pressure_gradient(model, stage, strip, slots, out, False, stage_dt)
    if len(stepping.forcing.modes):
        force(model.fields, out, stepping.forcing, strip, t + _STAGE_TIME[stage] * dt, stage_dt)
    from_input = StripView(model, stepping.accounts, strip, slots, out, is_final)
    add_sources(processes, from_input, stage_dt)

    result = StripView(model, stepping.accounts, strip, (out, out, out), out, is_final)
    relax_at_sides(model, strip, out, stage_dt)
    apply_damping(processes, result, stage_dt)
    project(model, strip, out)
    if is_final:
        keep_positive(model, tracers, out)
        adjust_columns(processes, result, dt)


@kernel
def take_steps(
    model: Model, stepping: Stepping, processes: Switched, t: float, until: float
) -> tuple[int, float]:
    """Take a slice of steps that lead evenly to `until`. Returns their number, and the time."""
    last = last_strip(model)
    if stepping.courant:
        find_wave_speeds(model)  # they change little in a slice
    for step in range(SLICE_STEPS):
        if t >= until:
            return step, t
        longest = stepping.longest
        if stepping.courant:
            longest = min(longest, stepping.courant / fastest_rate(model))
        if not longest > 0.0:  # a blow-up, which the caller finds
            return step, t
        to_go = max(1.0, np.ceil((until - t) / longest - 1e-6))
        dt = (until - t) / to_go
        for front in range(1, last + STAGES):
            for stage in range(max(0, front - last), min(STAGES, front)):
                run_stage(model, stepping, processes, stage, front - stage, t, dt)

        first_tick = ticks_by(t)
        t = until if to_go == 1.0 else t + dt
        domain = DomainView(model, stepping.accounts)
        finish_step(processes, domain, Step(dt, first_tick, ticks_by(t), TICK_S))
    return SLICE_STEPS, t


@kernel
def fill_centres(model: Model, centres: Array, dt: float) -> float:
    """Work out the fields and ω at the centres. Returns the Courant number of a step dt."""
    fields, count = model.fields, model.fields.shape[2]
    for strip in range(1, last_strip(model) + 1):
        find_flow(model, 0, strip, slots_of(model, 0, strip))
        for level in range(centres.shape[1]):
            for field in range(count):
                store(load(fields, strip, level, field), centres, strip, level, field)
            u = load(fields, strip, level, U)
            u_east = east_of(u, load(fields, strip + 1, level, U))
            store(0.5 * (u + u_east), centres, strip, level, U)
            store(temperature_at(model, strip, strip, level), centres, strip, level, T)
            store(load(model.flow, level, OMEGA), centres, strip, level, count)
    if not dt:
        return 0.0
    find_wave_speeds(model)
    return dt * fastest_rate(model)
