"""A reason to distrust a run, or to leave it out of a table. Every doubt is such a record."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

BETWEEN = " | "  # two cautions, in the column `cautions` of a table


class Caution(NamedTuple):
    """`cause` is a short name by which runs are grouped, and `detail` has the number."""

    cause: str
    detail: str = ""
    remedy: str = ""

    @property
    def explanation(self) -> str:
        """The text that follows the cause."""
        return "; ".join(filter(None, [self.detail, self.remedy]))

    def __str__(self) -> str:
        return ": ".join(filter(None, [self.cause, self.explanation]))


CAUTION_COLUMNS = ("run_id", *Caution._fields)  # of the table of cautions in results.h5


def as_text(cautions: Iterable[Caution]) -> str:
    """The value of the run table's column."""
    return BETWEEN.join(str(caution).replace("|", "/") for caution in cautions)


class SharedCause(NamedTuple):
    """The runs that have one cause, and what the first of them says."""

    first: Caution
    run_ids: list[str]
    is_same_in_all: bool


def shared_causes(cautioned: Iterable[tuple[str, Caution]]) -> list[SharedCause]:
    """Sort pairs of a run's id and a caution by their cause."""
    by_cause: defaultdict[str, dict[str, Caution]] = defaultdict(dict)
    for run_id, caution in cautioned:
        by_cause[caution.cause].setdefault(run_id, caution)
    return [
        SharedCause(next(iter(runs.values())), list(runs), len(set(runs.values())) == 1)
        for runs in by_cause.values()
    ]
