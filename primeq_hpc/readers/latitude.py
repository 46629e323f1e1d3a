"""The latitude that a sounding or a transect states, which gives a run its rotation."""

import re
from contextlib import suppress

import numpy as np

from primeq_hpc.errors import InputError
from primeq_hpc.readers.headings import TERRAIN
from primeq_hpc.readers.table import Table

_STATED = re.compile(r"\b(?:latitude|slat)[\s:=]+(-?\d+(?:\.\d+)?)\W{0,2}(S\b)?", re.IGNORECASE)


def names_a_latitude(heading: str) -> bool:
    """Whether a column with this heading holds one."""
    return bool((meaning := TERRAIN.meaning_of(heading)) and meaning.quantity.label == "latitude")


def stated_latitude(text: str) -> float:
    """That of a line like `Station latitude: -42.83`; NaN if there is none."""
    found = _STATED.search(text)
    return (-abs(float(found[1])) if found[2] else float(found[1])) if found else np.nan


def latitude_in(table: Table) -> float | None:
    """In degrees: the one that the format states, or else the middle of a column's."""
    candidates = [np.array([table.latitude]), np.array([stated_latitude(table.preamble)])]
    for position, heading in enumerate(table.headings):
        if names_a_latitude(heading):
            with suppress(InputError):
                candidates.append(table.numbers(position, table.decimal_mark([position])))
    known = (values[abs(values) <= 90] for values in candidates)
    return next((round(float(np.median(each)), 2) for each in known if len(each)), None)
