"""A CSV file whose headings are the names of parameters."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np

from primeq_hpc.errors import InputError
from primeq_hpc.readers import cells
from primeq_hpc.readers.delimited import (
    DELIMITERS,
    LONGEST_HEADER,
    SPACE,
    Header,
    first_lines,
    split,
)
from primeq_hpc.readers.table import Rows

OF_A_NOTE = "_"  # begins the heading of a column that is no parameter
_MOST_NOTES = 50  # lines under a table
_TOTAL = re.compile(r"((grand |sub-?)?totals?|sums?|summe|gesamt|totaal|totale)( of .*)?\W*", re.I)
_SUMMARY = re.compile(r"mean|average|avg|median|all|max(imum)?|min(imum)?|", re.IGNORECASE)


def parameter_headed(heading: str) -> str:
    """`Wind ms` and `wind (m/s)` are `wind_ms`."""
    return "_".join(re.findall(r"[^\s()\[\]]+", heading.lower().replace("/", "")))


def _headers(lines: list[str], names: Collection[str]) -> Iterator[Header]:
    """A comment, or a line of words between spaces, is one only if it has nothing but names."""
    for number, line in first_lines(lines):
        is_comment = line.lstrip()[0] == "#"
        for delimiter in DELIMITERS:
            row = split(line[:LONGEST_HEADER].lstrip("# "), delimiter)
            headings = [cell.strip(' "') for cell in row]
            given = list(filter(None, map(parameter_headed, headings)))
            known = sum(name in names or name[0] == OF_A_NOTE for name in given)
            is_loose = is_comment or delimiter == SPACE or (len(headings) == 1 and delimiter != ",")
            is_split = delimiter in line or delimiter == ","
            if known and is_split and (known == len(given) or not is_loose):
                yield Header((is_comment, -known, len(given) - known), number, delimiter, headings)


def header_in(text: str, names: Collection[str]) -> Header | None:
    """The line that names the columns, under any title. None if no line names any.

    The best is no comment, names the most parameters and the fewest others, and comes first.
    """
    return min(_headers(text[:1_000_000].split("\n"), names), default=None)


def _is_a_note(row: list[str], first: list[str], delimiter: str, is_set_apart: bool) -> bool:
    """Whether a row at the end is prose, unlike the first. A label with empty cells is a run."""
    width = len(first)
    if (width == 1 and not is_set_apart) or cells.is_number(row[0]):
        return False
    if delimiter == SPACE:
        return len(row) != width and not any(map(cells.is_number, row[1:width]))
    words = len(row[0].split())
    is_prose = words > 3 or ": " in row[0] or (words > 1 and (is_set_apart or len(row) < width))
    is_unlike = len(row) != width or (all(row) and any(map(cells.is_number, first)))
    is_alone = not any(row[1:]) or (is_unlike and not any(map(cells.is_number, row)))
    return is_prose and is_alone and not re.search(r"\S\.[a-z]{2,4}$", row[0])


def refuse_totals(places: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A spreadsheet's row of sums or of means would pass for a row of values."""
    for place, row in zip(places[-5:], rows[-5:], strict=True):
        if label := next(filter(_TOTAL.fullmatch, row), None):
            raise InputError(f"{place}: {label!r} marks a row of totals; remove that row")
    if len(rows) < 4 or not all(_SUMMARY.fullmatch(c) or cells.is_number(c) for c in rows[-1]):
        return
    import pandas as pd  # a rank that reads a job is spared the import

    numbers = pd.DataFrame(rows).replace(",", ".", regex=True).apply(pd.to_numeric, errors="coerce")
    above, last = (numbers := numbers.dropna(axis=1)).iloc[:-1], numbers.iloc[-1]
    has_label = any(_SUMMARY.fullmatch(cell) for cell in rows[-1] if cell)
    lacks_label = any(not own and first for own, first in zip(rows[-1], rows[0], strict=False))
    for kind in ("sum", "mean", "median", "max", "min")[: 5 if has_label else lacks_label]:
        if len(last) and np.allclose(above.agg(kind), last, rtol=0.005):
            raise InputError(f"{places[-1]}: this row holds the {kind} of the others; remove it")


def records_of(text: str, path: Path, names: Collection[str]) -> tuple[Rows, str]:
    """The line and the cells of the header and of each row, less any notes; and the delimiter."""
    lines = text.split("\n")
    if header := header_in(text, names):
        start, delimiter = header.line - 1, header.delimiter
    else:  # the first line is taken for the header, whose misspelt names are then refused
        start = next((i for i, line in enumerate(lines) if line.strip()[:1] not in "#"), 0)
        delimiter = max(",;\t|", key=lines[start].count)
    # Under the headings, #N/A or #1 is a row's first cell.
    body = ["" if re.match(r'\s*"?#(\s|$)|```', line) else line for line in lines[start + 1 :]]
    lines = [""] * start + [lines[start].lstrip("# "), *body]
    stream = io.StringIO("\n".join(map(str.strip, lines) if delimiter == SPACE else lines))
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        records = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: not valid CSV ({error})") from None
    records = [(line, row) for line, row in records if any(row)]
    for end in range(max(2, len(records) - _MOST_NOTES), len(records)):
        gaps = [records[i][0] - records[i - 1][0] for i in (1, end)]
        first, is_set_apart = records[1][1], gaps[1] > gaps[0]
        if all(_is_a_note(row, first, delimiter, is_set_apart) for _, row in records[end:]):
            line, (label, *empty) = records[end]
            is_a_label = records[0][1][0].startswith(OF_A_NOTE) and len(empty) + 1 == len(first)
            if is_a_label and not (is_set_apart or ": " in label):
                raise InputError(
                    f"{path}:{line}: {label[:60]!r} may be a note, or a run with every default; "
                    "begin a note with `# `, or give the run a value"
                )
            del records[end:]
            break
    refuse_totals([f"{path}:{line}" for line, _ in records[1:]], [row for _, row in records[1:]])
    return records, delimiter
