"""The time step: classical Runge–Kutta, then the averaging and the processes that follow it.

The projection is local to a column, so a stage needs only three strips of the stage before.
All four stages therefore cross the domain together, each one strip behind the last, and the
stages' values live in small rings that stay in the cache.
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.processes.hooks import Step, add_sources, finish_step
from primeq_hpc.schemes.budgets import EAST, WEST, Accounts, count_crossing
from primeq_hpc.schemes.forcing import Forcing, force
from primeq_hpc.schemes.paper.stage import (
    OMEGA,
    Core,
    between,
    east_flux,
    east_side,
    inflows,
    last_transport,
    project,
    transport,
    water_flux,
    wind_sum,
)
from primeq_hpc.schemes.paper.views import DomainView, StripView
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, kernel, loop
from primeq_hpc.simd.lanes import LANES, Lanes, lane, load, maximum, spread, store
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import RING, Slots, ring_slot, west_of

STAGES = 4
_STAGE_TIME = (0.0, 0.5, 0.5, 1.0)
_STAGE_STEP = (0.5, 0.5, 1.0, 1 / 6)
_STAGE_WEIGHT = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


@bundle
class Stepping(NamedTuple):
    """What a step needs beyond the core."""

    forcing: Forcing
    average_u_every: int
    average_t_every: int
    last_ghost: int  # the column whose east side is at x = 0
    accounts: Accounts


@inline
def last_strip(core: Core) -> int:
    return len(core.averaging) - 2


@inline
def slot_of(core: Core, stage: int, strip: int) -> int:
    """Where the input of a stage is kept. The output of the last stage is the new state."""
    if stage % STAGES == 0 or strip == 0:
        return strip
    return ring_slot(len(core.averaging), stage, strip, RING)


@inline
def slots_of(core: Core, stage: int, strip: int) -> Slots:
    return (
        slot_of(core, stage, strip - 1),
        slot_of(core, stage, strip),
        slot_of(core, stage, strip + 1),
    )


@loop
def copy_outflow(core: Core, stage: int) -> None:
    """The boundary condition at x = L: the ghosts repeat the last column."""
    _, last, ghost = slots_of(core, stage, last_strip(core))
    for level in range(core.fields.shape[1]):
        for field in (T, Q, U):
            value = spread(lane(load(core.fields, last, level, field), LANES - 1))
            store(value, core.fields, ghost, level, field)


@inline
def count_water_at_ends(
    core: Core, stepping: Stepping, strip: int, slots: Slots, dt: float
) -> None:
    """Add up what a stage carries through an end of the domain, if the strip is next to one."""
    if strip == 1:
        edge, column = divmod(stepping.last_ghost, LANES)
        flux = water_flux(core, edge, slots[edge], slots[edge + 1])
        count_crossing(stepping.accounts, WEST, Q, dt * lane(flux, column))
    if strip == last_strip(core):
        flux = water_flux(core, strip, slots[1], slots[2])
        count_crossing(stepping.accounts, EAST, Q, dt * lane(flux, LANES - 1))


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
    stage_dt = _STAGE_STEP[stage] * dt
    if stage == STAGES - 1:
        stages = slot_of(core, 1, strip), slot_of(core, 2, strip), slots[1]
        u_sum = last_transport(core, stage, strip, slots, stages, stage_dt)
    else:
        u_sum = transport(core, stage, strip, slots, out, stage_dt)
    if len(stepping.forcing.modes):
        force(core.fields, out, stepping.forcing, strip, t + _STAGE_TIME[stage] * dt, stage_dt)
        u_sum = wind_sum(core.fields, out)
    project(core, strip, out, u_sum)
    weight = _STAGE_WEIGHT[stage] / _STAGE_STEP[stage]
    from_input = StripView(core, stepping.accounts, strip, slots[1], out, weight)
    add_sources(processes, from_input, stage_dt)
    if core.moist:
        count_water_at_ends(core, stepping, strip, slots, _STAGE_WEIGHT[stage] * dt)


@loop
def average(core: Core, strip: int, field: int) -> Lanes:
    """Average a field with its western neighbour, and return its sum over the levels."""
    fields, weight, total = core.fields, 0.5 * load(core.mesh.inside, strip), spread(0.0)
    for level in range(fields.shape[1]):
        here = load(fields, strip, level, field)
        mean = between(here, west_of(load(fields, strip - 1, level, field), here), weight)
        store(mean, fields, strip, level, field)
        total = total + mean
    return total


@inline
def is_due(step: int, period: int) -> bool:
    return period > 0 and step % period == 0


@kernel
def take_steps(
    core: Core,
    stepping: Stepping,
    processes: Switched,
    count: int,
    done: int,
    t: float,
    dt: float,
) -> None:
    """Take `count` steps from time t and step number `done`. Each is a tick of the clock."""
    last = last_strip(core)
    for step in range(count):
        for front in range(1, last + STAGES):
            for stage in range(max(0, front - last), min(STAGES, front)):
                strip = front - stage
                if strip == last:
                    copy_outflow(core, stage)
                run_stage(core, stepping, processes, stage, strip, t + step * dt, dt)

        for strip in range(last, 0, -1):  # east to west, so that neighbours are still unaveraged
            if is_due(done + step + 1, stepping.average_t_every):
                average(core, strip, T)
            if is_due(done + step + 1, stepping.average_u_every):
                project(core, strip, strip, average(core, strip, U))

        taken = Step(t + step * dt, t + (step + 1) * dt, dt, done + step, done + step + 1, dt)
        finish_step(processes, DomainView(core, stepping.accounts), taken)
        for strip in range(1, last + 1):
            if core.is_kicked[strip]:
                core.is_kicked[strip] = False
                project(core, strip, strip, wind_sum(core.fields, strip))


@kernel
def fill_centres(core: Core, centres: Array, dt: float) -> float:
    """Copy out T, q and u with their ω, and return the largest Courant number."""
    copy_outflow(core, 0)
    courant = 0.0
    for strip in range(1, last_strip(core) + 1):
        transport(core, 0, strip, slots_of(core, 0, strip), slot_of(core, 1, strip), 0.0)
        before, side = east_side(core, strip - 1), east_side(core, strip)
        top, fastest = spread(0.0), spread(0.0)
        for level in range(centres.shape[1]):
            for field in (T, Q, U):
                store(load(core.fields, strip, level, field), centres, strip, level, field)
            store(load(core.diagnosed, level, OMEGA), centres, strip, level, core.fields.shape[2])
            east = east_flux(core, side, strip, strip + 1, level)
            west = west_of(east_flux(core, before, strip - 1, strip, level), east)
            flows, top = inflows(west, east, top)
            fastest = maximum(flows.west - flows.east + flows.top - flows.bottom, fastest)
        fastest = fastest / load(core.mesh.depth, strip)
        for column in range(LANES):
            courant = max(courant, lane(fastest, column))
    return courant * dt / core.dx
