"""`stepping: split`: long steps for the flow, and small ones for gravity waves."""

import math

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import exner
from primeq_hpc.schemes.conservative.core import STAGES, THETA
from primeq_hpc.schemes.conservative.limit import LIMIT_ALONG, weights_of_fastest_wave
from primeq_hpc.schemes.conservative.mesh import Levels
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.planning import (
    FreeSteps,
    step_at_speed,
    summit_hpa,
    upstream_speeds,
)
from primeq_hpc.schemes.conservative.reference import potential_temperature
from primeq_hpc.schemes.conservative.steppers.adjustment import Adjustment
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
    is_limited_by_waves = False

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

    @staticmethod
    def free_steps(parameters: ConservativeParameters, stirring_ms: float) -> FreeSteps:
        wind, low_wind, waves, surface = upstream_speeds(parameters)
        top = parameters.top_hpa
        depth = surface * math.log(surface / top) if parameters.levels == "log" else surface - top
        # Vertical motion grows with the levels that the mountain spans; fitted to 95 varied runs.
        of_mountain = 0.7 * low_wind * parameters.nlev * summit_hpa(parameters) / depth
        stirring = math.hypot(of_mountain, parameters.nlev**0.75 * stirring_ms)
        long = step_at_speed(parameters, wind / LIMIT_ALONG + stirring)
        small = LIMIT_SMALL * step_at_speed(parameters, _FASTEST_OVER_BOUND * waves)
        return FreeSteps(min(long, MOST_SMALL_STEPS * small), small)

    def _build_stages(self, layout: Layout, courant: float, has_column_physics: bool) -> Stages:
        tracers = self._stepping.tracers.fields
        adjusted = np.array([THETA, *tracers] if has_column_physics else [], np.int64)
        rates = aligned_zeros(layout.strips, self._parameters.nlev, len(adjusted))
        self.memory["flow_speeds"] = aligned_zeros(layout.strips)
        if has_column_physics:
            self.memory["adjustment_rates"] = rates
        return SplitStages(
            courant=courant,
            small=SmallSteps.of(self._core, layout),
            adjustment=Adjustment(adjusted, rates),
            flow_speeds=self.memory["flow_speeds"],
            small_courant=LIMIT_SMALL * self._parameters.courant,
            needs_mean_flow=has_column_physics or len(tracers) > 0,
        )
