"""Tables made fit to read or to save."""

import math
from collections.abc import Callable
from itertools import product
from pathlib import Path

import pandas as pd

from primeq_analysis.tables.groups import prefix_of_limits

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


def p_text(p_value: float) -> str:
    """For a sentence."""
    return f"p < {_LEAST_P_VALUE:g}" if p_value < _LEAST_P_VALUE else f"p = {p_value:.2g}"


def _rounded(value: float, margin: float) -> str:
    """To the second digit of the margin, but to no more than six of its own."""
    place = math.floor(math.log10(max(float(f"{margin:.2g}"), 1e-4 * abs(value)))) - 1
    if not -6 <= place <= 7:
        return f"{round(value, -place) + 0.0:.6g}"
    return f"{round(value, -place) + 0.0:,.{max(0, -place)}f}"


def margin_text(value: float, margin: float) -> str:
    """`1.78 ± 0.12`; or the value alone, if it has no margin."""
    if not (math.isfinite(value) and 0 < margin < math.inf):
        return number_text(value) if math.isfinite(value) else "-"
    return f"{_rounded(value, margin)} ± {_rounded(margin, margin)}"


def interval_text(value: float, low: float, high: float) -> str:
    """`1.21 (1.04 to 1.63)`; or the value alone, if it has no limits."""
    if not (math.isfinite(value + low + high) and (margin := min(value - low, high - value)) > 0):
        return margin_text(value, math.nan)
    return "{} ({} to {})".format(*(_rounded(each, margin) for each in (value, low, high)))


def with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """Each value in one cell with its margin or its limits, whose own columns are dropped."""
    ways: list[tuple[list[str], Callable[..., str]]] = [
        (["margin"], margin_text),
        (["low", "high"], interval_text),
    ]
    table = table.rename(columns={f"period_{end}_s": f"period_s_{end}" for end in ("low", "high")})
    for name, (ends, text) in product(list(table.select_dtypes("number")), ways):
        if {name, *(limits := [prefix_of_limits(name) + end for end in ends])} <= set(table):
            cells = [
                text(*row) if math.isfinite(row[1]) else cell_text(name, row[0])
                for row in table[[name, *limits]].to_numpy(dtype=float).tolist()
            ]
            table = table.assign(**{name: cells}).drop(columns=limits)
    return table


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def save_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table so that a spreadsheet takes none of its text for a formula."""
    table.map(_as_text).to_csv(path, index=False)


def text_rows(table: pd.DataFrame) -> list[list[str]]:
    """The headings and then the rows as text to read, each value with its interval."""
    table = with_intervals(table)
    names = list(table.columns)
    return [names, *(list(map(cell_text, names, row)) for row in table.itertuples(index=False))]
