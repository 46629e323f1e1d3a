"""The base class of a plugin, and the declarations of its parameters, fields and series."""

import inspect
import math
import numbers
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn

from numpy.typing import ArrayLike

from primeq_hpc.errors import InputError, check_storable
from primeq_hpc.plugin.air import Air


def _callers_line() -> int:
    """The line from which the function that asks was called."""
    return inspect.stack(0)[2].lineno


class Plugin:
    """A process in plain NumPy. In its methods, each parameter has the run's value."""

    _line: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls._line = _callers_line()

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise InputError(
            f"a plugin cannot keep {name} from one call to the next, since a restart would lose "
            "it; keep it in a field, or work it out from air.time"
        )

    def tendencies(self, air: Air) -> Mapping[str, ArrayLike]:
        """How fast it changes some fields in this step, by name, in their units per second."""
        return {}

    def is_noisy(self) -> bool:
        """Whether the seed matters. A plugin that draws random numbers must define this."""
        return False

    def longest_step_s(self) -> float:
        """The longest step that the scheme may choose."""
        return math.inf


@dataclass(frozen=True, eq=False)
class Declaration:
    """What a parameter, a field and a series all have."""

    units: str
    meaning: str
    line: int

    def __post_init__(self) -> None:
        if not (isinstance(self.units, str) and isinstance(self.meaning, str) and self.meaning):
            raise InputError('give a unit and then a meaning, both as text; "" is no unit')
        check_storable(self.units, "the unit")
        check_storable(self.meaning, "the meaning")


@dataclass(frozen=True, eq=False)
class ParameterDeclaration(Declaration):
    """What `parameter` returns."""

    default: float
    bounds: dict[str, Any]


@dataclass(frozen=True, eq=False)
class FieldDeclaration(Declaration):
    """What `field` returns. It may decorate the method that gives the first values."""

    is_positive: bool
    method: Callable[..., Any] | None = None

    def __call__(self, method: Callable[..., Any]) -> "FieldDeclaration":
        return replace(self, method=method)


@dataclass(frozen=True, eq=False)
class SeriesDeclaration(Declaration):
    """What `series` returns, and what it makes of the method that it decorates."""

    method: Callable[..., Any] | None = None

    def __call__(self, method: Callable[..., Any]) -> "SeriesDeclaration":
        return replace(self, method=method)


def parameter(
    default: float,
    units: str,
    meaning: str,
    *,
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    lt: float | None = None,
) -> Any:
    """A parameter that a job can set and sweep. It is a float, an int or a bool, as its default is.

    Its value must be at least `ge`, greater than `gt`, at most `le` and less than `lt`.
    """
    if not (isinstance(default, numbers.Real) and math.isfinite(default)):
        raise InputError(f"a default must be a finite number, True or False, not {default!r}")
    if not isinstance(default, bool):  # NumPy's types cannot be stored as JSON
        default = int(default) if isinstance(default, numbers.Integral) else float(default)
    given = {"ge": ge, "gt": gt, "le": le, "lt": lt}
    bounds = {name: bound for name, bound in given.items() if bound is not None}
    for name, bound in bounds.items():
        if not getattr(operator, name)(default, bound):
            raise InputError(f"the default {default} breaks its own bound {name}={bound}")
    return ParameterDeclaration(units, meaning, _callers_line(), default, bounds)


def field(units: str, meaning: str, *, positive: bool = False) -> FieldDeclaration:
    """A tracer that the flow carries, and that is stored. With `positive` it never falls below 0.

    It starts at 0, unless this decorates a method of x and height that gives its first values.
    """
    return FieldDeclaration(units, meaning, _callers_line(), bool(positive))


def series(units: str, meaning: str) -> SeriesDeclaration:
    """Decorates a method that makes one number of the air, which is stored at every sample."""
    return SeriesDeclaration(units, meaning, _callers_line())
