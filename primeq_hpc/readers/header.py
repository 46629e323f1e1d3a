"""Finding a table's header, and what its columns hold."""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeAlias

from primeq_hpc.errors import InputError
from primeq_hpc.readers import cells
from primeq_hpc.readers.quantities import Quantity, Vocabulary

SPACE = " "
DELIMITERS = (";", "\t", ",", "|", SPACE)
HASH = r"#(?!N/A|[A-Z/0]+[!?])"  # and not a spreadsheet's error
COMMENT = re.compile(rf"^\s*({HASH}|!|%|//(?!/))")
_HEADER_WITHIN = 500  # lines that are not blank

# Whether a header with these quantities is the one that is looked for.
Suffices: TypeAlias = Callable[[Collection[str]], bool]


class Column(NamedTuple):
    """Where a quantity is, and how to convert it."""

    position: int
    heading: str
    quantity: Quantity
    conversion: tuple[float, float]


class Header(NamedTuple):
    """A table's header."""

    line: int
    delimiter: str
    width: int
    columns: dict[str, Column]


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells. Between spaces, a unit in brackets stays with its name."""
    if delimiter == SPACE:
        return re.findall(r"\"[^\"]*\"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]", line)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _columns(headings: list[str], vocabulary: Vocabulary, place: str) -> dict[str, Column]:
    columns = {}
    for name, quantity in vocabulary.items():
        units = map(quantity.unit_in, headings)
        named = {i: unit for i, unit in enumerate(units) if unit is not None}
        clear = [
            Column(i, headings[i].strip(), quantity, conversion)
            for i, unit in named.items()
            if (conversion := quantity.conversion(unit))
        ]
        if len(clear) > 1:
            both = " and ".join(repr(column.heading) for column in clear[:2])
            raise InputError(f"{place}: columns {both} both give the {name}; keep one")
        if named and not clear:
            heading = headings[min(named)].strip()
            raise InputError(
                f"{place}: column {heading!r} has no clear unit; "
                f"head it `{name} (UNIT)`, with {quantity.choices}"
            )
        if clear:
            columns[name] = clear[0]
    return columns


def _candidates(
    lines: list[str], vocabulary: Vocabulary, suffices: Suffices
) -> Iterator[tuple[int, str, list[str]]]:
    """The line number, delimiter and headings of each line that could be the header."""
    filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    for number, line in islice(filled, _HEADER_WITHIN):
        if not re.search("[A-Za-z]", line):
            continue
        for delimiter in DELIMITERS:
            headings = split(COMMENT.sub("", line), delimiter)
            named = {n for n, q in vocabulary.items() for h in headings if q.unit_in(h) is not None}
            if suffices(named):
                yield number, delimiter, headings
                break


def _with_units(headings: list[str], below: list[str], delimiter: str) -> list[str]:
    """The headings joined to the row under them, if that holds their units."""
    line = next((line for line in below[:3] if re.search(r"\w", line)), "")
    units = split(line.lstrip("#! "), delimiter)
    is_data = any(cells.is_number(cells.tidy(unit)) for unit in units)
    if is_data or (delimiter == SPACE and len(units) != len(headings)):
        return headings
    units += [""] * len(headings)
    return [f"{heading} {unit}" for heading, unit in zip(headings, units, strict=False)]


def find_header(
    lines: list[str], path: Path, vocabulary: Vocabulary, suffices: Suffices
) -> Header | None:
    """The first line that could be it and has clear units; a title may look like a header too."""
    refusal = None
    for number, delimiter, headings in _candidates(lines, vocabulary, suffices):
        for attempt in (headings, _with_units(headings, lines[number:], delimiter)):
            try:
                columns = _columns(attempt, vocabulary, f"{path}:{number}")
            except InputError as error:
                refusal = error
            else:
                return Header(number, delimiter, len(headings), columns)
    if refusal:
        raise refusal
    return None
