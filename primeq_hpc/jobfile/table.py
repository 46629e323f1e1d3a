"""A table with one point of the sweep a row, as a node with a list for each column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from primeq_hpc.config.parameters import names_with
from primeq_hpc.config.values import kind_of
from primeq_hpc.errors import InputError, suggestion
from primeq_hpc.jobfile.document import MAX_VALUES, Node
from primeq_hpc.physics.inputfile import PluginFiles
from primeq_hpc.readers import cells
from primeq_hpc.readers.records import OF_A_NOTE, parameter_headed, records_of
from primeq_hpc.readers.text import MAX_INPUT_BYTES, decode, read_bytes, refuse_known_binary

TABLE = "table"
_MARK = re.compile(r"-?99\.9+|-99(\.0*)?")

Row = tuple[str, Sequence[str | None]]  # its place, and its cells


def table_node(
    source: str, headings: Sequence[str], rows: Sequence[Row], plugins: PluginFiles | None
) -> Node:
    """`source` names the table in errors. An empty cell is None."""
    if not rows:
        raise InputError(f"{source} has no rows, which would leave no runs")
    if len(rows) * len(headings) > MAX_VALUES:
        raise InputError(f"{source} has over {MAX_VALUES:,} values; split it up")
    columns: dict[str, Node] = {}
    for number, heading in enumerate(headings):
        name = parameter_headed(heading)
        if name.startswith(OF_A_NOTE):
            continue
        place = f"{source}, column {number + 1}"
        if name not in (known := names_with(plugins)):
            raise InputError(
                f"{place}: unknown parameter {name!r}; {suggestion(name, known)}\n"
                f"To keep the column as a note, head it {OF_A_NOTE}{name}"
            )
        if name in columns:
            raise InputError(f"{place}: {name!r} is given twice")
        values = [Node(row[number], f"{where}, column {name}") for where, row in rows]
        for cell in values if name == "wind_ms" else ():
            if _MARK.fullmatch(str(cell.value)):
                raise cell.error(f"{cell.value} is a usual mark for a missing value; give the wind")
        columns[name] = Node(values, place)
    if not columns:
        raise InputError(f"{source} has no column that is a parameter")
    return Node(columns, source)


def _with_plain_numbers(
    headings: list[str], rows: list[Row], delimiter: str, plugins: PluginFiles | None
) -> list[Row]:
    """Numbers are read as those of a sounding are. What is none is left to its parameter."""
    numbers = [name for name in names_with(plugins) if kind_of(name, plugins) in (int, float)]
    numeric = [i for i, heading in enumerate(headings) if parameter_headed(heading) in numbers]
    columns = [[row[position] or "" for _, row in rows] for position in numeric]
    has_commas = any("," in "".join(column) for column in columns)
    mark = cells.decimal_mark(columns, delimiter, lambda row: rows[row][0]) if has_commas else "."

    @cache
    def plain(cell: str | None) -> str | None:
        with suppress(ValueError):
            return cell and cells.plain_number(cell, mark)
        return cell

    return [
        (place, [plain(cell) if i in numeric else cell for i, cell in enumerate(row)])
        for place, row in rows
    ]


def read_table(path: Path, plugins: PluginFiles | None) -> Node:
    """A CSV file whose first row names the parameters."""
    refuse_known_binary(content := read_bytes(path, MAX_INPUT_BYTES), path)
    records, delimiter = records_of(decode(content, path), path, names_with(plugins))
    if not records:
        raise InputError(f"{path} is empty")
    (_, headings), *records = records
    # pandas writes its index under no heading, and a spreadsheet may add empty columns.
    is_unused = [
        not name and (number == 0 or not any(any(row[number : number + 1]) for _, row in records))
        for number, name in enumerate(headings)
    ]
    headings = [OF_A_NOTE if is_unused[i] else name for i, name in enumerate(headings)]
    rows: list[Row] = []
    for number, (line, row) in enumerate(records, 1):
        place = f"{path}:{line}, row {number}"
        if len(row) != len(headings):
            raise InputError(
                f"{place}: it has {len(row)} cells under {len(headings)} headings; between "
                "commas the decimal mark is a point, text with a comma needs quotes, and a note "
                "begins with #"
            )
        rows.append((place, [cell or None for cell in row]))
    rows = _with_plain_numbers(headings, rows, delimiter, plugins)
    return table_node(str(path), headings, rows, plugins)
