"""The `input_sounding` of CM1 and WRF: a line for the surface, then rows by height."""

from dataclasses import replace

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.physics.thermodynamics import GRAVITY, HEAT_CAPACITY, KAPPA, P0, exner, virtual
from primeq_hpc.readers.columns import Columns
from primeq_hpc.readers.delimited import DELIMITERS, numeric_rows
from primeq_hpc.readers.headings import SOUNDING
from primeq_hpc.readers.repeats import Repeats, gaps_filled
from primeq_hpc.readers.table import Rows, Table

_UNITS = {
    "pressure": "hPa",
    "height": "m AGL",
    "potential temperature": "K",
    "mixing ratio": "g/kg",
    "u": "m/s",
    "v": "m/s",
}
_SURFACE = ("pressure", "potential temperature", "mixing ratio")
_ALOFT = ("height", "potential temperature", "mixing ratio", "u", "v")
_FORMAT = "an input_sounding"
_SURFACE_WITHIN = 100  # lines of either end


def _values(rows: Rows, labels: tuple[str, ...], source: str, delimiter: str) -> dict[str, Array]:
    table = Table.of_rows(source, _FORMAT, [f"{label} ({_UNITS[label]})" for label in labels], rows)
    columns = Columns(replace(table, delimiter=delimiter), SOUNDING)
    values = {label: columns.read(columns.clear(label)[0]).values for label in labels}
    if "height" not in values:
        return values
    levels = Repeats(values["height"])
    levels.refuse_clashes(table, "height", values)
    return {label: levels.mean(column) for label, column in values.items()}


def _levels(surface: dict[str, Array], aloft: dict[str, Array]) -> dict[str, Array]:
    above = aloft["height"] > 0
    first = {name: np.append(values[~above], np.nan)[:1] for name, values in aloft.items()}
    first |= surface | {"height": np.zeros(1)}
    levels = {name: np.append(first[name], values[above]) for name, values in aloft.items()}
    z, ratio = levels["height"], gaps_filled(levels["height"], levels["mixing ratio"])
    theta_v = virtual(gaps_filled(z, levels["potential temperature"]), ratio / (1 + ratio))
    falls = GRAVITY / HEAT_CAPACITY * np.diff(z) * 2 / (theta_v[1:] + theta_v[:-1])
    pi = exner(first["pressure"]) - np.append(0, falls.cumsum())
    levels["pressure"] = P0 * np.maximum(pi, 0) ** (1 / KAPPA)
    levels["mixing ratio"] = 1000 * levels["mixing ratio"]
    return {name: values[levels["pressure"] > 1e-4] for name, values in levels.items()}


def _has_the_shape(lines: list[str], delimiter: str) -> bool:
    widths = [len(row) for _, row in numeric_rows(lines[:_SURFACE_WITHIN], delimiter)]
    return widths[:2] == [len(_SURFACE), len(_ALOFT)]


def read(lines: list[str], source: str) -> Table | None:
    """Pressures follow hydrostatically."""
    for delimiter in DELIMITERS:
        is_upright = _has_the_shape(lines, delimiter)
        if not (is_upright or _has_the_shape(lines[: -_SURFACE_WITHIN - 1 : -1], delimiter)):
            continue
        rows = list(numeric_rows(lines, delimiter))[:: 1 if is_upright else -1]
        surface = _values(rows[:1], _SURFACE, source, delimiter)
        if np.isnan(list(surface.values())).any():
            raise InputError(f"{source}:{rows[0][0]}: the surface needs all three values")
        levels = _levels(surface, _values(rows[1:], _ALOFT, source, delimiter))
        return Table(
            source,
            "input_sounding",
            [f"{label} ({_UNITS[label]})" for label in levels],
            list(levels.values()),
            range(len(levels["pressure"])),
            is_text=False,
            preamble="\n".join(lines[:_SURFACE_WITHIN]),
        )
    return None
