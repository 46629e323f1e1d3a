"""The elevation of a sounding's lowest level, which is the floor for the terrain."""

import math
import re

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.physics.thermodynamics import GRAVITY, R_DRY, trapezoid_sums, virtual
from primeq_hpc.readers.columns import Columns, Reading
from primeq_hpc.readers.missing import nines

_STATED = re.compile(
    r"^\W*(?:(?:station|site|launch|release point|ground)[ _](?:elevation|altitude|height)"
    r"|elevation)[a-z ]{0,20}?[\s:=,;]+(-?\d+(?:\.\d+)?) ?(m|ft)\b",
    re.IGNORECASE | re.MULTILINE,
)
_SEA_LEVEL_HPA = 990.0  # a surface pressure above this is as likely at sea level as anywhere
_WEATHER_M = 800.0  # how far any weather moves a pressure from its standard height
_MAST_M, _DEEPEST_LOW_HPA = 50.0, 950.0  # no ground so low has a pressure under this


def _standard_height(p: float) -> float:
    """In the standard atmosphere."""
    return float(44330.8 * (1 - (p / 1013.25) ** 0.190263))


def heights_in(columns: Columns) -> list[Reading]:
    """Every column of heights, the best first. Only that one can refuse the table."""
    if not (clear := columns.clear("height")):
        columns.object_to_unclear([("height",)])
    readings: list[Reading] = []
    for column in sorted(clear, key=lambda column: column.meaning.datum == "ground"):
        try:
            readings.append(reading := columns.read(column))
            reading.values[reading.written_as(nines(4))] = np.nan
        except InputError as error:
            if not readings:
                columns.problems.append(str(error))
                break
    return readings


def _rise(air: dict[str, Array]) -> Array:
    """Each level's height over the lowest, by the hypsometric equation."""
    warmth = virtual(air["T"], np.nan_to_num(air["q"]))
    return R_DRY / (2 * GRAVITY) * trapezoid_sums(air["p"], warmth)


def _misfit(reading: Reading, lowest: float, rise: Array, p: float) -> str:
    """Why these cannot be heights above sea level in their unit; empty if they can."""
    known = ~np.isnan(reading.values)
    depth = np.ptp(rise[known])
    ratio = np.ptp(reading.values[known]) / depth if depth > 1000 else 1.0
    if lowest and (ratio > 2 or 0.02 < ratio < 0.5):
        return f"spans {ratio:.2g} times the depth that the pressures give, so its unit is in doubt"
    may_be_from_ground = reading.meaning.datum != "sea" and abs(lowest) < _MAST_M
    if may_be_from_ground and p < _DEEPEST_LOW_HPA:
        return "seems to be measured from the ground"
    if abs(lowest - _standard_height(p)) > _WEATHER_M:
        return f"puts {p:g} hPa at {lowest:.0f} m, which cannot be"
    return ""


def _stated(columns: Columns) -> float:
    if found := _STATED.search(columns.table.preamble):
        return float(found[1]) * (0.3048 if found[2].lower() == "ft" else 1)
    return columns.table.elevation


def station_elevation(
    columns: Columns, heights: list[Reading], air: dict[str, Array]
) -> tuple[float, str]:
    """In m above sea level, and where it comes from. `heights` are at the levels of `air`."""
    p, rise, over_ground = float(air["p"][-1]), _rise(air), 0.0
    stated, why = _stated(columns), "it gives no heights above sea level"
    for reading in heights:
        if not len(known := np.flatnonzero(~np.isnan(reading.values))):
            continue
        lowest, heading = float(reading.values[known[-1]] - rise[known[-1]]), reading.heading
        if reading.meaning.datum == "ground":
            over_ground = max(0.0, lowest)
        elif misfit := _misfit(reading, lowest, rise, p):
            why = f"its column {heading!r} {misfit}"
        elif rise[known[-1]] == 0:
            columns.use(reading)
            return lowest, f"from {heading!r}"
        elif math.isnan(stated):
            columns.use(reading)
            origin = f"worked down from the height at {air['p'][known[-1]]:g} hPa"
            columns.notes.append(f"its lowest level has no height; {lowest:.0f} m is {origin}")
            return round(lowest), origin
    stated += over_ground
    if abs(stated - _standard_height(p)) <= _WEATHER_M:
        return stated, "as the file states"
    if not math.isnan(stated):
        why = f"its station elevation of {stated:.0f} m does not fit its pressure"
    estimate = over_ground if p >= _SEA_LEVEL_HPA else round(_standard_height(p))
    remedy = "give heights above sea level"
    if columns.table.preamble:
        remedy += ", or begin the file with a line like `# station elevation: 350 m`"
    columns.notes.append(
        f"{why}, so its station is estimated from its {p:g} hPa to be at {estimate:.0f} m, which "
        f"may be 200 m off; {remedy}"
    )
    return estimate, "estimated from the pressure"
