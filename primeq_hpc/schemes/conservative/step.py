"""The time step: three-stage Runge–Kutta (Wicker and Skamarock 2002), then the noise.

As in the paper's scheme, the stages cross the domain together, each one strip behind the last.
"""

from typing import NamedTuple

import numpy as np

from primeq_hpc.compiler.jit import inline, kernel
from primeq_hpc.compiler.lanes import LANES, Array, Lanes, lane, load, spread, store
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.schemes import strips
from primeq_hpc.schemes.base import SLICE_STEPS
from primeq_hpc.schemes.conservative.limit import fastest_rate, find_wave_speeds
from primeq_hpc.schemes.conservative.model import (
    OMEGA,
    THETA,
    Model,
)
from primeq_hpc.schemes.conservative.sources import (
    condense,
    project,
    push,
    relax,
    temperature_at,
)
from primeq_hpc.schemes.conservative.transport import advect, fill_holes, find_flow
from primeq_hpc.schemes.forcing import Forcing, Noise, bombard, force, strips_between
from primeq_hpc.schemes.strips import Q, Slots, T, U, east_of, ring_slot

STAGES = 3
KICK_EVERY_S = 0.5  # the paper's step, so that a seed is the same noise whatever the step here
_STAGE_TIME = (0.0, 1 / 3, 0.5)
_STAGE_STEP = (1 / 3, 0.5, 1.0)


class Stepping(NamedTuple):
    """What a step needs beyond the model."""

    noise: Noise
    forcing: Forcing
    courant: float  # the share of the longest stable step to take; 0 to take `longest`
    longest: float
    edges: tuple[int, int]  # the columns whose east sides are at x = 0 and x = L
    rain: Array
    heated: Array  # [strip]: the column's mean θ gained from rain and in the sponge
    passed: Array  # [θ q, west east]: what has crossed the ends, times kg/m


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
def kicks_by(t: float) -> int:
    """The number of kicks of the noise up to time t."""
    return int(t / KICK_EVERY_S + 1e-6)


@inline
def count_crossings(stepping: Stepping, strip: int, field: int, carried: Lanes) -> None:
    """Add up what has been carried through an end of the domain that lies in this strip."""
    for end, edge in enumerate(stepping.edges):
        if edge // LANES == strip:
            stepping.passed[field, end] += MASS_PER_HPA * lane(carried, edge % LANES)


@inline
def run_stage(
    model: Model, stepping: Stepping, stage: int, strip: int, t: float, dt: float
) -> None:
    slots, out = slots_of(model, stage, strip), slot_of(model, stage + 1, strip)
    stage_dt = _STAGE_STEP[stage] * dt
    rain = warming = water_flux = spread(0.0)
    find_flow(model, stage, strip, slots)
    theta_flux = advect(model, stage, strip, slots, out, THETA, stage_dt)
    advect(model, stage, strip, slots, out, U, stage_dt)
    if model.moist:
        water_flux = advect(model, stage, strip, slots, out, Q, stage_dt)
    push(model, stage, strip, slots, out, stage_dt)
    if len(stepping.forcing.modes):
        force(model.fields, out, stepping.forcing, strip, t + _STAGE_TIME[stage] * dt, stage_dt)
    if model.moist:
        rain, warming = condense(model, strip, slots[1], out, stage_dt)
    warming = warming + relax(model, strip, out, stage_dt)
    project(model, strip, out)
    if stage == STAGES - 1:  # it alone changes the state
        if model.moist:
            fill_holes(model, out)
        rain = MASS_PER_HPA * rain * load(model.columns.depth, strip)
        store(load(stepping.rain, strip) + rain, stepping.rain, strip)
        store(load(stepping.heated, strip) + warming, stepping.heated, strip)
        count_crossings(stepping, strip, THETA, dt * theta_flux)
        count_crossings(stepping, strip, Q, dt * water_flux)


@kernel
def take_steps(
    model: Model, stepping: Stepping, draws: Array, t: float, until: float
) -> tuple[int, float]:
    """Take a slice of steps that lead evenly to `until`. Returns their number, and the time.

    `draws` begins with the first kick after t.
    """
    last, noise, first_kick = last_strip(model), stepping.noise, kicks_by(t)
    find_wave_speeds(model)  # they change little in a slice
    for step in range(SLICE_STEPS):
        longest = stepping.longest
        if stepping.courant:
            longest = min(longest, stepping.courant / fastest_rate(model))
        if t >= until or not longest > 0.0:  # the second is a blow-up, which the caller finds
            return step, t
        to_go = max(1.0, np.ceil((until - t) / longest - 1e-6))
        dt = (until - t) / to_go
        for front in range(1, last + STAGES):
            for stage in range(max(0, front - last), min(STAGES, front)):
                run_stage(model, stepping, stage, front - stage, t, dt)

        done, t = kicks_by(t), until if to_go == 1.0 else t + dt
        if noise.bombardment.amplitude > 0.0 and kicks_by(t) > done:
            for kick in range(done, kicks_by(t)):
                bombard(model.fields, noise, draws, kick - first_kick)
            for strip in strips_between(noise, noise.bombardment.west, noise.bombardment.east):
                project(model, strip, strip)
    return SLICE_STEPS, t


@kernel
def fill_centres(model: Model, centres: Array, dt: float) -> float:
    """Work out T, q, u and ω at the centres. Returns the Courant number of a step dt."""
    fields = model.fields
    for strip in range(1, last_strip(model) + 1):
        find_flow(model, 0, strip, slots_of(model, 0, strip))
        for level in range(centres.shape[1]):
            u = load(fields, strip, level, U)
            u = 0.5 * (u + east_of(u, load(fields, strip + 1, level, U)))
            store(temperature_at(model, strip, strip, level), centres, strip, level, T)
            store(load(fields, strip, level, Q), centres, strip, level, Q)
            store(u, centres, strip, level, U)
            store(load(model.flow, level, OMEGA), centres, strip, level, strips.OMEGA)
    if not dt:
        return 0.0
    find_wave_speeds(model)
    return dt * fastest_rate(model)
