"""The two ways to step, as Python sets them up and calls them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import U
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import exner
from primeq_hpc.processes.base import Process
from primeq_hpc.schemes.conservative.adjustment import Adjustment
from primeq_hpc.schemes.conservative.core import THETA, Core, Stepping
from primeq_hpc.schemes.conservative.explicit import take_steps
from primeq_hpc.schemes.conservative.limit import weights_of_all_waves, weights_of_fastest_wave
from primeq_hpc.schemes.conservative.mesh import Levels
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.small_steps import (
    CELL_TERMS,
    DIAGONALS,
    LIMIT_SMALL,
    SmallSteps,
)
from primeq_hpc.schemes.conservative.split import Split, take_split_steps
from primeq_hpc.schemes.conservative.stage import STAGES
from primeq_hpc.simd.lanes import aligned_zeros
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import RING, Layout


class ExplicitStepper:
    """`stepping: explicit`."""

    kernel: Any = take_steps

    @staticmethod
    def stage_slots(strips: int) -> int:
        """The strips of fields that the stages need, beside the state's."""
        return (STAGES - 1) * RING

    @staticmethod
    def arrays(fields: int) -> int:
        """How many of the grid's size it adds."""
        return 0

    @staticmethod
    def wave_weights(setting: Setting, levels: Levels) -> Array:
        """Those of `Core`."""
        return weights_of_all_waves(levels.top)

    def __init__(
        self,
        parameters: ConservativeParameters,
        layout: Layout,
        core: Core,
        stepping: Stepping,
        processes: Mapping[Any, Process[Any]],
    ) -> None:
        self._core, self._stepping = core, stepping
        self.small_steps = 0
        self.memory: dict[str, Array] = {}  # arrays in strips that checkpoints keep

    def advance(self, processes: Switched, t: float, until: float) -> tuple[int, float]:
        """Take a slice of steps. Returns their number, and the time."""
        return take_steps(self._core, self._stepping, processes, t, until)


class SplitStepper(ExplicitStepper):
    """`stepping: split`."""

    kernel = take_split_steps

    @staticmethod
    def stage_slots(strips: int) -> int:
        return (STAGES - 1) * strips

    @staticmethod
    def arrays(fields: int) -> int:
        # Of each field, two stages' copies and the rate of its adjustment.
        return STAGES * fields + len(CELL_TERMS) + len(DIAGONALS)

    @staticmethod
    def wave_weights(setting: Setting, levels: Levels) -> Array:
        air, top = setting.atmosphere, setting.parameters.top_hpa
        p = top + levels.centre * (air.surface - top)
        theta_steps = np.diff(air.temperature(p) / exner(p), prepend=0)
        return weights_of_fastest_wave(levels.top, abs(theta_steps) * exner(p) / p)

    def __init__(
        self,
        parameters: ConservativeParameters,
        layout: Layout,
        core: Core,
        stepping: Stepping,
        processes: Mapping[Any, Process[Any]],
    ) -> None:
        damped = np.setdiff1d(stepping.damped, [THETA, U])  # the small steps damp those
        super().__init__(parameters, layout, core, stepping._replace(damped=damped), processes)
        strips, nlev = core.reference.shape[:2]
        core.fields.reshape(STAGES, strips, -1)[1:] = core.fields[:strips].reshape(strips, -1)
        is_adjusted = any(hasattr(process.kernel, "adjust") for process in processes.values())
        adjusted = np.array([THETA, *stepping.tracers.fields] if is_adjusted else [], np.int64)
        self._split = Split(
            small=SmallSteps.of(core, layout),
            adjustment=Adjustment(adjusted, aligned_zeros(strips, nlev, len(adjusted))),
            flow_speeds=aligned_zeros(strips),
            small_courant=LIMIT_SMALL * parameters.courant,
            needs_mean_flow=is_adjusted or len(stepping.tracers.fields) > 0,
        )
        self.memory["flow_speeds"] = self._split.flow_speeds
        if is_adjusted:
            self.memory["adjustment_rates"] = self._split.adjustment.rates

    def advance(self, processes: Switched, t: float, until: float) -> tuple[int, float]:
        steps, small, t = take_split_steps(
            self._core, self._stepping, self._split, processes, t, until
        )
        self.small_steps += small
        return steps, t


STEPPERS = {"explicit": ExplicitStepper, "split": SplitStepper}
