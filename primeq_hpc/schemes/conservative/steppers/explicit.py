"""`stepping: explicit`: one step for everything, as short as the gravity waves need."""

import math
from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.physics.setting import Setting
from primeq_hpc.processes.hooks import Step
from primeq_hpc.schemes.conservative.core import STAGES, Core, Stepping, last_strip, slot_of
from primeq_hpc.schemes.conservative.fixer import keep_positive
from primeq_hpc.schemes.conservative.limit import (
    LIMIT_WAVES,
    fastest_rate,
    find_wave_speeds,
    weights_of_all_waves,
)
from primeq_hpc.schemes.conservative.mesh import Levels, Mesh
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.planning import (
    FreeSteps,
    step_at_speed,
    summit_hpa,
    upstream_speeds,
)
from primeq_hpc.schemes.conservative.projection import project, project_changed_strips
from primeq_hpc.schemes.conservative.stage import (
    apply_all_tendencies,
    apply_column_physics,
    stage_of,
)
from primeq_hpc.schemes.conservative.steppers.base import Stepper
from primeq_hpc.schemes.conservative.time_step import Stages, take_steps
from primeq_hpc.simd.jit import inline, kernel
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import RING, Layout


@inline
def run_stage(
    core: Core, stepping: Stepping, processes: Switched, step: Step, number: int, strip: int
) -> None:
    stage, out = stage_of(core, step, number), slot_of(core, number + 1, strip)
    apply_all_tendencies(core, stepping, processes, stage, strip, out)
    project(core, strip, out)
    if stage.is_final:
        keep_positive(core, stepping.tracers, strip)
        apply_column_physics(core, stepping, processes, step, strip, strip)


class ExplicitStages(NamedTuple):
    """The stages cross the domain together, each one strip behind the last.

    Their strips then stay in the cache. Once the last stage has passed a strip, nothing reads it
    again in that step, so its column physics follows at once.
    """

    courant: float  # the share of the longest stable step to take; 0 if `dt_s` is given

    def begin_slice(self, core: Core, stepping: Stepping) -> None:
        find_wave_speeds(core, stepping.waves)

    def stable_step(self, core: Core, stepping: Stepping) -> float:
        if not self.courant:
            return math.inf
        return self.courant / fastest_rate(core, stepping.waves, True)

    def run_stages(
        self, core: Core, stepping: Stepping, processes: Switched, step: Step, may_reject: bool
    ) -> int:
        last = last_strip(core)
        for front in range(1, last + STAGES):
            for number in range(max(0, front - last), min(STAGES, front)):
                run_stage(core, stepping, processes, step, number, front - number)
        return 0

    def project_wind_changes(self, core: Core, stepping: Stepping) -> None:
        project_changed_strips(core, stepping)


@kernel
def take_explicit_steps(
    core: Core,
    stepping: Stepping,
    stages: ExplicitStages,
    processes: Switched,
    t: float,
    until: float,
) -> tuple[int, int, float]:
    return take_steps(core, stepping, stages, processes, t, until)


class ExplicitStepper(Stepper):
    """It keeps nothing from one step to the next."""

    kernel = take_explicit_steps
    is_limited_by_waves = True

    @staticmethod
    def stage_strips(strips: int) -> int:
        return RING

    @staticmethod
    def arrays(fields: int) -> int:
        return 0

    @staticmethod
    def wave_weights(setting: Setting, levels: Levels) -> Array:
        return weights_of_all_waves(levels.top)

    @classmethod
    def free_steps(cls, parameters: ConservativeParameters, stirring_ms: float) -> FreeSteps:
        wind, _, waves, surface, _ = upstream_speeds(parameters)
        # Vertical motion at the grid's scale, fitted to the paper's case with and without noise.
        relative_height = summit_hpa(parameters) / (surface - parameters.top_hpa)
        blocking = max(2 * waves * relative_height - wind, 0)
        stirring = parameters.nlev**0.75 * math.hypot(0.14 * blocking, stirring_ms)
        speed = wind / cls.method.limit_along + waves / LIMIT_WAVES + stirring
        return FreeSteps(step_at_speed(parameters, speed))

    def _build_stages(self, setting: Setting, mesh: Mesh, layout: Layout) -> Stages:
        return ExplicitStages(self._courant)
