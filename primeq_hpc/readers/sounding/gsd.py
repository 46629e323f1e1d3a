"""NOAA's GSD format, once called FSL, in which each line begins with its type."""

import re
from dataclasses import replace

import numpy as np

from primeq_hpc.errors import InputError
from primeq_hpc.readers.table import Table, first_of, stated

_NAMING_LINES = re.compile(r"^\s*1\s.*\n\s*2\s.*\n\s*3\s.*[A-Za-z].*\n\s*[4-9]\s", re.MULTILINE)
_FIELDS = ("type", "pressure", "height", "temperature", "dew point", "direction", "speed")
_MISSING_FROM = 32767  # which takes in 99999, and 997259: that many kelvin in tenths of a °C
_SURFACE = 9
_SPEEDS = {"kt": ("knot", 1), "ms": ("m/s", 10)}  # with what to divide by
_MOST_HPA = 1100  # the original format has whole hPa, and the new one tenths


def read(lines: list[str], source: str) -> Table | None:
    """The first sounding."""
    if not _NAMING_LINES.search("\n".join(line[:200] for line in lines[:60] if line.strip())):
        return None
    typed = [(number, row) for number, line in enumerate(lines, 1) if (row := line.split())]
    first, *others = (index for index, (_, row) in enumerate(typed) if row[0] == "1")
    own = typed[first : min([*others, len(typed)])]
    if not (namings := [(number, row) for number, row in own if row[0] == "3"]):
        raise InputError(f"{source}:{own[0][0]}: in GSD this line is followed by types 2 and 3")
    number, naming = namings[0]
    if naming[-1].lower() not in _SPEEDS:
        raise InputError(f"{source}:{number}: in GSD this line ends with the wind's unit, kt or ms")
    unit, divisor = _SPEEDS[naming[-1].lower()]
    rows = [(number, row[: len(_FIELDS)]) for number, row in own if re.fullmatch("[4-9]", row[0])]
    table = Table.of_rows(source, "GSD", _FIELDS, rows)
    written = np.array([table.numbers(position) for position in range(len(_FIELDS))])
    kind, p, z, temperature, dew_point, direction, speed = np.where(
        written >= _MISSING_FROM, np.nan, written
    )
    p = p / 10 if (p > _MOST_HPA).any() else p
    columns = {
        "pressure (hPa)": p,
        "height (m)": z,
        "temperature (C)": temperature / 10,
        "dew point (C)": dew_point / 10,
        "wind direction (deg)": direction,
        f"wind speed ({unit})": speed / divisor,
        "surface pressure (hPa)": np.where(kind == _SURFACE, p, np.nan),
    }
    table = table.with_columns(columns).noting(*first_of(1 + len(others), "sounding"))
    if found := re.search(r"(-?\d+\.\d+)(S?)", " ".join(own[0][1])):
        table = replace(table, latitude=-float(found[1]) if found[2] else float(found[1]))
    return replace(table, elevation=stated(r"^(-?\d{1,4})$", own[0][1][-2:][0]))
