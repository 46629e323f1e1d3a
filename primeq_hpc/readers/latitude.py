"""The latitude that a sounding or a transect states, which gives a run its rotation."""

import re
from contextlib import suppress

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.headings import TERRAIN
from primeq_hpc.readers.table import Table

_STATED = re.compile(
    r"\b(?:latitude|slat)[\s:=]+([-−]?)(\d+(?:[.,]\d+)?)"
    r"(?:\s*(?:°|deg)\s*([0-5]?\d(?:\.\d+)?)['′])?([^a-z\n]{0,12}(?:s|south)\b)?",
    re.IGNORECASE,
)


def stated_latitude(text: str) -> float:
    """That of a line like `Station latitude: -42.83` or `42°50' S`; NaN if there is none."""
    if not (found := _STATED.search(text)):
        return np.nan
    minus, degrees, minutes, south = found.groups()
    size = float(degrees.replace(",", ".")) + float(minutes or 0) / 60
    return -size if minus or south else size


def latitude_in(table: Table, pressure: Array | None = None) -> float | None:
    """In degrees: the one that the format states, or else a column's.

    That is the middle of a transect's. A balloon drifts, so a sounding's is at its lowest level.
    """
    rows = slice(None) if pressure is None else np.argsort(-pressure)
    candidates = [np.array([table.latitude]), np.array([stated_latitude(table.preamble)])]
    for position, heading in enumerate(table.headings):
        if TERRAIN.label_of(heading) == "latitude":
            with suppress(InputError):
                candidates.append(table.numbers(position, table.decimal_mark([position]))[rows])
    for values in candidates:
        if len(known := values[abs(values) <= 90]):
            return round(float(np.median(known) if pressure is None else known[0]), 2)
    return None
