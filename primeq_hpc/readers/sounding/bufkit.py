"""BUFKIT's forecast profiles: GEMPAK's parameters, with each level folded over several lines."""

import re

from primeq_hpc.errors import InputError
from primeq_hpc.readers.latitude import stated_latitude
from primeq_hpc.readers.table import Table, first_of, stated

_PARAMETERS = re.compile(r"\s*SNPARM\s*=\s*([\w; ]+)")
_ELEVATION = re.compile(r"SELV\s*=\s*(-?\d+\.?\d*)")
_UNITS = {"PRES": "hPa", "HGHT": "m", "MIXR": "g/kg", "UWND": "m/s", "VWND": "m/s", "SPED": "m/s"}


def read(lines: list[str], source: str) -> Table | None:
    """The first forecast hour."""
    if not (declared := next(filter(None, map(_PARAMETERS.match, lines[:20])), None)):
        return None
    names = declared[1].replace(";", " ").split()
    starts = [index for index, line in enumerate(lines) if line.split(None, 1)[:1] == names[:1]]
    if not starts:
        raise InputError(f"{source}: this BUFKIT file has no profile; is it whole?")
    words: list[tuple[int, str]] = []
    for number, line in enumerate(lines[starts[0] :], starts[0] + 1):
        if len(words) > len(names) and re.match(r"\s*(STID|STN)\b", line):
            break
        words += [(number, word) for word in line.split()]
    levels = [words[start : start + len(names)] for start in range(0, len(words), len(names))]
    if [word for _, word in levels[0]] != names:
        raise InputError(f"{source}:{starts[0] + 1}: these headings are not those of SNPARM")
    rows = [(level[0][0], [word for _, word in level]) for level in levels[1:]]
    headings = [f"{name} ({_UNITS[name]})" if name in _UNITS else name for name in names]
    station = "\n".join(lines[: starts[0]])
    latitude, elevation = stated_latitude(station), stated(_ELEVATION, station)
    table = Table.of_rows(source, "BUFKIT", headings, rows, latitude=latitude, elevation=elevation)
    return table.noting(*first_of(len(starts), "sounding"))
