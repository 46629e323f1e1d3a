"""Sounding data of NOAA's Integrated Global Radiosonde Archive, version 2."""

import re

import numpy as np

from primeq_hpc.errors import InputError
from primeq_hpc.readers.table import Table, first_of, stated

_HEADER = re.compile(r"#[A-Z0-9]{11} \d{4} \d\d \d\d \d\d [ \d]{4} ([ \d]{3}\d)")
_ROW = re.compile(
    r"[123][012] [-\d ]{5} [-\d ]{6}[ AB][-\d ]{5}[ AB][-\d ]{5}[ AB][-\d ]{23}", re.I
)
# The first and last column of each field, counted from 1, and what to divide it by.
_FIELDS = {
    "pressure (hPa)": (10, 15, 100),
    "height (m)": (17, 21, 1),
    "temperature (C)": (23, 27, 10),
    "relative humidity (%)": (29, 33, 10),
    "depression": (35, 39, 10),
    "wind direction (deg)": (41, 45, 1),
    "wind speed (m/s)": (47, 51, 10),
}
_MISSING = (-9999, -8888)
_SURFACE = "1"  # as the second digit of a row


def read(lines: list[str], source: str) -> Table | None:
    """The first sounding."""
    if not any(map(_HEADER.match, lines[:20])):
        return None
    starts = [index for index, line in enumerate(lines) if line[:1] == "#" and _HEADER.match(line)]
    stop = min([*starts[1:], len(lines)])
    filled = [(i + 1, lines[i]) for i in range(starts[0] + 1, stop) if lines[i].strip()]
    for number, line in filled:
        if not _ROW.match(line) or line[51:].strip():
            raise InputError(
                f"{source}:{number}: this is not a row of IGRA2's sounding data, whose columns are "
                "fixed; use the archive's `-data.txt` file, as it was downloaded"
            )
    rows = [
        (n, [line[first - 1 : last] for first, last, _ in _FIELDS.values()]) for n, line in filled
    ]
    latitude = stated(r"^ *(-?\d+)$", lines[starts[0]][55:62]) / 1e4
    table, values = Table.of_rows(source, "IGRA2", list(_FIELDS), rows, latitude=latitude), {}
    for position, (heading, (_, _, divisor)) in enumerate(_FIELDS.items()):
        written = table.numbers(position)
        values[heading] = np.where(np.isin(written, _MISSING), np.nan, written / divisor)
    values["dew point (C)"] = (values["temperature (C)"] - values.pop("depression")).round(1)
    if any(is_surface := [line[1] == _SURFACE for _, line in filled]):
        values["surface pressure (hPa)"] = np.where(is_surface, values["pressure (hPa)"], np.nan)
    return table.with_columns(values).noting(*first_of(len(starts), "sounding"))
