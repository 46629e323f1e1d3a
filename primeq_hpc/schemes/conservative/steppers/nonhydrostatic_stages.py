"""The stages of a non-hydrostatic step, each of which crosses the domain and then solves.

No wave is faster than N, so there are no small steps. The first two stages are forward-backward:
u feels the buoyancy that the stage itself has just found. That allows longer steps, and the last
stage stays centred in time. tests/schemes/numpy_nonhydrostatic.py has the step in plain NumPy.
"""

import math
from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import U
from primeq_hpc.processes.hooks import Step
from primeq_hpc.schemes.conservative.core import (
    KICKS,
    PUSHES,
    STAGES,
    THETA,
    Core,
    Stepping,
    last_strip,
    slot_of,
    slots_of,
)
from primeq_hpc.schemes.conservative.damping import sponge_factor, zone_factor
from primeq_hpc.schemes.conservative.nonhydrostatic.limit import Stratification, longest_step
from primeq_hpc.schemes.conservative.nonhydrostatic.solve import (
    OF_U,
    OF_W,
    Solver,
    begin_iteration,
    end_iteration,
    iterate,
    solve,
)
from primeq_hpc.schemes.conservative.nonhydrostatic.vertical_wind import (
    find_advection,
    find_vertical_wind,
)
from primeq_hpc.schemes.conservative.pressure_gradient import apply_pressure_gradient
from primeq_hpc.schemes.conservative.projection import project
from primeq_hpc.schemes.conservative.stage import (
    FINAL,
    Stage,
    advect_tracers,
    advect_wind_and_heat,
    apply_damping,
    apply_sources,
    stage_of,
)
from primeq_hpc.schemes.conservative.steppers.adjustment import (
    OF_ALL,
    Adjustment,
    add_last_adjustment,
    finish_columns,
)
from primeq_hpc.schemes.conservative.time_step import take_steps
from primeq_hpc.schemes.forcing import FORCING_OF_W, forcing_at
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, kernel, loop
from primeq_hpc.simd.lanes import any_lane, load, prefetch, spread, store
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import add

VERTICAL_WINDS = OF_THE_STATE, OF_THE_STAGE = range(2)
_IMPULSE_SOLVES = 2  # an impulse has no first guess


@bundle
class SolvedStages(NamedTuple):
    """The acceleration of one stage is the first guess of the next one's solve."""

    courant: float  # the share of the longest stable step to take; 0 if `dt_s` is given
    solver: Solver
    adjustment: Adjustment
    acceleration: Array  # [strip, level, WINDS]
    impulse: Array  # the same of the kicks; empty if the run has none
    w: Array  # [strip, level, VERTICAL_WINDS]
    held_u: Array  # [level]: the state's, of the strip in hand
    halo: Array  # [1, level, 1]: for the advection of w
    sponge_factors: Array  # [level]: the damping factor of w in the stage in hand
    stratification: Stratification
    # [strip, 2]: φ″ at the ground, and its mean over the column, in the last step. It is 0 on top.
    pressure: Array

    def begin_slice(self, core: Core, stepping: Stepping) -> None:
        """The waves are found anew for each step."""

    def stable_step(self, core: Core, stepping: Stepping) -> float:
        if not self.courant:
            return math.inf
        return self.courant * longest_step(core, stepping.waves, self.stratification)

    def run_stages(
        self, core: Core, stepping: Stepping, processes: Switched, step: Step, may_reject: bool
    ) -> int:
        solver, acceleration = self.solver, self.acceleration
        for number in range(STAGES):
            stage = stage_of(core, step, number)
            set_sponge_on_w(core, self.sponge_factors, stage.dt)
            for strip in range(1, last_strip(core) + 1):
                find_tendencies(core, stepping, self, processes, step, stage, strip)
                begin_iteration(core, solver, acceleration, strip, 0)
            iterate(core, solver, acceleration)
            for strip in range(last_strip(core), 0, -1):
                end_iteration(core, solver, acceleration, strip)
                accelerate(core, self, stage, strip)
        return 0

    def project_wind_changes(self, core: Core, stepping: Stepping) -> None:
        """Kicks take effect now. Other changes are a force in the next step's stages."""
        if len(self.impulse):
            keep_pressure(core, self)  # before the kicks take the place of the tendencies
            take_kicks(core, self.solver, stepping.wind_changes.deferred)
            apply_impulse(core, self.solver, self.impulse, _IMPULSE_SOLVES)


@kernel
def take_nonhydrostatic_steps(
    core: Core,
    stepping: Stepping,
    stages: SolvedStages,
    processes: Switched,
    t: float,
    until: float,
) -> tuple[int, int, float]:
    steps, small_steps, t = take_steps(core, stepping, stages, processes, t, until)
    if steps and not len(stages.impulse):  # only a sample needs it, and none falls within a slice
        keep_pressure(core, stages)
    return steps, small_steps, t


@inline
def find_tendencies(
    core: Core,
    stepping: Stepping,
    stages: SolvedStages,
    processes: Switched,
    step: Step,
    stage: Stage,
    strip: int,
) -> None:
    """Move every field but u to the stage's result, and keep the tendencies of u and w."""
    out = slot_of(core, stage.number + 1, strip)
    for level in range(len(core.flow) if stage.is_final else 0):
        store(load(core.fields, strip, level, U), stages.held_u, level)
    advect_wind_and_heat(core, stepping, stage, strip, out)
    advect_tracers(core, stepping, stage, strip, strip, out)
    add_last_adjustment(core, stages.adjustment, strip, out, OF_ALL, stage.dt)
    apply_sources(core, stepping, processes, stage, strip, out)
    apply_damping(core, stepping, stage, strip, out, THETA)
    for field in stepping.tracers.fields:
        apply_damping(core, stepping, stage, strip, out, field)
    buoyant = slots_of(core, min(stage.number + 1, FINAL), strip)
    apply_pressure_gradient(core, stepping.tracers, stage.number, strip, buoyant, out, stage.dt)
    apply_damping(core, stepping, stage, strip, out, U)
    keep_tendency_of_u(core, stepping, stages, step.dt, stage, strip)
    find_tendency_of_w(core, stepping, stages, stage, strip)
    if stage.is_final:
        finish_columns(core, stepping, stages.adjustment, processes, step, strip)


@inline
def keep_tendency_of_u(
    core: Core, stepping: Stepping, stages: SolvedStages, dt: float, stage: Stage, strip: int
) -> None:
    """Add what processes left for this step. The last stage puts the state's u back."""
    out, tendencies = slot_of(core, stage.number + 1, strip), stages.solver.tendencies
    per_stage, changes = 1.0 / stage.dt, stepping.wind_changes
    for level in range(core.fields.shape[1]):
        held = load(stages.held_u, level) if stage.is_final else load(core.fields, strip, level, U)
        store((load(core.fields, out, level, U) - held) * per_stage, tendencies, strip, level, OF_U)
        prefetch(tendencies, strip + 1, level, OF_U)
        if stage.is_final:
            store(held, core.fields, out, level, U)
    if changes.needs_projection[strip]:
        changes.needs_projection[strip] = not stage.is_final
        for level in range(core.fields.shape[1]):
            push = load(changes.deferred, strip, level, PUSHES)
            add(push * (1.0 / dt), tendencies, strip, level, OF_U)
            if stage.is_final:
                store(spread(0.0), changes.deferred, strip, level, PUSHES)


@inline
def set_sponge_on_w(core: Core, factors: Array, dt: float) -> None:
    for level in range(len(core.sponge)):
        factors[level] = 0.5 * (sponge_factor(core, level, dt) + sponge_factor(core, level + 1, dt))


@inline
def find_tendency_of_w(
    core: Core, stepping: Stepping, stages: SolvedStages, stage: Stage, strip: int
) -> None:
    """Its advection, and its damping towards 0 by a backward step."""
    solver, w = stages.solver, (stages.w, OF_THE_STAGE if stage.number else OF_THE_STATE)
    if not stage.number:  # the state's w is found one strip ahead of its advection
        if strip == 1:
            find_vertical_wind(core, solver.faces, strip, (core.fields, U), w)
        if strip < last_strip(core):
            find_vertical_wind(core, solver.faces, strip + 1, (core.fields, U), w)
    find_advection(
        core, solver.faces, stages.halo, stage.number, strip, w, (solver.tendencies, OF_W)
    )
    if len(stepping.forcing.modes):
        for level in range(len(core.flow)):
            forcing = forcing_at(stepping.forcing, strip, level, FORCING_OF_W, stage.time)
            add(forcing, solver.tendencies, strip, level, OF_W)
    of_zone, per_stage = zone_factor(core, strip, THETA, stage.dt), 1.0 / stage.dt
    for level in range(len(core.flow) if any_lane(of_zone < 1.0) else len(core.sponge)):
        factor = of_zone * stages.sponge_factors[level]
        damping = (factor - 1.0) * load(stages.w, strip, level, OF_THE_STATE) * per_stage
        rate = factor * load(solver.tendencies, strip, level, OF_W) + damping
        store(rate, solver.tendencies, strip, level, OF_W)


@inline
def accelerate(core: Core, stages: SolvedStages, stage: Stage, strip: int) -> None:
    """Complete the stage's result with the acceleration that the solve has found."""
    out, rates = slot_of(core, stage.number + 1, strip), stages.acceleration
    for level in range(core.fields.shape[1]):
        u = load(core.fields, strip, level, U) + stage.dt * load(rates, strip, level, OF_U)
        store(u, core.fields, out, level, U)
        prefetch(core.fields, strip - 1, level, U)
        prefetch(core.fields, out - 1, level, U)
        prefetch(stages.w, strip - 1, level, OF_THE_STATE)
        prefetch(stages.w, strip - 1, level, OF_THE_STAGE)
        w = load(stages.w, strip, level, OF_THE_STATE) + stage.dt * load(rates, strip, level, OF_W)
        store(w, stages.w, strip, level, OF_THE_STAGE)
    if stage.is_final:
        project(core, strip, strip)  # against the drift of round-off


@loop
def keep_pressure(core: Core, stages: SolvedStages) -> None:
    """-∂φ″/∂z is what the last solve has added to the tendency of w."""
    faces = stages.solver.faces
    for strip in range(1, last_strip(core) + 1):
        depth = load(core.columns.depth, strip)
        phi = mean = spread(0.0)
        for level, thickness in enumerate(core.levels.thickness):
            mean = mean + thickness * phi
            force = load(stages.acceleration, strip, level, OF_W)
            force = force - load(stages.solver.tendencies, strip, level, OF_W)
            dz = faces.thickness[level] * depth * load(faces.metres_per_hpa, strip, level)
            phi = phi + force * dz
        store(phi, stages.pressure, strip, 0)
        store(mean, stages.pressure, strip, 1)


@inline
def take_kicks(core: Core, solver: Solver, deferred: Array) -> None:
    """Move them to the solver's tendencies."""
    for strip in range(1, last_strip(core) + 1):
        for level in range(core.fields.shape[1]):
            store(load(deferred, strip, level, KICKS), solver.tendencies, strip, level, OF_U)
            store(spread(0.0), solver.tendencies, strip, level, OF_W)
            store(spread(0.0), deferred, strip, level, KICKS)


@loop
def apply_impulse(core: Core, solver: Solver, impulse: Array, solves: int) -> None:
    """Change the state's u by the part of the solver's tendencies that conserves mass.

    `impulse` is work space, which holds zeros before and after.
    """
    for _ in range(solves):
        solve(core, solver, impulse)
    for strip in range(1, last_strip(core) + 1):
        for level in range(core.fields.shape[1]):
            add(load(impulse, strip, level, OF_U), core.fields, strip, level, U)
            store(spread(0.0), impulse, strip, level, OF_U)
            store(spread(0.0), impulse, strip, level, OF_W)


@kernel
def start_without_vertical_wind(core: Core, solver: Solver, work: Array, solves: int) -> None:
    """Replace the state's flow with the nearest one to its u and to no w at all."""
    for strip in range(1, last_strip(core) + 1):
        find_vertical_wind(core, solver.faces, strip, (core.fields, U), (solver.tendencies, OF_W))
        for level in range(core.fields.shape[1]):
            w = load(solver.tendencies, strip, level, OF_W)
            store(-w, solver.tendencies, strip, level, OF_W)
    apply_impulse(core, solver, work, solves)
