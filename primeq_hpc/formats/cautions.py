"""A reason to distrust a run, and the cautions of a run that any format version stored."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

BETWEEN = " | "  # two cautions, in the column `cautions` of a table
FIRST_CORRECTED_FORMAT, FIRST_STRUCTURED_FORMAT = 3, 4


class Caution(NamedTuple):
    """`cause` is a short name by which runs are grouped, and `detail` has the number."""

    cause: str
    detail: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}; {self.remedy}"


NOT_CHECKED = Caution(
    "not checked", "the run is older than the cautions", "look at `primeq plan` of its job"
)
OLD_FAULT = Caution(
    "may be wrong",
    "the release that made it misread some soundings and transects, and had the drag or Nh/U "
    "wrong over some terrain",
    "launch its job with --recompute-outdated",
)


def as_text(cautions: Iterable[Caution]) -> str:
    """The value of the run table's column."""
    return BETWEEN.join(str(caution).replace("|", "/") for caution in cautions)


def _parsed(text: str) -> Caution:
    cause, _, rest = text.partition(": ")
    detail, _, remedy = rest.rpartition("; ")
    return Caution(cause, detail, remedy)


def stored_cautions(run: Mapping[Any, Any], version: int) -> list[Caution]:
    """The cautions of a stored run, from its parameters and its entry `cautions`.

    Format 1 had no such entry, and formats 2 and 3 had only the run table's text.
    """
    if version >= FIRST_STRUCTURED_FORMAT:
        return [Caution(**each) for each in run["cautions"]]
    texts = run.get("cautions", str(NOT_CHECKED)).split(BETWEEN)
    names = (run.get("sounding_file"), run.get("terrain_file"))  # one that is unset may be NaN
    has_files = any(name and isinstance(name, str) for name in names)
    may_be_wrong = has_files and version < FIRST_CORRECTED_FORMAT
    return [*([OLD_FAULT] if may_be_wrong else []), *map(_parsed, filter(None, texts))]
