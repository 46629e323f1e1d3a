"""Text with a header over columns between commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from primeq_hpc.errors import InputError
from primeq_hpc.readers import cells
from primeq_hpc.readers.headings import Vocabulary
from primeq_hpc.readers.table import Rows, Table

SPACE = " "
DELIMITERS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", SPACE: "spaces"}
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"  # and not a spreadsheet's error
_COMMENT = re.compile(rf"^\s*({_HASH}|!|%|//(?!/))")
_TRAILING_COMMENT = re.compile(rf"\s(?:{_HASH}|!)")
_CONTENT = re.compile(r"\w")
_BRACKETED = r"[(\[][^)\]]{0,120}[)\]]"
_WORD = re.compile(rf"\"[^\"]*\"|[^\s(\[]+(?:\s*{_BRACKETED})?|{_BRACKETED}")
_DATE_AND_TIME = re.compile(r"(?<=\d[-/.]\d\d)\s+(?=\d\d?:\d\d)|(?<=[/.]\d{4})\s+(?=\d\d?:\d\d)")
_HEADER_WITHIN = 500  # lines that are not blank
LONGEST_HEADER = 10_000  # characters
_MOST_COLUMNS, _MOST_CANDIDATES = 300, 200


class Header(NamedTuple):
    """One way to take a line as the header. The best has the least demerit."""

    demerit: tuple[int, int, int]
    line: int
    delimiter: str
    headings: list[str]


def first_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Those among which a header is looked for, with their numbers."""
    return islice(((n, line) for n, line in enumerate(lines, 1) if line.strip()), _HEADER_WITHIN)


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells. Between spaces, a unit in brackets stays with its name."""
    if delimiter == SPACE:
        return _WORD.findall(line) if '"' in line or "(" in line or "[" in line else line.split()
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def content_of(lines: list[str], start: int = 0) -> Iterator[tuple[int, str]]:
    """The lines after line `start` that hold more than a comment or a rule, with their numbers."""
    for number, line in enumerate(islice(lines, start, None), start + 1):
        if _CONTENT.search(line) and not _COMMENT.match(line):
            has_comment = "#" in line or "!" in line
            yield number, _TRAILING_COMMENT.split(line)[0] if has_comment else line


def numeric_rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The lines with several cells that are mostly numbers, for a file with no header."""
    for number, line in content_of(lines):
        row = split(line[:LONGEST_HEADER].rstrip(delimiter + " "), delimiter)
        if len(row) > 1 and sum(map(cells.is_number, row)) > len(row) / 2:
            yield number, row


def _ways_to_split(line: str, delimiter: str) -> Iterator[list[str]]:
    yield split(line, delimiter)
    if delimiter == SPACE:  # for names of several words
        yield re.split(r"\s{2,}(?![\s(\[])|\t", line.strip())
        yield re.split(r"(?<=[)\]])\s+", line.strip())


def _units_under(header: str, headings: list[str], line: str) -> list[str]:
    """Where some columns have no unit, each unit belongs to the heading that it stands under."""
    middles, start = [], 0
    for heading in headings:
        start = header.find(heading, start) + len(heading)
        middles.append(start - len(heading) / 2)
    units = [""] * len(headings)
    for unit in _WORD.finditer(line):
        offsets = [abs(middle - sum(unit.span()) / 2) for middle in middles]
        nearest = offsets.index(min(offsets))
        if offsets[nearest] > (len(headings[nearest]) + len(unit[0])) / 2:
            return []
        units[nearest] += unit[0]
    return units


def _with_units(header: str, headings: list[str], below: list[str], delimiter: str) -> list[str]:
    """The headings joined to the row under them, if that holds their units."""
    line = next((line for line in below[:3] if _CONTENT.search(line)), "")[:LONGEST_HEADER]
    line = re.sub(r"^[#! ]+", lambda marks: " " * len(marks[0]), line)
    units = split(line, delimiter)
    if any(cells.is_number(unit) and unit.strip() != "1" for unit in units):
        return headings
    if delimiter == SPACE and len(units) != len(headings):
        units = _units_under(header, headings, line)
    units += [""] * len(headings)
    return [f"{heading} {unit.strip()}" for heading, unit in zip(headings, units, strict=False)]


def _fits(count: int, lines: list[str], start: int, delimiter: str) -> bool:
    """Whether the rows after line `start` have `count` cells."""
    widths = []
    for _, line in islice(content_of(lines[start : start + 100]), 20):
        row = split(_DATE_AND_TIME.sub("T", line[:LONGEST_HEADER]), delimiter)
        if sum(map(cells.is_number, row)) > 1:
            widths.append(len(row))
    return count in widths


def _headers(lines: list[str], vocabulary: Vocabulary) -> Iterator[Header]:
    """The best fits the rows, has the units that are needed, and has the most units."""
    for number, line in first_lines(lines):
        if len(line) > LONGEST_HEADER or not re.search("[A-Za-z]", line):
            continue
        text = _COMMENT.sub(lambda mark: " " * len(mark[0]), line)
        for delimiter in DELIMITERS:
            for names in _ways_to_split(text, delimiter):
                if len(names) > _MOST_COLUMNS or not vocabulary.suffices(names):
                    continue
                fits = _fits(len(names), lines, number, delimiter)
                below = lines[number : number + 3]
                for headings in (names, _with_units(text, names, below, delimiter)):
                    clear = list(filter(vocabulary.clear, headings))
                    demerit = not fits, not vocabulary.suffices(clear), -len(clear)
                    yield Header(demerit, number, delimiter, headings)


def _find_header(lines: list[str], vocabulary: Vocabulary) -> Header | None:
    """The best of them, since a title may look like a header too."""
    best = None
    for header in islice(_headers(lines, vocabulary), _MOST_CANDIDATES):
        if best and not any(best.demerit[:2]) and header.line > best.line:
            break
        if not best or header.demerit < best.demerit:
            best = header
    return best


@lru_cache(1)
def _ends(header: str) -> list[int]:
    return [heading.end() for heading in _WORD.finditer(header)]


def _aligned(line: str, header: str) -> list[str] | None:
    """The cells of a row with blanks, if each ends where a heading does, as in Wyoming's text."""
    ends, words = _ends(header), list(re.finditer(r"\S+", line))
    for shift in (0, ends[0] - words[0].end()):
        found = {word.end() + shift: word[0] for word in words}
        row = [found.pop(end, "") for end in ends]
        if not found:
            return row
    return None


def _is_prose(row: list[str], delimiter: str) -> bool:
    """For a row of the wrong width."""
    if not any(map(cells.is_number, row)):
        return True
    return delimiter == SPACE and not (cells.is_number(row[0]) or cells.is_blank(row[0]))


def _rows(lines: list[str], source: str, header: Header, known: list[int]) -> tuple[Rows, Rows]:
    """Those with a number in a known column; and the lines of numbers that were taken for prose."""
    start, delimiter, width = header.line, header.delimiter, len(header.headings)
    rows: Rows = []
    skipped: Rows = []
    for number, line in content_of(lines, start):
        if line.startswith(">"):  # the title of a track, in GMT's files
            continue
        row = split(line, delimiter)
        if len(row) != width and delimiter == SPACE and ":" in line:
            row = split(_DATE_AND_TIME.sub("T", line), delimiter)
        if len(row) != width:
            if _is_prose(row, delimiter):
                if sum(map(cells.is_number, row)) > len(row) / 2 + 1:
                    skipped.append((number, row))
                continue
            if delimiter == SPACE:
                row = _aligned(line, lines[start - 1]) or []
            if not row or any(map(cells.tidy, row[width:])):
                raise InputError(
                    f"{source}:{number}: the row does not fit the {width} columns of line {start}; "
                    "write NaN for a missing value, and no decimal comma between commas"
                )
            row = (row + [""] * width)[:width]
        for position in known:
            if cells.is_number(row[position]):
                rows.append((number, row))
                break
    return rows, skipped


def read_delimited(lines: list[str], source: str, vocabulary: Vocabulary) -> Table | None:
    """The table under a header that names enough; None if there is no such header."""
    if not (header := _find_header(lines, vocabulary)):
        return None
    headings = [" ".join(heading.strip().strip('"').split()) for heading in header.headings]
    known = [index for index, heading in enumerate(headings) if vocabulary.meaning_of(heading)]
    rows, skipped = _rows(lines, source, header, known)
    table = Table.of_rows(source, f"columns between {DELIMITERS[header.delimiter]}", headings, rows)
    if skipped:
        table = table.noting(
            f"{len(skipped):,} of the lines do not fit the header and are left out, from line "
            f"{skipped[0][0]}"
        )
    preamble = "\n".join(lines[: rows[0][0] - 1 if rows else header.line][:_HEADER_WITHIN])
    return replace(table, header_line=header.line, delimiter=header.delimiter, preamble=preamble)
