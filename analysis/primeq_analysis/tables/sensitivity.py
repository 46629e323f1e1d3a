"""How much of a column's variance is due to each swept parameter."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from primeq_analysis.errors import AnalysisError
from primeq_analysis.estimators.sensitivity import COLUMNS, sensitivity
from primeq_analysis.tables import standing
from primeq_analysis.tables.groups import GRID

_MOST_MISSING = 0.1  # runs fail in one corner, and so leave the rest unevenly spread
_VALUES_IN_A_SAMPLE = 16


def _as_input(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """A parameter that is unset in some runs is a choice, not a number."""
    return column.astype(object).fillna("unset").astype(str) if column.isna().any() else column


def _inputs(runs: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    names = [name for name in swept if name != "seed" and runs[name].nunique(dropna=False) > 1]
    if not names:
        raise AnalysisError("the runs differ in no parameter but the seed; sweep some")
    inputs = runs[names].apply(_as_input)
    if set(GRID) <= set(names) and (runs.groupby("nx").nlev.nunique() == 1).all():
        return inputs.drop(columns="nlev").rename(columns={"nx": "resolution"})
    return inputs


def is_sampled(runs: pd.DataFrame, swept: list[str]) -> bool:
    """Whether there are too many values of some parameter for a figure with a line for each."""
    counts = [runs[name].nunique() for name in swept if name != "seed"]
    return len(counts) > 1 and max(counts) >= _VALUES_IN_A_SAMPLE


def sensitivity_table(
    runs: pd.DataFrame, swept: list[str], quantity: str, doubts: Sequence[str] = ()
) -> pd.DataFrame:
    """A row for each parameter, the most important first. `doubts` are about the quantity."""
    is_known = (runs.status == "done") & runs[quantity].notna()
    missing = f"{(~is_known).sum():,} of {len(runs):,} runs have failed or have no {quantity}"
    if (~is_known).mean() > _MOST_MISSING:
        remedy = "narrow its ranges, or derive the column again if the runs are new"
        raise AnalysisError(
            f"{missing}, so the rest do not span the sweep; {'; '.join(doubts) or remedy}"
        )
    known = runs[is_known]
    table = sensitivity(_inputs(known, swept), known[quantity])
    notes = [table.note.iloc[0], "" if is_known.all() else missing, *doubts]
    if "t_end_s" not in swept and known.t_end_s.nunique() > 1:
        notes.append("t_end_s follows the parameters, which counts as their effect")
    if "seed" in swept:
        notes.append("of the mean over seeds")
    table = table.assign(note="; ".join(filter(None, notes)))
    table = table.assign(**standing.standing_of(known.itertuples()))
    return table.sort_values("total", ascending=False, kind="stable", ignore_index=True)


def sensitivities(runs: pd.DataFrame, swept: list[str], quantities: list[str]) -> pd.DataFrame:
    """Those of several quantities. One that can have none gets a row that says why."""
    rows: list[dict[Any, Any]] = []
    for quantity in quantities:
        try:
            found = sensitivity_table(runs, swept, quantity).to_dict("records")
        except AnalysisError as error:
            found = [{"note": f"no indices: {error}", "in_job": True}]
        rows += [{"quantity": quantity} | row for row in found]
    return pd.DataFrame(rows, columns=["quantity", *COLUMNS, *standing.COLUMNS])
