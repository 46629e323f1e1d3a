"""The `input_sounding` of CM1 and WRF: a line for the surface, then rows by height."""

from pathlib import Path

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.physics.thermodynamics import GRAVITY, HEAT_CAPACITY, KAPPA, P0, exner, virtual
from primeq_hpc.readers import cells
from primeq_hpc.readers.header import DELIMITERS, Column, split
from primeq_hpc.readers.quantities import SOUNDING
from primeq_hpc.readers.table import Rows, Table, content_of, gaps_filled, numbers_in, ordered

_SURFACE = ("pressure", "theta", "mixing ratio")
_ALOFT = ("height", "theta", "mixing ratio", "u", "v")


def _numeric_rows(lines: list[str], delimiter: str) -> Rows:
    rows = []
    for number, line in content_of(lines):
        row = [cells.tidy(cell) for cell in split(line.rstrip(delimiter + " "), delimiter)]
        if sum(map(cells.is_number, row)) > len(row) / 2 and len(row) > 1:
            rows.append((number, row))
    return rows


def _table(rows: Rows, names: tuple[str, ...], path: Path, delimiter: str) -> Table:
    for number, row in rows:
        if len(row) != len(names):
            raise InputError(f"{path}:{number}: an input_sounding has {', '.join(names)} here")
    columns = {
        name: Column(i, name, SOUNDING[name], (1e-3 if name == "mixing ratio" else 1, 0))
        for i, name in enumerate(names)
    }
    return numbers_in(rows, columns, path, delimiter)


def _levels(surface: Table, aloft: Table) -> dict[str, Array]:
    if any(np.isnan(values[0]) for values in surface.values.values()):
        raise InputError(f"{surface.path}:{surface.lines[0]}: the surface needs all three values")
    rows = ordered(aloft, "height")
    above = rows["height"] > 0
    first = {name: np.append(values[~above], np.nan)[:1] for name, values in rows.items()}
    first |= surface.values | {"height": np.zeros(1)}
    levels = {name: np.append(first[name], values[above]) for name, values in rows.items()}
    z, ratio = levels["height"], gaps_filled(levels["height"], levels["mixing ratio"])
    theta_v = virtual(gaps_filled(z, levels["theta"]), ratio / (1 + ratio))
    falls = GRAVITY / HEAT_CAPACITY * np.diff(z) * 2 / (theta_v[1:] + theta_v[:-1])
    pi = exner(first["pressure"]) - np.append(0, falls.cumsum())
    levels["pressure"] = P0 * np.maximum(pi, 0) ** (1 / KAPPA)
    return {name: values[pi > 0][::-1] for name, values in levels.items()}


def read_input_sounding(lines: list[str], path: Path) -> dict[str, Array] | None:
    """Its levels from the top down; None if the file is not of this kind."""
    for delimiter in DELIMITERS:
        rows = _numeric_rows(lines, delimiter)
        if rows and len(rows[-1][1]) == len(_SURFACE) != len(rows[0][1]):
            rows.reverse()
        if len(rows) > 1 and (len(rows[0][1]), len(rows[1][1])) == (len(_SURFACE), len(_ALOFT)):
            surface = _table(rows[:1], _SURFACE, path, delimiter)
            return _levels(surface, _table(rows[1:], _ALOFT, path, delimiter))
    return None
