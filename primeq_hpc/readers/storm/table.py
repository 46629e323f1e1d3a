"""A storm as a table: `time_h`, and the parameters that change."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError, suggestion
from primeq_hpc.physics.inputfile import InputFile, StormFile
from primeq_hpc.physics.parameters import Air
from primeq_hpc.readers import cells
from primeq_hpc.readers.headings import SOUNDING
from primeq_hpc.readers.missing import nines
from primeq_hpc.readers.records import OF_A_NOTE, header_in, parameter_headed, records_of
from primeq_hpc.readers.table import Table

TIME, SOUNDING_FILE = "time_h", "sounding_file"
_OF_THE_AIR = (SOUNDING_FILE, *StormFile.NUMBERS)
NAMES = (TIME, *_OF_THE_AIR)
EXAMPLE = f"{TIME} and any of {', '.join(_OF_THE_AIR)}"
_LONGEST_H = 1e9 / 3600
_NO_VALUE = "has no value; give one in every row"


def is_one(headings: Sequence[str]) -> bool:
    """Whether these headings mean one. Soundings may have `time_h` or `relative_humidity` too."""
    has_its_names = not set(map(parameter_headed, headings)).isdisjoint(NAMES)
    return has_its_names and not SOUNDING.suffices(headings)


def in_text(text: str, path: Path) -> Table | None:
    """None if the text is not such a table."""
    if not (found := header_in(text, NAMES)) or not is_one(found.headings):
        return None
    records, delimiter = records_of(text, path, NAMES)
    (line, headings), *rows = records
    for number, row in rows:
        if len(row) != len(headings):
            raise InputError(
                f"{path}:{number}: the row has {len(row)} cells under {len(headings)} headings; "
                "begin a note with #"
            )
    return Table.of_rows(str(path), "table", headings, rows, header_line=line, delimiter=delimiter)


def _positions(table: Table) -> dict[str, int]:
    positions: dict[str, int] = {}
    for position, name in enumerate(map(parameter_headed, table.headings)):
        if not name or name.startswith(OF_A_NOTE):  # pandas writes its index under no heading
            continue
        if name not in NAMES:
            raise InputError(
                f"{table.place()}: unknown column {name!r}; {suggestion(name, NAMES)}\n"
                f"To keep the column as a note, head it {OF_A_NOTE}{name}"
            )
        if positions.setdefault(name, position) != position:
            raise InputError(f"{table.place()}: {name} is given twice")
    if TIME not in positions or len(positions) < 2:
        raise InputError(f"{table.place()}: a storm's table needs {EXAMPLE}")
    if not len(table.lines):
        raise InputError(f"{table.source} has no rows")
    return positions


def _bounds(name: str) -> tuple[float, float]:
    if name == TIME:
        return -_LONGEST_H, _LONGEST_H
    least, most = Air.model_fields[name].metadata
    return least.ge, most.le


def _numbers(table: Table, name: str, position: int, mark: str) -> Array:
    values, (least, most) = table.numbers(position, mark), _bounds(name)
    table.refuse(np.isnan(values), f"{name} {_NO_VALUE}")
    if (is_mark := np.isin(abs(values), nines(4 if name == TIME else 2))).any():
        raise InputError(
            f"{table.place(is_mark)}: {values[is_mark][0]:g} in {name} is a usual mark for a "
            "missing value; give the value, or leave the row out"
        )
    if (is_beyond := (values < least) | (values > most)).any():
        rule = f"{name} must lie from {least:g} to {most:g}"
        raise InputError(f"{table.place(is_beyond)}: {rule}, not {values[is_beyond][0]:g}")
    return values


def _check_order(table: Table, hours: Array) -> None:
    if (is_late := np.diff(hours) < 1e-6).any():
        row = int(is_late.argmax()) + 1
        is_repeated = abs(hours[row] - hours[row - 1]) < 1e-6
        flaw = "is repeated from" if is_repeated else f"is earlier than the {hours[row - 1]:g} of"
        raise InputError(
            f"{table.place(row)}: {TIME} {hours[row]:g} {flaw} {table.row_name(row - 1)}; give "
            "each time once and in order, in hours from the start of the run"
        )


def read(table: Table, read_sounding: Callable[[str], InputFile]) -> StormFile:
    """The soundings that it names are found from its own folder."""
    name, folder = Path(table.source).name, Path(table.source).parent
    positions = _positions(table)
    numeric = {key: positions[key] for key in NAMES if key in positions and key != SOUNDING_FILE}
    mark = table.decimal_mark(numeric.values())
    columns = {key: _numbers(table, key, position, mark) for key, position in numeric.items()}
    _check_order(table, columns[TIME])
    paths: list[str] = []
    soundings: dict[str, InputFile] = {}
    named = table.columns[positions[SOUNDING_FILE]] if SOUNDING_FILE in positions else ()
    for row, cell in enumerate(map(str, named)):
        if cells.is_blank(cell):
            raise InputError(f"{table.place(row)}: {SOUNDING_FILE} {_NO_VALUE}")
        paths.append(path := str(folder / os.path.expanduser(cell)))
        try:
            soundings[path] = soundings.get(path) or read_sounding(path)
        except InputError as error:
            raise type(error)(f"{table.place(row)}: {error}") from None
    storm = StormFile.of_rows(name, columns, tuple(map(soundings.__getitem__, paths)), tuple(paths))
    return replace(storm, description={"format": f"a table of {', '.join(positions)}"})


def as_text(storm: StormFile, sounding_paths: Sequence[str]) -> str:
    """A table that reads as the same storm, with its soundings at these paths."""
    columns = {name: [f"{value:.9g}" for value in values] for name, values in storm.columns.items()}
    columns[SOUNDING_FILE] = ['"{}"'.format(path.replace('"', '""')) for path in sounding_paths]
    return "".join(
        ",".join(row) + "\n" for row in [list(columns), *zip(*columns.values(), strict=True)]
    )
