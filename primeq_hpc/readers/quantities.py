"""The names and units by which columns are known."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

# A unit's spellings, with the factor and the offset that give the model's unit.
Units: TypeAlias = dict[str, tuple[float, float]]

_FILLERS = {"in", "asl", "amsl", "msl", "agl", "above", "mean", "sea", "level", "true"}


def words_of(text: str) -> list[str]:
    """Its letters and numbers in lower case. A degree sign is lost, as in a legacy code page."""
    plain = text.lower().replace("θ", "theta").replace("℃", "c").replace("⁻¹", "-1")
    return re.findall(r"[a-z]+|\d+|%", plain)


class Quantity(NamedTuple):
    """What a column may hold."""

    names: str  # run together, as `words_of` leaves them
    units: Units
    least: float  # that is plausible, in the model's unit
    greatest: float

    def unit_in(self, heading: str) -> str | None:
        """What follows this quantity's name in a heading; None if it names something else."""
        words = words_of(heading)
        for count in range(min(len(words), 4), 0, -1):
            if "".join(words[:count]) in self.names.split():
                return "".join(word for word in words[count:] if word not in _FILLERS)
        return None

    def conversion(self, unit: str) -> tuple[float, float] | None:
        """The factor and offset of a unit; None if it is not one of this quantity's."""
        for spellings, conversion in self.units.items():
            if unit in ("".join(words_of(spelling)) for spelling in spellings.split(",")):
                return conversion
        return None

    @property
    def choices(self) -> str:
        """The units, for a message."""
        return " or ".join(spellings.split(",")[0] for spellings in self.units)


Vocabulary: TypeAlias = Mapping[str, Quantity]

LENGTH: Units = {
    "m,metre,metres,meter,meters,gpm,masl": (1, 0),
    "km,kilometre,kilometres,kilometer,kilometers": (1000, 0),
    "ft,feet": (0.3048, 0),
}
_PRESSURE: Units = {"hPa,mb,mbar,millibar,millibars": (1, 0), "Pa": (0.01, 0), "kPa": (10, 0)}
_TEMPERATURE: Units = {
    "K,kelvin,degK": (1, 0),
    "C,degC,degreeC,degreesC,celsius,degCelsius,degreeCelsius,degreesCelsius,oC": (1, 273.15),
    "F,degF,fahrenheit": (5 / 9, 459.67 * 5 / 9),
}
_RATIO: Units = {"g/kg,g kg-1,g per kg": (1e-3, 0), "kg/kg,kg kg-1,g/g,kg per kg": (1, 0)}
_SPEED: Units = {
    "m/s,m s-1,mps,m per s,m/sec": (1, 0),
    "knot,knots,kt,kts,kn": (1852 / 3600, 0),
    "km/h,km h-1,kph": (1 / 3.6, 0),
    "mph": (0.44704, 0),
}
_HEIGHTS = "z height hght hgt altitude alt elevation elev"

SOUNDING: Vocabulary = {
    "pressure": Quantity("p pres press pressure airpressure", _PRESSURE, 0.01, 1100),
    "height": Quantity(f"{_HEIGHTS} geopotentialheight gph", LENGTH, -1000, 1e5),
    "temperature": Quantity("t temp temperature airtemperature tair", _TEMPERATURE, 150, 350),
    "theta": Quantity("theta thta potentialtemperature", _TEMPERATURE, 200, 5000),
    "specific humidity": Quantity("q specifichumidity", _RATIO, 0, 0.06),
    "mixing ratio": Quantity("r qv mixr mixingratio watervapormixingratio", _RATIO, 0, 0.06),
    "dew point": Quantity("td dwpt dewpoint dewpointtemperature", _TEMPERATURE, 120, 320),
    "relative humidity": Quantity(
        "rh relh relativehumidity", {"%,percent,pct": (0.01, 0), "fraction,1": (1, 0)}, 0, 1.1
    ),
    "u": Quantity("u uwind windu eastwardwind zonalwind", _SPEED, -200, 200),
    "v": Quantity("v vwind windv northwardwind meridionalwind", _SPEED, -200, 200),
    "wind speed": Quantity("speed windspeed wspd ws sknt sped", _SPEED, 0, 200),
    "wind direction": Quantity(
        "direction dir winddirection winddir wdir wd drct", {"deg,degree,degrees,": (1, 0)}, 0, 360
    ),
}
TRANSECT: Vocabulary = {
    "distance": Quantity("x distance dist", LENGTH, -math.inf, math.inf),
    "height": Quantity(f"{_HEIGHTS} h terrain terrainheight topography topo", LENGTH, -11e3, 9e3),
}
