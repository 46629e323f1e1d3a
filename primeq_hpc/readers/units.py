"""Units, in the spellings that instruments, portals, UDUNITS and Pint give them."""

import math
from typing import TypeAlias

from primeq_hpc.physics.thermodynamics import FREEZING_POINT

# A unit's spellings, with the factor and the offset that give the model's unit. Case, spaces and
# punctuation do not count, so `m s-1` also stands for `m s**-1`.
Units: TypeAlias = dict[str, tuple[float, float]]

STANDARD_GRAVITY = 9.80665  # m / s², which defines geopotential height
VAPOUR_OVER_DRY_AIR = 0.622  # their molar masses

LENGTH: Units = {
    "m,metre,metres,meter,meters,gpm,masl,mamsl,mmsl,magl,m NAVD88,geopotential metre": (1, 0),
    "km,kilometre,kilometres,kilometer,kilometers": (1000, 0),
    "ft,feet,foot,ftasl,ftmsl,ftagl,international foot": (0.3048, 0),
    "US survey foot,US survey feet,ftUS,US ft,foot US": (1200 / 3937, 0),
}
DISTANCE: Units = LENGTH | {
    "mi,mile,miles,sm,statute miles": (1609.344, 0),
    "nmi,NM,nautical mile,nautical miles": (1852, 0),
    "yd,yard,yards": (0.9144, 0),
}
HEIGHT: Units = LENGTH | {
    "m2/s2,m2 s-2,J/kg,J kg-1,meter**2/second**2,joule/kilogram": (1 / STANDARD_GRAVITY, 0),
    "dam,gpdm,gpdam": (10, 0),
    "cm,centimeter,centimetre": (0.01, 0),
}
PRESSURE: Units = {
    "hPa,mb,mbar,mbars,millibar,millibars,hectopascal,hectopascals": (1, 0),
    "Pa,pascal,pascals": (0.01, 0),
    "kPa,kilopascal,kilopascals": (10, 0),
    "inHg,Hg,inch Hg": (33.8639, 0),
    "mmHg,torr": (1.333224, 0),
    "bar": (1000, 0),
}
_KELVIN = "K,kelvin,kelvins,degK,degreeK,degreesK,degreeKelvin,degreesKelvin,oK"
_CELSIUS = "C,degC,degreeC,degreesC,celsius,degCelsius,degreeCelsius,degreesCelsius,oC,centigrade"
_FAHRENHEIT = "F,degF,degreeF,degreesF,fahrenheit,degreeFahrenheit,degreesFahrenheit,oF"
TEMPERATURE: Units = {
    _KELVIN: (1, 0),
    _CELSIUS: (1, FREEZING_POINT),
    _FAHRENHEIT: (5 / 9, 459.67 * 5 / 9),
}
TEMPERATURE_DIFFERENCE: Units = {
    _KELVIN: (1, 0),
    f"{_CELSIUS},delta degC,delta degree Celsius": (1, 0),
    f"{_FAHRENHEIT},delta degF,delta degree Fahrenheit": (5 / 9, 0),
}
RATIO: Units = {
    "g/kg,g kg-1,g per kg,gram/kilogram,grams per kilogram,gm/kg": (1e-3, 0),
    "kg/kg,kg kg-1,g/g,g g-1,kg per kg,kilogram/kilogram,1,dimensionless": (1, 0),
}
MIXING_RATIO: Units = RATIO | {"ppmv": (1e-6 * VAPOUR_OVER_DRY_AIR, 0)}
MOLE_FRACTION: Units = {
    "mol/mol,mol mol-1,mole/mole,mole mole-1,v/v,ppv": (1, 0),
    "mmol/mol,mmol mol-1": (1e-3, 0),
}
DENSITY: Units = {
    "g/m3,g m-3,gram/meter**3": (1e-3, 0),
    "kg/m3,kg m-3,kilogram/meter**3": (1, 0),
}
SHARE: Units = {
    "%,percent,pct,perc,%RH,RH %,0-100": (0.01, 0),
    "fraction,1,0-1,dimensionless": (1, 0),
}
SPEED: Units = {
    "m/s,m s-1,mps,m per s,m/sec,m sec-1,meter/second,metre/second,meters/second,metres/second,"
    "meter per second,meters per second,metres per second,meter second-1": (1, 0),
    "knot,knots,kt,kts,kn,knt,knts": (1852 / 3600, 0),
    "km/h,km h-1,kph,kmph,km/hr,kilometer/hour,kilometer per hour": (1 / 3.6, 0),
    "mph,mi/h,mile/hour,mile per hour,miles per hour": (0.44704, 0),
    "ft/s,ft s-1,fps,foot/second": (0.3048, 0),
}
_DEGREES = "deg,degree,degrees,degs,dgr,,o"


def _degrees(*endings: str) -> str:
    return ",".join(f"{each} {ending}" for each in _DEGREES.split(",") for ending in endings)


DIRECTION: Units = {
    f"{_DEGREES},{_degrees('N', 'T', 'north', 'from north')}": (1, 0),
    "rad,radian,radians": (180 / math.pi, 0),
}
_DECIMAL_DEGREES = f"{_DEGREES},dd,decimal degrees,WGS84"
LONGITUDE: Units = {
    f"{_DECIMAL_DEGREES},{_degrees('E', 'east')}": (1, 0),
    _degrees("W", "west"): (-1, 0),
}
LATITUDE: Units = {
    f"{_DECIMAL_DEGREES},{_degrees('N', 'north')}": (1, 0),
    _degrees("S", "south"): (-1, 0),
}
