"""`stepping: split` and `fast`: long steps for the flow, and small ones for gravity waves."""

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import exner
from primeq_hpc.schemes.conservative.core import FAST, STAGES
from primeq_hpc.schemes.conservative.limit import weights_of_fastest_wave
from primeq_hpc.schemes.conservative.mesh import Levels, Mesh
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.planning import (
    FreeSteps,
    flow_speed,
    step_at_speed,
    upstream_speeds,
)
from primeq_hpc.schemes.conservative.reference import potential_temperature
from primeq_hpc.schemes.conservative.steppers.base import Stepper
from primeq_hpc.schemes.conservative.steppers.small_steps import (
    CELL_TERMS,
    DIAGONALS,
    LIMIT_SMALL,
    SmallSteps,
)
from primeq_hpc.schemes.conservative.steppers.split_stages import (
    MOST_SMALL_STEPS,
    SplitStages,
    take_split_steps,
)
from primeq_hpc.schemes.conservative.time_step import Stages
from primeq_hpc.simd.lanes import aligned_zeros
from primeq_hpc.simd.strips import Layout

# The fastest wave's speed over the bound on it is about this in ordinary air.
_FASTEST_OVER_BOUND = 0.7


class SplitStepper(Stepper):
    """It keeps the flow's speed and the column physics of the last step."""

    kernel = take_split_steps

    @staticmethod
    def stage_strips(strips: int) -> int:
        return strips

    @staticmethod
    def arrays(fields: int) -> int:
        # Of each field, two stages' copies and the rate of its adjustment.
        return STAGES * fields + len(CELL_TERMS) + len(DIAGONALS)

    @staticmethod
    def wave_weights(setting: Setting, levels: Levels) -> Array:
        air, top = setting.atmosphere, setting.parameters.top_hpa
        p = top + levels.centre * (air.surface - top)
        theta_steps = np.diff(potential_temperature(air, p), prepend=0)
        return weights_of_fastest_wave(levels.top, abs(theta_steps) * exner(p) / p)

    @classmethod
    def free_steps(cls, parameters: ConservativeParameters, stirring_ms: float) -> FreeSteps:
        long = step_at_speed(
            parameters, flow_speed(parameters, stirring_ms, cls.method.limit_along)
        )
        waves = upstream_speeds(parameters).waves
        small = LIMIT_SMALL * step_at_speed(parameters, _FASTEST_OVER_BOUND * waves)
        shares = (cls.method.first_share, 0.5, 1.0)[cls.method.small_steps_from :]
        return FreeSteps(min(long, MOST_SMALL_STEPS * small), small, shares)

    def _build_stages(self, setting: Setting, mesh: Mesh, layout: Layout) -> Stages:
        self.memory["flow_speeds"] = aligned_zeros(layout.strips)
        return SplitStages(
            courant=self._courant,
            small=SmallSteps.of(self._core, layout),
            adjustment=self._build_adjustment(layout),
            flow_speeds=self.memory["flow_speeds"],
            small_courant=LIMIT_SMALL * self._parameters.courant,
            needs_mean_flow=len(self._stepping.tracers.fields) > 0,
        )


class FastStepper(SplitStepper):
    """Split steps that are longer, and whose first two stages are cheaper."""

    method = FAST
