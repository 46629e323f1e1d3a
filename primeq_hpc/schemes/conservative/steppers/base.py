"""What the scheme sees of a stepper."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from primeq_hpc.arrays import Array
from primeq_hpc.physics.setting import Setting
from primeq_hpc.schemes.conservative.core import Core, Stepping
from primeq_hpc.schemes.conservative.limit import courant_number
from primeq_hpc.schemes.conservative.mesh import Levels
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.planning import FreeSteps
from primeq_hpc.schemes.conservative.time_step import Stages
from primeq_hpc.simd.jit import with_fixed_types
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import Layout


class Stepper(ABC):
    """A way to run the stages. The class states its needs, and an instance serves one run."""

    # `time_step.take_steps` compiled for its stages. Each stepper has a kernel of its own, so
    # that it is compiled and cached on its own.
    kernel: ClassVar[Any]
    # Whether gravity waves limit the whole step.
    is_limited_by_waves: ClassVar[bool]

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

    @staticmethod
    @abstractmethod
    def free_steps(parameters: ConservativeParameters, stirring_ms: float) -> FreeSteps:
        """An estimate of its steps before the run is made."""

    def __init__(
        self,
        parameters: ConservativeParameters,
        layout: Layout,
        core: Core,
        stepping: Stepping,
        has_column_physics: bool,
    ) -> None:
        self._parameters, self._core, self._stepping = parameters, core, stepping
        self._take_steps = with_fixed_types(type(self).kernel)
        self.small_steps = 0
        self.memory: dict[str, Array] = {}  # arrays in strips that checkpoints keep
        courant = 0.0 if parameters.dt_s else parameters.courant
        self._stages = self._build_stages(layout, courant, has_column_physics)

    @abstractmethod
    def _build_stages(self, layout: Layout, courant: float, has_column_physics: bool) -> Stages:
        """Its compiled part, whose lasting arrays it also puts in `memory`."""

    def advance(self, processes: Switched, t: float, until: float) -> tuple[int, float]:
        """Take a slice of steps. Returns their number, and the time."""
        arguments = self._core, self._stepping, self._stages, processes
        steps, small_steps, t = self._take_steps(*arguments, t, until)
        self.small_steps += small_steps
        return steps, t

    def courant_number(self, dt: float) -> float:
        """That of a step of this length from the state."""
        return courant_number(self._core, self._stepping.waves, self.is_limited_by_waves, dt)
