"""Temperature, humidity and wind, from whichever measures of them a sounding has."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.thermodynamics import (
    HEAT_CAPACITY,
    R_VAPOUR,
    exner,
    latent_heat,
    saturation_humidity,
    saturation_over_ice,
)
from primeq_hpc.readers.columns import Columns
from primeq_hpc.readers.headings import SOUNDING, Way
from primeq_hpc.readers.missing import stands_apart
from primeq_hpc.readers.quantities import ECMWF_HUMIDITY
from primeq_hpc.readers.repeats import Repeats
from primeq_hpc.readers.units import VAPOUR_OVER_DRY_AIR


def _specific(vapour: Array) -> Array:
    """q from 0.622 e / p."""
    return vapour / (1 - 0.378 / VAPOUR_OVER_DRY_AIR * vapour)


def _of_wet_bulb(wet: Array, T: Array, p: Array) -> Array:
    """The psychrometric equation."""
    vapour = saturation_humidity(wet, 1 / p) - HEAT_CAPACITY / latent_heat(wet) * (T - wet)
    return _specific(np.maximum(vapour, 0))


def _over_ice(T: Array, p: Array) -> Array:
    return saturation_over_ice(T, 1 / p)


def _over_mixed_phase(T: Array, p: Array) -> Array:
    """ECMWF's saturation: over ice below -23 °C, and blended quadratically up to 0 °C."""
    of_water = np.clip((T - 250.16) / 23, 0, 1) ** 2
    return np.asarray(of_water * saturation_humidity(T, 1 / p) + (1 - of_water) * _over_ice(T, p))


# q from a measure, the temperature and the pressure; the best measure first.
HUMIDITIES: dict[str, Callable[[Array, Array, Array], Array]] = {
    "specific humidity": lambda q, T, p: q,
    "mixing ratio": lambda ratio, T, p: ratio / (1 + ratio),
    "dew point": lambda dew, T, p: _specific(saturation_humidity(dew, 1 / p)),
    "relative humidity": lambda share, T, p: _specific(share * saturation_humidity(T, 1 / p)),
    ECMWF_HUMIDITY: lambda share, T, p: _specific(share * _over_mixed_phase(T, p)),
    "mole fraction": lambda share, T, p: _specific(VAPOUR_OVER_DRY_AIR * share),
    "dew point depression": lambda lack, T, p: _specific(saturation_humidity(T - lack, 1 / p)),
    "vapour pressure": lambda e, T, p: _specific(VAPOUR_OVER_DRY_AIR * e / p),
    "frost point": lambda frost, T, p: _specific(_over_ice(frost, p)),
    "humidity over ice": lambda share, T, p: _specific(share * _over_ice(T, p)),
    "absolute humidity": lambda density, T, p: _specific(
        VAPOUR_OVER_DRY_AIR * density * R_VAPOUR * T / (100 * p)
    ),
    "wet bulb": _of_wet_bulb,
}
TEMPERATURES = ("temperature", "potential temperature")
WINDS: list[Way] = [
    ("u", "v"),
    ("wind speed", "wind direction"),
    ("wind speed", "wind to direction"),
]
_SAME_WIND_MS = 0.05  # half of the last digit that soundings print
# Less than the most that any real sounding holds.
_NEARLY_DRY = {"relative humidity": 0.011, "specific humidity": 4e-5, "mixing ratio": 4e-5}


def _first_known(choices: list[Array], count: int) -> Array:
    """At each level, the first of the choices that has a value."""
    choices = [*choices, np.full(count, np.nan)]
    return np.select([~np.isnan(choice) for choice in choices], choices, np.nan)


def kelvin(label: str, values: Array, p: Array) -> Array:
    """The temperature from one of its measures."""
    return values * (1 if label == "temperature" else exner(p))


def components(wind: dict[str, Array]) -> Array:
    """u and v. A direction is where the wind comes from, and u alone is due east or west."""
    if "u" in wind:
        return np.array([wind["u"], wind.get("v", 0 * wind["u"])])
    speed = wind["wind speed"]
    angle = wind["wind direction"] if "wind direction" in wind else wind["wind to direction"] + 180
    parts = np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    return np.where(speed == 0, 0, -speed * parts).round(9)  # a westerly's v is exactly 0


def _mean_wind(wind: dict[str, Array], levels: Repeats) -> Array:
    """The mean vector at each level.

    Where the mean speed and direction give the same, their last digits stand: run ids hang on them.
    """
    vector = np.array([levels.mean(part) for part in components(wind)])
    scalar = components({label: levels.mean(values) for label, values in wind.items()})
    return np.where(np.hypot(*(vector - scalar)) > _SAME_WIND_MS, vector, scalar)


def _winds(columns: Columns) -> list[dict[str, Array]]:
    others = ("v", "wind direction", "wind to direction")
    is_u_alone = bool(columns.named("u")) and not any(map(columns.named, others))
    return columns.choose([("u",)] if is_u_alone else WINDS)


def _unheaded(columns: Columns) -> Iterator[str]:
    """A run would ask for these next, so a refusal says it at once."""
    unknown = [each for each in columns.table.headings if each and not SOUNDING.meaning_of(each)]
    for what, labels, headings in (
        ("humidity", HUMIDITIES, "`dew point (C)` or `relative humidity (%)`"),
        ("wind", {label for way in WINDS for label in way}, "`u (m/s)` and `v (m/s)`"),
    ):
        if unknown and not any(map(columns.named, labels)):
            place, among = columns.table.place(), ", ".join(map(repr, unknown[:30]))
            yield f"{place}: if the {what} is among {among}, head it like {headings}"


def _drop_nines(columns: Columns) -> None:
    """99.9 could be a wind or a Fahrenheit temperature, but not amid very different ones."""
    for label in filter(columns.used.get, ("temperature", "dew point", "u", "v", "wind speed")):
        suspects = (reading := columns.used[label]).written_as((99.9, 99.99))
        if suspects.any() and (marks := stands_apart(reading.values, suspects, 2)).any():
            reading.values[marks] = np.nan
            row = columns.table.row_name(marks)
            columns.notes.append(f"99.9 in {reading.heading!r} is taken as missing, first in {row}")


def _each_of(columns: Columns, labels: Iterable[str], is_needed: bool = False) -> dict[str, Array]:
    """The best of some measures that take one column each, and those that fill its gaps."""
    chosen = columns.choose([(label,) for label in labels], is_needed=is_needed)
    return {label: values for way in chosen for label, values in way.items()}


class Measures:
    """The columns that give a sounding's air."""

    def __init__(self, columns: Columns) -> None:
        self._temperatures = _each_of(columns, TEMPERATURES, is_needed=True)
        self._humidities = _each_of(columns, HUMIDITIES)
        self._winds = _winds(columns)
        columns.hints += _unheaded(columns)
        _drop_nines(columns)
        for label, values in self._humidities.items():
            if 0 < np.nanmax(values) < _NEARLY_DRY.get(label, 0):
                dry = f"by {columns.used[label].heading!r} the air is all but dry"
                columns.notes.append(f"{dry}; check that column's unit")

    def as_written(self) -> dict[str, Array]:
        """Each measure, row by row."""
        ways = (self._temperatures, self._humidities, *self._winds)
        return {label: values for way in ways for label, values in way.items()}

    def profiles(self, levels: Repeats) -> dict[str, Array]:
        """T, q, u and v at each level; NaN where unknown."""
        p, count = levels.keys, len(levels.keys)
        means = {label: levels.mean(values) for label, values in self.as_written().items()}
        T = _first_known([kelvin(label, means[label], p) for label in self._temperatures], count)
        with np.errstate(all="ignore"):  # the formulae fail far above any lid
            humidities = [HUMIDITIES[label](means[label], T, p) for label in self._humidities]
        winds = [_mean_wind(wind, levels) for wind in self._winds]
        u, v = (_first_known([wind[part] for wind in winds], count) for part in (0, 1))
        return {"T": T, "q": _first_known(humidities, count), "u": u, "v": v}
