"""Comparing what a sounding says twice. The limits allow for rounding and for other formulae."""

import re
from collections.abc import Collection
from itertools import product

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.thermodynamics import saturation_humidity, saturation_over_ice
from primeq_hpc.readers.columns import Columns, Reading
from primeq_hpc.readers.headings import SOUNDING
from primeq_hpc.readers.sounding.measures import HUMIDITIES, TEMPERATURES, WINDS, components, kelvin

_TEMPERATURE_K = 1.5
_HUMIDITY_SHARE, _HUMIDITY_KG_PER_KG, _LEAST_HUMIDITY = 0.1, 1e-4, 3e-4
_SHARE_OF_SATURATION = 0.01  # the last digit of a relative humidity
_WIND_MS, _WIND_SHARE = 1.0, 0.1
_HEIGHT_M, _HEIGHT_SHARE = 120.0, 0.015  # the geoid's height, and geometric over geopotential
_MAST_M = 50.0
_VERTICAL = re.compile(r"^w(?!ind)|vert|up|asc|desc|ris|fall|climb|dz|gust|err|unc|std", re.I)


def _all_of(columns: Columns, labels: Collection[str]) -> list[Reading]:
    """The columns that are used, in their order of use, and then the rest."""
    used = {each.position: each for label, each in columns.used.items() if label in labels}
    rest = (each for label in labels for each in columns.readable(label))
    return [*used.values(), *(each for each in rest if each.position not in used)] if used else []


def _temperature(columns: Columns, p: Array) -> Array:
    """Returns that of each row."""
    readings = _all_of(columns, TEMPERATURES)
    T = [kelvin(each.meaning.label, each.values, p) for each in readings]
    for other, values in zip(readings[1:], T[1:], strict=True):
        gap = np.where(p > 100, values - T[0], np.nan)  # high up, p's last digit matters to θ
        columns.doubt_if_apart("temperature", readings[:1], [other], gap, _TEMPERATURE_K)
    return T[0] if T else np.full(len(p), np.nan)


def _humidity(columns: Columns, p: Array, temperature: Array) -> None:
    readings = _all_of(columns, HUMIDITIES)
    q = [HUMIDITIES[each.meaning.label](each.values, temperature, p) for each in readings]
    saturation = saturation_humidity(temperature, 1 / p)
    # A file seldom says whether a measure is over ice.
    share = _HUMIDITY_SHARE + 1 - saturation_over_ice(temperature, 1 / p) / saturation
    for other, values in zip(readings[1:], q[1:], strict=True):
        larger = np.maximum(q[0], values)
        allowed = share * larger + _HUMIDITY_KG_PER_KG + _SHARE_OF_SATURATION * saturation
        gap = np.where(larger > _LEAST_HUMIDITY, values - q[0], np.nan)
        columns.doubt_if_apart("humidity", readings[:1], [other], gap, allowed)


def _vector(readings: Collection[Reading]) -> Array:
    return components({each.meaning.label: each.values for each in readings})


def _wind(columns: Columns) -> None:
    if not (way := next((way for way in WINDS if set(way) <= columns.used.keys()), None)):
        return
    wind = _vector(used := [columns.used[label] for label in way])
    allowed = _WIND_MS + _WIND_SHARE * np.hypot(*wind)
    for other in WINDS:
        for pair in product(*map(columns.readable, other)):
            if [each.position for each in pair] != [each.position for each in used]:
                gap = np.hypot(*(_vector(pair) - wind))
                columns.doubt_if_apart("wind", used, list(pair), gap, allowed)


def _is_a_speed(heading: str) -> bool:
    words = re.split(r"[\s_(\[]+", heading)
    return any(SOUNDING.clear("v " + " ".join(words[n:])) for n in range(1, len(words)))


def _lone_u(columns: Columns) -> None:
    """The other component may stand under a heading that is not known."""
    if "u" not in columns.used or "v" in columns.used:
        return
    unknown = [each for each in columns.unused() if not SOUNDING.meaning_of(each)]
    speeds = [each for each in columns.unused() if _is_a_speed(each) and not _VERTICAL.search(each)]
    if suspects := speeds or unknown:
        named = ", ".join(map(repr, suspects[:10]))
        text = f"v is taken as 0, as no column has its heading; not used: {named}"
        (columns.doubt if speeds else columns.notes.append)(text)


def _heights(columns: Columns, heights: list[Reading]) -> None:
    """Leaves out a station's own elevation, and allows for heights above the ground."""
    rising = [each for each in heights if len(np.unique(each.values[~np.isnan(each.values)])) > 1]
    for other in rising[1:]:
        gap = other.values - rising[0].values
        if (known := ~np.isnan(gap)).any():
            is_from_the_ground = any(
                each.meaning.datum == "ground" or abs(np.nanmin(each.values)) < _MAST_M
                for each in (rising[0], other)
            )
            gap = gap - is_from_the_ground * gap[known][other.values[known].argmin()]
            allowed = _HEIGHT_M + _HEIGHT_SHARE * abs(other.values)
            columns.doubt_if_apart("height", rising[:1], [other], gap, allowed)


@np.errstate(all="ignore")  # the formulae fail far above any lid
def cross_check(columns: Columns, p: Array, heights: list[Reading]) -> None:
    """Add a doubt for each column that disagrees with the one that is used."""
    _humidity(columns, p, _temperature(columns, p))
    _wind(columns)
    _lone_u(columns)
    _heights(columns, heights)
