"""Phrases that the solver's messages and the analysis share. Quick to import."""

from collections.abc import Sequence

_RUNS_NAMED = 3


def counted(count: int, noun: str) -> str:
    """`1 run`, `2 runs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_ids(run_ids: Sequence[str]) -> str:
    """The first few ids, and dots for any others."""
    return " ".join(run_ids[:_RUNS_NAMED]) + " ..." * (len(run_ids) > _RUNS_NAMED)


def runs_by_id(run_ids: Sequence[str]) -> str:
    """The count of some runs, and their first ids."""
    return f"{counted(len(run_ids), 'run')} ({first_ids(run_ids)})"


def length_text(metres: float) -> str:
    """A length in the unit that suits it."""
    return f"{metres / 1e3:,.3g} km" if 1e3 <= metres < 999.5e3 else f"{metres:,.0f} m"
