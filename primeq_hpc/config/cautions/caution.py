"""One reason to distrust a run."""

from typing import NamedTuple


class Caution(NamedTuple):
    """`cause` is a short name by which runs are grouped, and `detail` has the number."""

    cause: str
    detail: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}; {self.remedy}"


def length_text(metres: float) -> str:
    """A length in the unit that suits it."""
    return f"{metres / 1e3:,.3g} km" if 1e3 <= metres < 999.5e3 else f"{metres:,.0f} m"
