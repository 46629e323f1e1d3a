"""Tables on a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

ROWS_SHOWN = 40


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], total: int) -> None:
    """The first rows of a table of `total`. Cells are never cut short or read as markup."""
    table = Table(
        *header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    digits = [6 if name in ("value", "extrapolated") else 3 for name in header]
    for _, row in zip(range(ROWS_SHOWN), rows, strict=False):
        table.add_row(*(Text(_cell(*cell)) for cell in zip(row, digits, strict=True)))
    Console(width=1000).print(table)
    if total > ROWS_SHOWN:
        print(f"... and {total - ROWS_SHOWN:,} more")


def _cell(value: object, digits: int) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"
    return str(value)
