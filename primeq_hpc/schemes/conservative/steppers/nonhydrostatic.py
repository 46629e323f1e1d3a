"""`hydrostatic: false`: one step for everything, with a pressure solve in each stage."""

import math
from typing import cast

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.terrain import steepest_slope
from primeq_hpc.physics.thermodynamics import GRAVITY
from primeq_hpc.schemes.conservative.core import FORWARD_BACKWARD, STAGES
from primeq_hpc.schemes.conservative.mesh import Levels, Mesh
from primeq_hpc.schemes.conservative.nonhydrostatic.faces import faces_of
from primeq_hpc.schemes.conservative.nonhydrostatic.limit import (
    LIMIT_FREQUENCY,
    Stratification,
    find_longest_step,
)
from primeq_hpc.schemes.conservative.nonhydrostatic.preconditioner import build_preconditioner
from primeq_hpc.schemes.conservative.nonhydrostatic.solve import WINDS, Solver
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.planning import (
    FreeSteps,
    flow_speed,
    step_at_speed,
    upstream_speeds,
)
from primeq_hpc.schemes.conservative.reference import potential_temperature
from primeq_hpc.schemes.conservative.steppers.base import Stepper
from primeq_hpc.schemes.conservative.steppers.nonhydrostatic_stages import (
    VERTICAL_WINDS,
    SolvedStages,
    start_without_vertical_wind,
    take_nonhydrostatic_steps,
)
from primeq_hpc.schemes.conservative.time_step import Stages
from primeq_hpc.simd.lanes import LANES, aligned_zeros
from primeq_hpc.simd.strips import Layout

STEEPEST_SLOPE, MOST_LEVELS = 2.0, 1000
_SOLVES_AT_THE_START = 15  # which leave round-off


def _factor_on_frequency(parameters: ConservativeParameters) -> float:
    """The factor on N in the choice of a step, by which a refinement shortens that limit too."""
    return 1.0 if parameters.dt_s else max(1.0, parameters.refinement)


class NonhydrostaticStepper(Stepper):
    """It keeps the last stage's acceleration and pressure, and the last step's column physics."""

    kernel = take_nonhydrostatic_steps
    other_kernels = (start_without_vertical_wind,)
    defers_wind_changes = True
    method = FORWARD_BACKWARD
    stage_cost = 2.0

    @staticmethod
    def check(parameters: ConservativeParameters) -> None:
        if parameters.nlev > MOST_LEVELS:
            message = f"hydrostatic: false takes up to {MOST_LEVELS:,} levels; lower nlev"
            raise InputError(message, "nlev", "hydrostatic")
        if (slope := steepest_slope(parameters, atmosphere_of(parameters))) > STEEPEST_SLOPE:
            raise InputError(
                f"the terrain's steepest slope is {slope:.2g}, and hydrostatic: false takes up to "
                f"{STEEPEST_SLOPE:g}; make the mountain wider or lower",
                *("mountain_width_m", "terrain_scale", "terrain_file", "hydrostatic"),
            )

    @staticmethod
    def stage_strips(strips: int) -> int:
        return strips

    @staticmethod
    def arrays(fields: int) -> int:
        # Of each field, two stages' copies and the rate of its adjustment; then the solver's.
        return STAGES * fields + 16

    @staticmethod
    def wave_weights(setting: Setting, levels: Levels) -> Array:
        return np.zeros(0)

    @classmethod
    def free_steps(cls, parameters: ConservativeParameters, stirring_ms: float) -> FreeSteps:
        dx, frequency = parameters.length_m / parameters.nx, upstream_speeds(parameters).frequency
        waves = dx * _factor_on_frequency(parameters) * frequency / LIMIT_FREQUENCY
        flow = flow_speed(parameters, stirring_ms, cls.method.limit_along)
        return FreeSteps(step_at_speed(parameters, math.hypot(flow, waves)))

    def _build_solver(self, setting: Setting, mesh: Mesh, layout: Layout) -> Solver:
        faces = faces_of(mesh, setting.atmosphere)
        preconditioner = build_preconditioner(mesh, layout, faces, self._core.dx)
        nlev, modes = len(faces.s), preconditioner.inverse_pivots.shape[:-1]
        return Solver(
            faces=faces._replace(metres_per_hpa=layout.pack(faces.metres_per_hpa)),
            preconditioner=preconditioner,
            tendencies=aligned_zeros(layout.strips, nlev, len(WINDS)),
            amplitudes=aligned_zeros(*modes),
            solved=aligned_zeros(*modes),
            on_levels=aligned_zeros(len(preconditioner.to_levels) * LANES),
            by_mode=aligned_zeros(preconditioner.to_levels.shape[1]),
            halo=np.zeros((1, nlev, 1)),
        )

    def _build_stages(self, setting: Setting, mesh: Mesh, layout: Layout) -> Stages:
        strips, nlev, air = layout.strips, self._parameters.nlev, setting.atmosphere
        between = -np.diff(air.height(mesh.p), axis=0) * potential_temperature(air, mesh.p[1:])
        faces = np.append(mesh.top, mesh.bottom_p[:, mesh.columns.depth.argmax()])
        thickest = -np.diff(air.height(faces))
        weight = (not setting.passive) * _factor_on_frequency(self._parameters) ** 2
        stages = SolvedStages(
            courant=self._courant,
            solver=self._build_solver(setting, mesh, layout),
            adjustment=self._build_adjustment(layout),
            acceleration=aligned_zeros(strips, nlev, len(WINDS)),
            impulse=aligned_zeros(strips if self._needs.has_kicks else 0, nlev, len(WINDS)),
            w=aligned_zeros(strips, nlev, len(VERTICAL_WINDS)),
            held_u=aligned_zeros(nlev),
            halo=np.zeros((1, nlev, 1)),
            sponge_factors=np.ones(nlev),
            stratification=Stratification(
                layout.pack(weight * GRAVITY / between), 2 * thickest / self._core.dx
            ),
            pressure=aligned_zeros(strips, 2),
        )
        self.memory["acceleration"] = stages.acceleration
        self.memory["nonhydrostatic_pressure"] = stages.pressure
        self.memory["deferred_wind"] = self._stepping.wind_changes.deferred
        return stages

    def balance_start(self, fields: Array) -> None:
        if self._parameters.is_manufactured:  # its start is exact
            return
        solver = cast(SolvedStages, self._stages).solver
        solver.tendencies[...] = 0.0
        work = aligned_zeros(*solver.tendencies.shape[:-1])
        core = self._core._replace(fields=fields)
        start_without_vertical_wind(core, solver, work, _SOLVES_AT_THE_START)

    def take_up_memory(self) -> None:
        self._stepping.wind_changes.needs_projection[:] = True

    def courant_number(self, dt: float) -> float:
        stages = cast(SolvedStages, self._stages)
        longest = find_longest_step(self._core, self._stepping.waves, stages.stratification)
        return dt / longest if longest else math.inf

    def add_pressure(self, integrals: Array) -> None:
        integrals += self.memory["nonhydrostatic_pressure"]
