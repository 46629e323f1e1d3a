"""NCAR EOL's formats: its own sounding format, and CLASS with its quality codes."""

import re
from dataclasses import replace

import numpy as np

from primeq_hpc.readers.delimited import read_delimited
from primeq_hpc.readers.headings import SOUNDING
from primeq_hpc.readers.table import Table, first_of, stated

_FIRST_LINE = re.compile(r"\s*Data Type(/Direction)?:", re.IGNORECASE)
_LOCATION = re.compile(r"Location \(lon,lat,alt\):.*,\s*(-?\d+\.?\d*)\s*$", re.MULTILINE)
_LATITUDE = re.compile(r"Location \(lon,lat,alt\):.*[,\s](-?\d+\.\d+),[^,]*$", re.MULTILINE)
_BAD = 3
# The columns that each code vouches for.
_CODES = {
    "qp": ("press",),
    "qt": ("temp", "dewpt", "mixr"),
    "qrh": ("rh", "dewpt", "mixr"),
    "qh": ("rh", "dewpt", "mixr"),
    "qu": ("ucmp", "vcmp", "uwind", "vwind", "spd", "wspd", "dir"),
    "qv": ("ucmp", "vcmp", "uwind", "vwind", "spd", "wspd", "dir"),
}
_KNOWN_CODES = (1, 2, 3, 4, 9, 99)  # the oldest files have standard errors in their place


def _without_bad_values(table: Table) -> Table:
    names = [heading.partition(" ")[0].lower() for heading in table.headings]
    columns, rows_changed = list(table.columns), np.zeros(len(table.lines), bool)
    for code in _CODES.keys() & names:
        codes = table.numbers(names.index(code))
        if np.isin(codes, _KNOWN_CODES).all() and (is_bad := codes == _BAD).any():
            rows_changed |= is_bad
            for position in (names.index(name) for name in _CODES[code] if name in names):
                values = replace(table, columns=columns).numbers(position)
                columns[position] = np.where(is_bad, np.nan, values)
    if not rows_changed.any():
        return table
    return replace(table, columns=columns).noting(
        f"values that are coded as bad are left out in {rows_changed.sum():,} of the rows, from "
        f"{table.row_name(rows_changed)}"
    )


def read(lines: list[str], source: str) -> Table | None:
    """The first sounding."""
    has_codes = any(re.search(r"\sQp\s+Qt\s", line[:400], re.IGNORECASE) for line in lines[:40])
    if not (has_codes or any(map(_FIRST_LINE.match, lines[:20]))):
        return None
    starts = [i for i, line in enumerate(lines) if ":" in line and _FIRST_LINE.match(line)]
    if not (table := read_delimited(lines[: min([*starts[1:], len(lines)])], source, SOUNDING)):
        return None
    table = replace(table, format="EOL CLASS" if has_codes else "EOL sounding")
    table = replace(table, latitude=stated(_LATITUDE, table.preamble))
    if "descending" not in table.preamble.lower():  # a dropsonde's launch is no station
        table = replace(table, elevation=stated(_LOCATION, table.preamble))
    return _without_bad_values(table).noting(*first_of(len(starts), "sounding"))
