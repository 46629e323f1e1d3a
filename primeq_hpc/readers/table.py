"""Columns of numbers under headings that name a quantity and its unit."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers import cells
from primeq_hpc.readers.header import COMMENT, HASH, SPACE, Column, Suffices, find_header, split
from primeq_hpc.readers.quantities import LENGTH, Vocabulary

Rows: TypeAlias = list[tuple[int, list[str]]]  # tidy cells, with the number of their line


class Table(NamedTuple):
    """Values in the model's units, NaN where missing, with each row's line number."""

    path: Path
    lines: list[int]
    values: dict[str, Array]


def content_of(lines: list[str], start: int = 0) -> Iterator[tuple[int, str]]:
    """The lines after line `start` that hold more than a comment or a rule, with their numbers."""
    for number, line in enumerate(lines[start:], start + 1):
        if re.search(r"\w", line) and not COMMENT.match(line):
            yield number, re.split(rf"\s(?:{HASH}|!)", line)[0]


def _aligned(line: str, header: str) -> list[str] | None:
    """The cells of a row with blanks, if each ends where a heading does, as in Wyoming's text."""
    ends, words = [m.end() for m in re.finditer(r"\S+", header)], list(re.finditer(r"\S+", line))
    for shift in (0, ends[0] - words[0].end()):
        if (found := {word.end() + shift: word[0] for word in words}).keys() <= set(ends):
            return [found.get(end, "") for end in ends]
    return None


def numbers_in(rows: Rows, columns: dict[str, Column], path: Path, delimiter: str) -> Table:
    """The columns' values. Raises InputError for text, or a number that cannot be true."""
    used = ((f"{path}:{n}", row[column.position]) for n, row in rows for column in columns.values())
    mark, values = cells.decimal_mark(used, delimiter), {}
    for name, (position, heading, quantity, (factor, offset)) in columns.items():
        values[name], is_length = np.empty(len(rows)), quantity.units is LENGTH
        for index, (number, row) in enumerate(rows):
            try:
                given = cells.value_of(row[position], mark)
            except ValueError:
                message = f"{row[position]!r} in column {heading!r} is not a number"
                raise InputError(f"{path}:{number}: {message}") from None
            value = factor * given + offset
            plausible = quantity.least <= value <= quantity.greatest
            if cells.is_missing_code(given, plausible=plausible, is_length=is_length):
                value = math.nan
            elif not (plausible or math.isnan(value)):
                raise InputError(
                    f"{path}:{number}: {row[position]} in column {heading!r} cannot be the {name}; "
                    "check the unit, or leave the cell blank if it has no value"
                )
            values[name][index] = value
    return Table(path, [number for number, _ in rows], values)


def read_table(
    lines: list[str], path: Path, vocabulary: Vocabulary, suffices: Suffices
) -> Table | None:
    """The table under a header with sufficient quantities; None if there is no such header."""
    if not (header := find_header(lines, path, vocabulary, suffices)):
        return None
    start, delimiter, width, columns = header
    rows: Rows = []
    for number, line in content_of(lines, start):
        row = [cells.tidy(cell) for cell in split(line, delimiter)]
        is_prose = len(row) != width and not cells.is_number(row[0]) and not cells.is_blank(row[0])
        if is_prose and (delimiter == SPACE or len(row) == 1):
            continue
        if delimiter == SPACE and len(row) != width:
            row = [cells.tidy(cell) for cell in _aligned(line, lines[start - 1]) or []]
        if not row or any(row[width:]):
            raise InputError(
                f"{path}:{number}: the row does not fit the {width} columns of line {start}; "
                "write NaN for a missing value, and no decimal comma between commas"
            )
        row += [""] * width
        if any(cells.is_number(row[column.position]) for column in columns.values()):
            rows.append((number, row))
    return numbers_in(rows, columns, path, delimiter)


def ordered(table: Table, key: str) -> dict[str, Array]:
    """The rows that have a `key`, in its rising order, with repeats averaged.

    Repeats that differ must be neighbours; otherwise the file holds more than one profile.
    """
    rows = np.flatnonzero(~np.isnan(table.values[key]))
    keys = table.values[key][rows]
    distinct, first, group = np.unique(keys, return_index=True, return_inverse=True)
    stretch = np.cumsum(np.diff(keys, prepend=np.nan) != 0)
    earliest, merged = first[group], {}
    apart = stretch != stretch[earliest]
    for name, column in table.values.items():
        values, known = column[rows], ~np.isnan(column[rows])
        if (clashes := apart & (abs(values - values[earliest]) > 0)).any():
            clash = clashes.argmax()
            here, there = table.lines[rows[clash]], table.lines[rows[earliest[clash]]]
            raise InputError(
                f"{table.path}:{here}: line {there} has the same {key} but another {name}; "
                "keep one profile in a file"
            )
        counts = np.bincount(group, known, len(distinct))
        sums = np.bincount(group, np.where(known, values, 0), len(distinct))
        merged[name] = sums / np.where(counts > 0, counts, np.nan)
    return merged


def gaps_filled(position: Array, values: Array, before_first: float | None = None) -> Array:
    """NaN replaced linearly in `position`, and by the nearest value beyond the ends.

    `before_first`, if given, is the value ahead of the first that is known.
    """
    known = ~np.isnan(values)
    if not known.any():
        return values
    return np.interp(position, position[known], values[known], left=before_first)
