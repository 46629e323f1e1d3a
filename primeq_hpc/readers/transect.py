"""A terrain transect: distance and height."""

from pathlib import Path

import numpy as np

from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.readers.quantities import TRANSECT
from primeq_hpc.readers.table import ordered, read_table

_SPANS_M = (100.0, 1e8)  # those of length_m


def read_transect(lines: list[str], path: Path) -> InputFile:
    """Columns x, from 0, and height, both in m."""
    if not (table := read_table(lines, path, TRANSECT, lambda names: len(names) == 2)):
        raise InputError(
            f"{path}: no header names the distance and height columns, so their units are "
            "unclear; begin the file with a line like `distance_km height_m`"
        )
    rows = ordered(table, "distance")
    known = ~np.isnan(rows["height"])
    x, height = rows["distance"][known], rows["height"][known]
    if len(x) < 2:
        raise InputError(f"{path}: a transect needs at least two points with a distance and height")
    if not _SPANS_M[0] <= (span := x[-1] - x[0]) <= _SPANS_M[1]:
        raise InputError(f"{path}: the transect is {span:g} m long; check the distance's unit")
    lacking = np.isnan(list(table.values.values())).any(axis=0)
    gaps = []
    if lacking.any():
        first = table.lines[lacking.argmax()]
        gaps = [f"{lacking.sum()} of the rows lack a value and are left out, from line {first}"]
    return InputFile.of(path.name, {"x": x - x[0], "height": height}, gaps)
