"""A table with one point of the sweep a row, as a node with a list for each column."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from primeq_hpc.config.parameters import NAMES
from primeq_hpc.errors import InputError, suggestion
from primeq_hpc.jobfile.document import MAX_VALUES, Node
from primeq_hpc.readers import MAX_INPUT_BYTES
from primeq_hpc.readers.text import UNDECODED, decode, read_bytes, refuse_known_binary

TABLE = "table"
_OF_A_NOTE = "_"  # begins the heading of a column that is no parameter

Row = tuple[str, Sequence[str | None]]  # its place, and its cells


def table_node(source: str, headings: Sequence[str], rows: Sequence[Row]) -> Node:
    """`source` names the table in errors. An empty cell is None."""
    if not rows:
        raise InputError(f"{source} has no rows, which would leave no runs")
    if len(rows) * len(headings) > MAX_VALUES:
        raise InputError(f"{source} has over {MAX_VALUES:,} values; split it up")
    columns: dict[str, Node] = {}
    for number, heading in enumerate(headings):
        name = "_".join(heading.lower().split())
        if name.startswith(_OF_A_NOTE):
            continue
        place = f"{source}, column {number + 1}"
        if name not in NAMES:
            raise InputError(
                f"{place}: unknown parameter {name!r}; {suggestion(name, NAMES)}\n"
                f"To keep the column as a note, head it {_OF_A_NOTE}{name}"
            )
        if name in columns:
            raise InputError(f"{place}: {name!r} is given twice")
        cells = [Node(row[number], f"{where}, column {name}") for where, row in rows]
        columns[name] = Node(cells, place)
    if not columns:
        raise InputError(f"{source} has no column that is a parameter")
    return Node(columns, source)


def _records(text: str, path: Path) -> list[tuple[int, list[str]]]:
    """The line and the cells of each, less comments and blank lines."""
    lines = text.split("\n")
    start = next((i for i, line in enumerate(lines) if line.lstrip()[:1] not in ("", "#")), 0)
    # Under the headings, #N/A or #1 is a row's first cell.
    lines = [""] * start + ["" if line.split()[:1] == ["#"] else line for line in lines[start:]]
    first = lines[start]
    reader = csv.reader(
        io.StringIO("\n".join(lines)),
        delimiter=max(",;\t", key=first.count),
        skipinitialspace=True,
        strict=True,
    )
    try:
        records = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: not valid CSV ({error})") from None
    return [(line, cells) for line, cells in records if any(cells)]


def read_table(path: Path) -> Node:
    """A CSV file whose first row names the parameters."""
    refuse_known_binary(content := read_bytes(path, MAX_INPUT_BYTES), path)
    if not (records := _records(decode(content, path), path)):
        raise InputError(f"{path} is empty")
    (_, headings), *records = records
    # pandas writes its index under no heading, and a spreadsheet may add empty columns.
    is_unused = [
        not name and (number == 0 or not any(any(row[number : number + 1]) for _, row in records))
        for number, name in enumerate(headings)
    ]
    headings = [_OF_A_NOTE if is_unused[i] else name for i, name in enumerate(headings)]
    rows: list[Row] = []
    for number, (line, cells) in enumerate(records, 1):
        place = f"{path}:{line}, row {number}"
        if len(cells) != len(headings):
            raise InputError(
                f"{place}: it has {len(cells)} cells under {len(headings)} headings; the decimal "
                "mark is a point, and text with a comma needs quotes"
            )
        for name, cell in zip(headings, cells, strict=True):
            if UNDECODED in cell and not name.startswith(_OF_A_NOTE):
                raise InputError(f"{place}, column {name}: save the file as UTF-8")
        rows.append((place, [cell or None for cell in cells]))
    return table_node(str(path), headings, rows)
