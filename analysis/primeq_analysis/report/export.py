"""Tables made fit to read or to save."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LEAST_P_VALUE = 1e-4  # beyond it, a p-value says more of the test's assumptions than of the data


def cell_text(column: str, value: object) -> str:
    """A value with as many digits as its column deserves."""
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        if column == "p_value" and value < _LEAST_P_VALUE:
            return f"<{_LEAST_P_VALUE:g}"
        digits = 6 if column in ("value", "extrapolated") else 3
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"
    return str(value)


def number_text(value: float) -> str:
    """Three digits, written out where that is easy to read."""
    rounded = float(f"{value:.3g}") + 0.0
    return f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e9 else f"{rounded:g}"


def percent_text(share: float, sign: str = "") -> str:
    """A relative error or change; `sign` is "+" to show that it is positive."""
    if share != share:
        return "-"
    if abs(share) < 5e-4:
        return "<0.1%" if share else "0"
    return f"{share:{sign}.1%}" if abs(share) < 0.0995 else f"{share:{sign},.0%}"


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
