"""What every format is first read into: columns under their headings."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.errors import InputError
from primeq_hpc.readers import cells

Cells: TypeAlias = Sequence[str] | Array
Rows: TypeAlias = list[tuple[int, list[str]]]  # each with the number of its line


@dataclass(frozen=True)
class Table:
    """`lines` numbers the rows: by the lines of a text file, or else from 0."""

    source: str
    format: str
    headings: Sequence[str]
    columns: Sequence[Cells]
    lines: Sequence[int]
    header_line: int | None = None
    delimiter: str = " "
    is_text: bool = True
    notes: tuple[str, ...] = ()
    preamble: str = ""  # what stands above the header
    elevation: float = math.nan  # of the station in m, where the format states it
    latitude: float = math.nan  # likewise, in degrees
    is_on_isobars: bool = False  # whether it is a model's, whose levels go on under the ground

    @classmethod
    def of_rows(
        cls, source: str, format: str, headings: Sequence[str], rows: Rows, **fields: Any
    ) -> "Table":
        """Every row must have a cell for each heading."""
        for number, row in rows:
            if len(row) != len(headings):
                raise InputError(f"{source}:{number}: {format} has {', '.join(headings)} here")
        columns = list(zip(*(row for _, row in rows), strict=True)) or [()] * len(headings)
        return cls(source, format, headings, columns, [number for number, _ in rows], **fields)

    def _line(self, row: int | Mask) -> int:
        return self.lines[int(row.argmax()) if isinstance(row, np.ndarray) else row]

    def row_name(self, row: int | Mask) -> str:
        """`line 12`, or `row 11`. A mask stands for the first row that it marks."""
        return f"{'line' if self.is_text else 'row'} {self._line(row)}"

    def place(self, row: int | Mask | None = None) -> str:
        """That of a row or else of the header, for a message."""
        if (number := self.header_line if row is None else self._line(row)) is None:
            return self.source
        return f"{self.source}:{number}" if self.is_text else f"{self.source}, row {number}"

    def refuse(self, are_wrong: Mask, problem: str) -> None:
        """Raise InputError at the first of these rows, if any. `problem` is said of that row."""
        if are_wrong.any():
            raise InputError(f"{self.place(are_wrong)}: {problem}")

    def decimal_mark(self, positions: Collection[int]) -> str:
        """The one that these columns use."""
        chosen = [self.columns[position] for position in positions]
        text = [column for column in chosen if not isinstance(column, np.ndarray)]
        return cells.decimal_mark(text, self.delimiter, self.place)

    def numbers(self, position: int, mark: str = ".") -> Array:
        """A column as it is written, with NaN for blanks. Raises InputError for other text."""
        column = self.columns[position]
        if isinstance(column, np.ndarray):
            return column
        try:
            return cells.numbers_of(column, mark)
        except ValueError as error:
            cell, heading = error.args[0], self.headings[position]
            message = f"{cell.strip()[:40]!r} in column {heading!r} is not a number"
            raise InputError(f"{self.place(column.index(cell))}: {message}") from None

    def with_columns(self, columns: Mapping[str, Cells]) -> "Table":
        """The same rows, with these columns in place of its own."""
        return replace(self, headings=list(columns), columns=list(columns.values()))

    def with_rows(self, rows: Sequence[int]) -> "Table":
        """The same columns, with only these rows."""
        columns = [
            column[rows] if isinstance(column, np.ndarray) else [column[row] for row in rows]
            for column in self.columns
        ]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def noting(self, *notes: str) -> "Table":
        """The same, with more to tell the user."""
        return replace(self, notes=(*self.notes, *notes))


def first_of(count: int, kind: str) -> list[str]:
    """The note for a file that holds `count` soundings or tracks."""
    return [f"the file has {count:,} {kind}s, and the first is used"] if count > 1 else []


def stated(pattern: str | re.Pattern[str], text: str) -> float:
    """The number in a pattern's first group; NaN if the text does not have it."""
    return float(found[1]) if (found := re.search(pattern, text)) else math.nan
