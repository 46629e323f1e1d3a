"""Tables made fit to read or to save."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def cell_text(column: str, value: object) -> str:
    """A value with as many digits as its column deserves."""
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        digits = 6 if column in ("value", "extrapolated") else 3
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"
    return str(value)


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def save_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table so that a spreadsheet takes none of its text for a formula."""
    table.map(_as_text).to_csv(path, index=False)


def text_rows(table: pd.DataFrame) -> Iterator[list[str]]:
    """The rows as text to read."""
    for row in table.itertuples(index=False):
        yield [cell_text(*cell) for cell in zip(table.columns, row, strict=True)]
