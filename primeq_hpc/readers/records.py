"""A CSV file whose headings are the names of parameters."""

import csv
import io
import re
from collections.abc import Collection
from pathlib import Path

from primeq_hpc.errors import InputError
from primeq_hpc.readers.delimited import SPACE

OF_A_NOTE = "_"  # begins the heading of a column that is no parameter
_EXCELS = re.compile(r'"?sep=."?[\s,;]*$', re.IGNORECASE)  # a line that names the delimiter


def parameter_headed(heading: str) -> str:
    """`Wind ms` is `wind_ms`."""
    return "_".join(heading.lower().split())


def _delimiter(header: str, names: Collection[str]) -> str:
    delimiter = max(",;\t|", key=header.count)
    are_names = all(word.lower() in names or word[0] == OF_A_NOTE for word in header.split())
    return SPACE if delimiter not in header and are_names and SPACE in header.strip() else delimiter


def records_of(
    text: str, path: Path, names: Collection[str]
) -> tuple[list[tuple[int, list[str]]], str]:
    """The line and the cells of each, less comments and blank lines; and the delimiter."""
    lines = text.split("\n")
    is_content = (line.lstrip()[:1] not in ("", "#") and not _EXCELS.match(line) for line in lines)
    start = next((i for i, is_it in enumerate(is_content) if is_it), 0)
    # Under the headings, #N/A or #1 is a row's first cell.
    lines = [""] * start + ["" if line.split()[:1] == ["#"] else line for line in lines[start:]]
    if (delimiter := _delimiter(lines[start], names)) == SPACE:
        lines = list(map(str.strip, lines))
    stream = io.StringIO("\n".join(lines))
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        records = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: not valid CSV ({error})") from None
    return [(line, row) for line, row in records if any(row)], delimiter
