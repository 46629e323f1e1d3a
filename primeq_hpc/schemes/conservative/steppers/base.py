"""What the scheme sees of a stepper."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.setting import Setting
from primeq_hpc.schemes.conservative.core import PUSHES, THETA, USUAL, Core, Method, Stepping
from primeq_hpc.schemes.conservative.limit import courant_number
from primeq_hpc.schemes.conservative.mesh import Levels, Mesh
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.planning import FreeSteps
from primeq_hpc.schemes.conservative.steppers.adjustment import Adjustment
from primeq_hpc.schemes.conservative.time_step import Stages
from primeq_hpc.simd.jit import with_fixed_types
from primeq_hpc.simd.lanes import aligned_zeros
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import Layout


class Needs(NamedTuple):
    """What a run's processes do outside the stages."""

    has_column_physics: bool
    has_kicks: bool


class Stepper(ABC):
    """A way to run the stages. The class states its needs, and an instance serves one run."""

    # `time_step.take_steps` compiled for its stages. Each stepper has a kernel of its own, so
    # that it is compiled and cached on its own.
    kernel: ClassVar[Any]
    other_kernels: ClassVar[tuple[Any, ...]] = ()  # that every one of its runs calls
    # Whether the speed of hydrostatic gravity waves limits the whole step.
    is_limited_by_waves: ClassVar[bool] = False
    # Whether what processes do to u outside the stages goes to `WindChanges.deferred`.
    defers_wind_changes: ClassVar[bool] = False
    method: ClassVar[Method] = USUAL
    stage_cost: ClassVar[float] = 1.0  # in explicit stages

    @staticmethod  # noqa: B027
    def check(parameters: ConservativeParameters) -> None:
        """Raise InputError for a run that it cannot serve."""

    @staticmethod
    @abstractmethod
    def stage_strips(strips: int) -> int:
        """How many of the domain's strips must be kept of each intermediate stage."""

    @staticmethod
    @abstractmethod
    def arrays(fields: int) -> int:
        """How many arrays of the grid's size it adds to a run with that many fields."""

    @staticmethod
    @abstractmethod
    def wave_weights(setting: Setting, levels: Levels) -> Array:
        """`Waves.weights`."""

    @classmethod
    @abstractmethod
    def free_steps(cls, parameters: ConservativeParameters, stirring_ms: float) -> FreeSteps:
        """An estimate of its steps before the run is made."""

    def __init__(
        self,
        setting: Setting,
        mesh: Mesh,
        layout: Layout,
        core: Core,
        stepping: Stepping,
        needs: Needs,
    ) -> None:
        self._parameters = parameters = cast(ConservativeParameters, setting.parameters)
        self._core, self._stepping, self._needs = core, stepping, needs
        self._take_steps = with_fixed_types(type(self).kernel)
        self.small_steps = 0
        self.memory: dict[str, Array] = {}  # arrays in strips that checkpoints keep
        self._adjustments: list[Adjustment] = []  # one, if its steps are long
        self._courant = 0.0 if parameters.dt_s else parameters.courant
        self._stages = self._build_stages(setting, mesh, layout)

    @abstractmethod
    def _build_stages(self, setting: Setting, mesh: Mesh, layout: Layout) -> Stages:
        """Its compiled part, whose lasting arrays it also puts in `memory`."""

    def _build_adjustment(self, layout: Layout) -> Adjustment:
        """For a stepper whose steps are long."""
        fields = [THETA, *self._stepping.tracers.fields] if self._needs.has_column_physics else []
        rates = aligned_zeros(layout.strips, self._parameters.nlev, len(fields))
        if fields:
            self.memory["adjustment_rates"] = rates
        levels = np.tile([0, self._parameters.nlev], (layout.strips, len(fields), 1))
        self._adjustments.append(Adjustment(np.array(fields, np.int64), rates, levels))
        return self._adjustments[0]

    def advance(self, processes: Switched, t: float, until: float) -> tuple[int, float]:
        """Take a slice of steps. Returns their number, and the time."""
        arguments = self._core, self._stepping, self._stages, processes
        steps, small_steps, t = self._take_steps(*arguments, t, until)
        self.small_steps += small_steps
        return steps, t

    @contextmanager
    def stepping_briefly(self, share: float) -> Iterator[None]:
        """Around a step that is only this share of a usual one.

        It takes that share of the last step's pushes, and weighs as little in the adjustment.
        """
        pushes = self._stepping.wind_changes.deferred[:, :, PUSHES]
        held_back, earlier = (1 - share) * pushes, [each.rates.copy() for each in self._adjustments]
        pushes -= held_back
        yield
        pushes += held_back
        for adjustment, rates in zip(self._adjustments, earlier, strict=True):
            adjustment.rates[...] += (1 - share) * (rates - adjustment.rates)
            adjustment.levels[...] = 0, self._parameters.nlev
        self.take_up_memory()

    def balance_start(self, fields: Array) -> None:  # noqa: B027
        """Give undisturbed fields in strips the wind with which a run starts."""

    def take_up_memory(self) -> None:  # noqa: B027
        """Called when `memory` has been filled from another run's state."""

    def courant_number(self, dt: float) -> float:
        """That of a step of this length from the state."""
        return courant_number(self._core, self._stepping.waves, self.is_limited_by_waves, dt)

    def add_pressure(self, integrals: Array) -> None:  # noqa: B027
        """Add any pressure that is not hydrostatic to the results of `integrate_columns`."""
