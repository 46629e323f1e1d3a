"""The table that compares each value of a parameter with its first, seed by seed."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from primeq_analysis.errors import AnalysisError, check_choice
from primeq_analysis.estimators.differences import (
    CALM,
    ONE_SEED,
    difference_between,
    holm_corrected,
)
from primeq_analysis.tables import standing
from primeq_analysis.tables.groups import describe, grouped, grouped_rows
from primeq_analysis.tables.quantities import Quantity, of_the_group

COLUMNS = [
    *("reference", "quantity", "seeds", "difference", "margin", "p_value", "seeds_needed"),
    *("note", *standing.COLUMNS),
]
_LEVEL = 0.05


def _moves_with(runs: pd.DataFrame, parameter: str, other: str) -> bool:
    """Whether two parameters were zipped, as nx and nlev are by `resolution`."""
    pairs = len(runs[[parameter, other]].drop_duplicates())
    return pairs == runs[parameter].nunique(dropna=False) == runs[other].nunique(dropna=False)


def _row(quantity: Quantity, reference: list[Any], runs: list[Any]) -> dict[str, Any]:
    first, second = quantity.by_seed(reference), quantity.by_seed(runs)
    both = [*reference, *runs]
    notes = quantity.notes_on(both)
    row = {"quantity": quantity.name, "notes": notes, **standing.standing_of(both)}
    if not (first and second):
        if notes and reference:  # they say why a side has no value
            return row | {"seeds": 0}
        lacking = f"no run has {quantity.name}" if reference else "the reference has no run"
        notes.append(f"nothing to compare: {lacking} here")
        return row | {"seeds": 0, "is_unmatched": True}
    bias = of_the_group(quantity.biases, runs) - of_the_group(quantity.biases, reference)
    found = difference_between(first, second, bias)
    if CALM in first and CALM in second:
        notes.append("no noise, so there is no chance to test against")
    elif found.seeds < 2:
        notes.append(ONE_SEED)
    elif not found.is_paired:
        notes.append("the seeds differ, so the runs are not paired")
    elif not found.margin:
        notes.append("the difference is the same for every seed")
    # What the heavier tail has missed may enlarge the difference, though it cannot make one.
    tail = of_the_group(quantity.tails, runs) - of_the_group(quantity.tails, reference)
    values = {
        "difference": found.value,
        "margin": found.margin + abs(tail),
        "p_value": found.p_value,
    }
    return row | values | {"seeds": found.seeds, "found": found}


def _concluded(row: dict[str, Any], p_value: float, tests: int) -> dict[str, Any]:
    found, notes = row.get("found"), row["notes"]
    needed = found.seeds_needed(_LEVEL / max(1, tests)) if found else math.nan
    if needed == math.inf:
        needed = math.nan
        if p_value >= _LEVEL:
            notes = ["no difference was detected; one of this size needs longer runs", *notes]
    elif found and p_value >= _LEVEL and needed > 0:
        needed = max(needed, found.seeds + 1)
        notes = [f"no difference was detected; one of this size needs {needed:,.0f} seeds", *notes]
    return row | {"p_value": p_value, "seeds_needed": needed, "note": "; ".join(notes)}


def compared_parameter(parameter: str, swept: Sequence[str]) -> str:
    """The column that a user's name stands for. Raises AnalysisError."""
    choices = [name for name in swept if name != "seed"]
    if not choices:
        raise AnalysisError("the runs differ in no parameter but the seed; sweep some")
    if parameter == "resolution" and "nx" in choices:
        return "nx"
    check_choice("swept parameter", parameter, choices)
    return parameter


def comparison_table(
    runs: pd.DataFrame, swept: Sequence[str], parameter: str, quantities: Sequence[Quantity]
) -> pd.DataFrame:
    """A row for each setting of the other parameters, later value and quantity."""
    if runs[parameter].nunique(dropna=False) < 2:
        raise AnalysisError(f"sweep.runs has only one value of {parameter} left to compare")
    names = [name for name in swept if name != "seed"]
    along = [name for name in names if _moves_with(runs, parameter, name)]
    first, rows = runs[parameter].sort_values().iloc[0], []
    is_first = runs[parameter].isna() if pd.isna(first) else runs[parameter] == first
    for key, members in grouped(runs, [name for name in names if name not in along]):
        reference = list(members[is_first[members.index]].itertuples())
        for values, others in grouped_rows(members[~is_first[members.index]], along):
            heading = key | values | {"reference": first}
            rows += [heading | _row(quantity, reference, others) for quantity in quantities]
    if all(row.get("is_unmatched") for row in rows):
        raise AnalysisError(
            f"no run differs from one with {describe({parameter: first}) or 'no ' + parameter} in "
            f"{parameter} alone and has that quantity; for a sample, use sweep.sensitivity"
        )
    p_values = holm_corrected([row.get("p_value", math.nan) for row in rows])
    tests = int(pd.notna(p_values).sum())
    rows = [_concluded(row, p, tests) for row, p in zip(rows, p_values, strict=True)]
    return pd.DataFrame(rows, columns=[*names, *COLUMNS])
