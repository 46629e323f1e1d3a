"""What a process declares, and what a scheme tells it."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import Scalar, Variable
from primeq_hpc.physics.fields import Field
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.slopes import Slopes
from primeq_hpc.simd.strips import Layout

Own = TypeVar("Own", bound=Problem)
Kind = TypeVar("Kind", bound="Process[Any]")


class Flow(Protocol):
    """A run as it stands, for a process that works in NumPy."""

    @property
    def columns(self) -> slice:
        """Those of `Cells` that make up the user's domain."""

    def current_fields(self) -> Mapping[str, Array]:
        """Every field and ω on (lev, x), by name."""

    def upstream_fields(self) -> Mapping[str, Array]:
        """The same of the inflow, at the pressure of each cell."""


@dataclass(frozen=True)
class Cells:
    """Where a scheme holds its fields. Arrays are on (level, column), ghost columns included."""

    setting: Setting
    grid: Grid
    layout: Layout
    fields: tuple[Field, ...]
    origin: float  # x at the west edge of strip 0
    x: Array
    p: Array
    wind_x: Array  # of the points that hold u, which may be staggered
    wind_p: Array
    flow: Flow  # it cannot be asked until the run has begun

    def index(self, field: Field) -> int:
        """A field's place in the scheme's arrays."""
        return self.fields.index(field)


class Sampled(Protocol):
    """What a process's variables and scalars are computed from."""

    @property
    def time(self) -> float:
        """In s."""

    @property
    def grid(self) -> Grid:
        """The user's domain."""

    @property
    def fields(self) -> Mapping[str, Array]:
        """Every field on (lev, x), by name."""

    @property
    def terrain(self) -> Slopes:
        """Its windward and lee sides."""

    def memory(self, name: str) -> Array:
        """An array of some process's `memory`, on (..., x)."""

    def process(self, kind: type[Kind]) -> Kind:
        """The run's process of this class."""


class Process(Generic[Own]):
    """One physical process. It is only built for a run in which it is on."""

    # The parameters that it reads: a subclass of Problem if it declares some of its own.
    parameter_group: ClassVar[type[Problem]] = Problem
    # The parameter that turns it on.
    switch: ClassVar[str]
    # The fields that it needs carried, and its outputs.
    fields: ClassVar[tuple[Field, ...]] = ()
    variables: ClassVar[tuple[Variable, ...]] = ()
    scalars: ClassVar[tuple[Scalar, ...]] = ()
    # Whether a small wave is still that of linear theory.
    keeps_linear_waves: ClassVar[bool] = False
    # Whether its kernel calls `kick`.
    kicks: ClassVar[bool] = False
    # How often its numbers have been mended. Each mend raises the revision of its runs.
    mends: ClassVar[int] = 0
    # A named tuple with methods from `hooks`. The class holds one with empty arrays, which stands
    # in while the process is off, so that a scheme is compiled once for all set-ups.
    kernel: Any

    def __init__(self, parameters: Own, cells: Cells) -> None:
        self.parameters = parameters
        # Arrays in strips that the kernel changes. Checkpoints keep them.
        self.memory: dict[str, Array] = {}
        # Its sources of random numbers. Each can be pickled, and has `branch(seed, time)`.
        self.streams: list[Any] = []

    @classmethod
    def is_on(cls, parameters: Own) -> bool:
        """Whether a run has this process."""
        return bool(getattr(parameters, cls.switch))

    @classmethod
    def specialised(cls, parameters: Own) -> type["Process[Own]"]:
        """This class; or a subclass for one run, if its fields and outputs depend on the run."""
        return cls

    @classmethod
    def uses_seed(cls, parameters: Own) -> bool:
        """Whether it makes the run depend on the seed."""
        return False

    @classmethod
    def check(cls, parameters: Own) -> None:
        """Raise InputError for a run, with the process on, that it cannot serve."""

    @classmethod
    def longest_step_s(cls, parameters: Own) -> float:
        """The longest step that a scheme may choose for itself."""
        return math.inf

    @classmethod
    def stirring_ms(cls, parameters: Own) -> float:
        """About how much it stirs the grid's scale, for the guess at a run's number of steps."""
        return 0.0

    @classmethod
    def most_vapour(cls, temperature: Array, p: Array) -> Array | float:
        """The most vapour that undisturbed air may hold. The upstream air is dried to it."""
        return math.inf

    def shape_upstream_air(
        self, setting: Setting, air: Array, saturation: Callable[[Array, Array], Array]
    ) -> None:
        """Change the undisturbed fields of a setting, which are on (level, field, column).

        `saturation` gives the most vapour that the air may hold at some T and p.
        """

    def forced(self, fields: tuple[Field, ...]) -> Iterable[int]:
        """The indices of those that its kernel's `source` may change. Naming fewer saves time."""
        return range(len(fields)) if hasattr(self.kernel, "source") else ()

    def damping_rates(self) -> Array | float:
        """The rate on each level, in 1/s, at which waves relax to the upstream air."""
        return 0.0

    def prepare(self, ticks: range, tick_s: float) -> None:
        """Get the kernel ready for a slice of steps that stays within these ticks."""

    def follow(self, flow: Flow) -> None:
        """In a copy of a run, look at this flow from now on."""

    def finish_slice(self) -> None:
        """Raise whatever went wrong in that slice, since a kernel cannot."""
