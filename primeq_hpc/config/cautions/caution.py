"""One reason to distrust a run, and the text in which a run keeps its reasons."""

from collections.abc import Iterable
from typing import NamedTuple

_BETWEEN = " | "


class Caution(NamedTuple):
    """`cause` is a short name by which runs are grouped, and `detail` has the number."""

    cause: str
    detail: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}; {self.remedy}"


def joined(cautions: Iterable[Caution]) -> str:
    """The run table's `cautions`; docs/files.md gives the format."""
    return _BETWEEN.join(str(caution).replace("|", "/") for caution in cautions)


def parted(text: str) -> list[Caution]:
    """The inverse of `joined`."""
    named = (each.split(": ", 1) for each in text.split(_BETWEEN) if each)
    return [Caution(cause, *rest.rsplit("; ", 1)) for cause, rest in named]


def length_text(metres: float) -> str:
    """A length in the unit that suits it."""
    return f"{metres / 1e3:,.3g} km" if 1e3 <= metres < 999.5e3 else f"{metres:,.0f} m"
