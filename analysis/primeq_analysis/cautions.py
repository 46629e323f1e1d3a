"""A run's cautions, from a file of any format version."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

BETWEEN = " | "  # two cautions, in the column `cautions` of a table
FIRST_STRUCTURED_FORMAT = 4


class Caution(NamedTuple):
    """One reason to distrust a run. Runs are grouped by `cause`."""

    cause: str
    detail: str
    remedy: str


_MERGE = "`primeq merge` checks its folder"
_NOT_CHECKED = Caution("not checked", "the run is older than the cautions", _MERGE)
_FILES_NOT_CHECKED = Caution(
    _NOT_CHECKED.cause,
    "an earlier release read its sounding or terrain, and some such runs have been corrected since",
    _MERGE,
)


def as_text(cautions: Iterable[Caution]) -> str:
    """The value of the run table's column."""
    texts = (f"{cause}: {detail}; {remedy}" for cause, detail, remedy in cautions)
    return BETWEEN.join(text.replace("|", "/") for text in texts)


def of_older_run(run: Mapping[Any, Any], version: int) -> list[Caution]:
    """Up to format 3, a run's cautions were stored only as text. Format 1 had none."""
    if "cautions" not in run:
        return [_NOT_CHECKED]
    cautions = []
    for text in filter(None, run["cautions"].split(BETWEEN)):
        cause, _, rest = text.partition(": ")
        detail, _, remedy = rest.rpartition("; ")
        cautions.append(Caution(cause, detail, remedy))
    names = (run.get("sounding_file"), run.get("terrain_file"))
    has_files = any(name and isinstance(name, str) for name in names)
    is_unchecked = any(caution.cause == _NOT_CHECKED.cause for caution in cautions)
    if version == 2 and has_files and not is_unchecked:  # only the model can read them again
        return [_FILES_NOT_CHECKED, *cautions]
    return cautions


def in_record(record: Mapping[str, Any], version: int) -> list[Caution]:
    """Those in the record of a run's file."""
    if version < FIRST_STRUCTURED_FORMAT:
        return of_older_run({**record, **record["parameters"]}, version)
    return [Caution(**each) for each in record["cautions"]]
