"""Tables made fit to read or to save."""

from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DETAILS = (
    *("sequence", "spacing", "spinup_s", "power_ratio", "background", "variance", "statistic"),
    *("excess_kurtosis_low", "excess_kurtosis_high"),
)


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def save_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table so that a spreadsheet takes none of its text for a formula."""
    table.map(_as_text).to_csv(path, index=False)


def brief(table: pd.DataFrame) -> pd.DataFrame:
    """A table for reading: the rows that hold a verdict, and the columns that say most."""
    if "runs" in table:
        table = table[table.runs > 0]
    elif "kind" in table and (table.kind != "").any():
        table = table[(table.kind != "") | (table.note != "")]
    table = table.drop(columns=[name for name in _DETAILS if name in table])
    return table.loc[:, (table.notna() & table.ne("")).any()]
