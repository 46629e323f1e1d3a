"""Tables on a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from primeq_hpc.sweep.messages import say

ROWS_SHOWN = 40


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], total: int) -> None:
    """The first rows of a table of `total`. Cells are never cut short or read as markup."""
    table = Table(
        *header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for _, row in zip(range(ROWS_SHOWN), rows, strict=False):
        table.add_row(*map(Text, row))
    with (console := Console(width=1000, color_system=None)).capture() as capture:
        console.print(table)
    say(capture.get().rstrip("\n"))
    if total > ROWS_SHOWN:
        say(f"... and {total - ROWS_SHOWN:,} more")
