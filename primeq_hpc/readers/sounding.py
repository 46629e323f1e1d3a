"""A sounding: Wyoming text or HTML, CSV, or an input_sounding, told apart by content."""

import html
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.physics.thermodynamics import exner, saturation_humidity
from primeq_hpc.readers.cm1 import read_input_sounding
from primeq_hpc.readers.quantities import SOUNDING
from primeq_hpc.readers.table import gaps_filled, ordered, read_table

_WYOMING_HEADER = re.compile(r"\s*PRES\s+HGHT\s+TEMP\s", re.IGNORECASE)
_WYOMING_END = re.compile(r"Station (information|identifier|number)|Observations at", re.IGNORECASE)
_PARTNERS = {"wind speed": "wind direction", "wind direction": "wind speed", "v": "u"}
_LEAST_SURFACE_HPA = 400.0


def _first_wyoming_table(lines: list[str]) -> tuple[list[str], list[str]]:
    """The lines less any markup and whatever follows the first table; and notes."""
    plain = [html.unescape(re.sub(r"<[^<>]*>", "", line)).replace("\xa0", " ") for line in lines]
    headers = [index for index, line in enumerate(plain) if _WYOMING_HEADER.match(line)]
    if not headers:
        return lines, []
    start, *others = headers
    ends = [index for index in range(start, len(plain)) if _WYOMING_END.search(plain[index])]
    notes = [f"the file has {len(headers)} soundings, and the first is used"] if others else []
    return [""] * start + plain[start : min([*ends, *others, len(plain)])], notes


def _suffices(names: Collection[str]) -> bool:
    return "pressure" in names and ("temperature" in names or "theta" in names)


def _first_known(*choices: Array) -> Array:
    """At each level, the first of the choices that has a value."""
    return np.select([~np.isnan(choice) for choice in choices], choices, np.nan)


def _specific(vapour: Array) -> Array:
    """q from 0.622 e / p."""
    return vapour / (1 - 0.378 / 0.622 * vapour)


def _profiles(levels: dict[str, Array]) -> dict[str, Array]:
    """T, q, u and v from whichever quantities the file has."""
    p = levels["pressure"]
    given = dict.fromkeys(SOUNDING, np.full(len(p), np.nan)) | levels
    temperature = _first_known(given["temperature"], given["theta"] * exner(p))
    ratio = given["mixing ratio"]
    q = _first_known(
        given["specific humidity"],
        ratio / (1 + ratio),
        _specific(saturation_humidity(given["dew point"], 1 / p)),
        _specific(given["relative humidity"] * saturation_humidity(temperature, 1 / p)),
    )
    # The direction is where the wind comes from. Rounding keeps a westerly's v at exactly 0.
    angle, speed = np.radians(given["wind direction"]), given["wind speed"]
    u, v = (np.where(speed == 0, 0, -speed * part(angle)).round(9) for part in (np.sin, np.cos))
    northward = levels.get("v", 0 * given["u"])  # u alone is a wind due east or west
    u, v = _first_known(given["u"], u), _first_known(northward, v)
    return {"T": temperature, "q": q, "u": u, "v": v}


def read_sounding(lines: list[str], path: Path) -> InputFile:
    """Columns p, T, q, u and v from the top down, and the station's elevation."""
    lines, notes = _first_wyoming_table(lines)
    is_wyoming = any(map(_WYOMING_HEADER.match, lines))
    if is_wyoming or not (levels := read_input_sounding(lines, path)):
        if not (table := read_table(lines, path, SOUNDING, _suffices)):
            raise InputError(
                f"{path} is not a Wyoming text list or an input_sounding, and has no header that "
                "names its pressure and temperature, like `pressure (hPa), temperature (C)`"
            )
        for name, partner in _PARTNERS.items():
            if name in table.values and not {partner, "u"} & set(table.values):
                raise InputError(f"{path}: the {name} needs a column for the {partner}")
        levels = ordered(table, "pressure")
    profiles = _profiles(levels)
    if len(measured := np.flatnonzero(~np.isnan(profiles["T"]))) < 2:
        raise InputError(f"{path}: a sounding needs a temperature at two pressures or more")
    kept = slice(measured[0], measured[-1] + 1)
    if (p := levels["pressure"][kept])[-1] < _LEAST_SURFACE_HPA:
        raise InputError(f"{path}: the lowest level is at {p[-1]:g} hPa; check the pressure's unit")
    if not np.isnan([values[kept.stop :] for values in profiles.values()]).all():
        notes.append(f"the lowest levels have no temperature, so the ground is at {p[-1]:g} hPa")
    columns = {"p": p}
    for name, values in profiles.items():  # above its highest value a profile stays unknown
        columns[name] = gaps_filled(np.log(p), values[kept], before_first=np.nan)
    elevation = np.nan_to_num(levels.get("height", 0 * levels["pressure"])[kept][-1:])
    return InputFile.of(path.name, columns | {"elevation": elevation}, notes)
