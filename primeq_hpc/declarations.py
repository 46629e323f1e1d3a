"""How a parameter, a stored variable and a scalar of the run table are declared.

Each is declared once, beside the code that gives it meaning. Files carry the units and meanings
given here, so the analysis needs to know nothing of a name.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import pydantic


class Multiple(NamedTuple):
    """A default that is `factor` times the value of another parameter."""

    factor: float
    of: str


class ParameterGroup(pydantic.BaseModel):
    """Some parameters that belong together. `config.parameters` joins all the groups.

    A declared default is the value that runs had before the parameter was added, and a run's id
    leaves it out. The default that a job gets can be another; see `config.cases.CASES`.
    """

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", defer_build=True)


def parameter(
    default: Any,
    units: str,
    meaning: str,
    *,
    needs: str | tuple[str, str] = "",
    replaced_by: str | tuple[str, ...] = (),
    **bounds: Any,
) -> Any:
    """A member of a ParameterGroup, with pydantic's bounds `ge`, `gt`, `le` and `lt`.

    It has no effect, and so is refused, while a parameter in `replaced_by` is set, or while the
    parameter `needs` is off. `needs` may also be a parameter and the value that it must have.
    """
    rules: dict[str, Any] = {
        "units": units,
        "needs": (needs, None) if isinstance(needs, str) else needs,
        "replaced_by": (replaced_by,) if isinstance(replaced_by, str) else replaced_by,
    }
    return pydantic.Field(default, description=meaning, json_schema_extra=rules, **bounds)


@dataclass(frozen=True, eq=False)
class Variable:
    """An array in a run's file, with its attributes by the CF conventions.

    `compute` takes a sample of the run. It is called at each time of the first dimension if
    that is `time` or `series_time`, and otherwise once.
    """

    name: str
    dimensions: tuple[str, ...]
    units: str
    long_name: str
    compute: Callable[[Any], Any]
    more_attributes: dict[str, str] = field(default_factory=dict)

    @property
    def attributes(self) -> dict[str, str]:
        """All its attributes."""
        return {"units": self.units, "long_name": self.long_name, **self.more_attributes}


# Where the analysis shows a scalar unasked: in the report's list of runs, drawn against each
# swept parameter, in the convergence table, and in the findings and the error budget. One that
# is accumulated grows with the length of the run.
Use: TypeAlias = Literal["listed", "plotted", "refined", "headline", "accumulated"]
EVERYWHERE: tuple[Use, ...] = ("listed", "plotted", "refined")
HEADLINE: tuple[Use, ...] = (*EVERYWHERE, "headline")


@dataclass(frozen=True)
class Scalar:
    """A result in the run table.

    `compute` takes the run's last sample, and gives None if the run has no such number.
    """

    name: str
    units: str
    long_name: str
    compute: Callable[[Any], float | None]
    uses: tuple[Use, ...] = EVERYWHERE
    is_error: bool = False  # against an exact solution, so that it should converge to zero
    label: str = ""  # what a sentence calls a headline


class Caveat(NamedTuple):
    """What a report must say of runs whose parameters have the values in `when`."""

    when: dict[str, Any]
    text: str
