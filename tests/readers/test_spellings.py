"""One sounding and one ridge, written in every way at random: right, or refused, never wrong."""

import random

import numpy as np
import pytest
from metpy import calc
from metpy.units import units

from primeq_hpc import InputError
from tests.readers import samples as s

FEET = 0.3048
FAHRENHEIT = {"F": lambda c: 1.8 * c + 32, "°F": lambda c: 1.8 * c + 32}
WARMTH = dict.fromkeys(("C", "°C", "degC", "deg C", "degree_Celsius"), lambda c: c)
WARMTH |= FAHRENHEIT | dict.fromkeys(("K", "kelvin"), lambda c: c + 273.15)
SPEEDS = {"m/s": 1, "m s-1": 1, "m s**-1": 1, "kt": 3600 / 1852, "knots": 3600 / 1852}
SPEEDS |= {"km/h": 3.6, "mph": 1 / 0.44704}
HEIGHTS = {"m": 1, "metres": 1, "m MSL": 1, "m a.s.l.": 1, "km": 1e-3, "ft": 1 / FEET}
DISTANCES = {"m": 1, "km": 1e-3, "mi": 1 / 1609.344, "ft": 1 / FEET, "nmi": 1 / 1852}
RATIOS = {"g/kg": 1e3, "g kg-1": 1e3, "kg/kg": 1, "kg kg**-1": 1}
DEGREES = {"deg": 1, "°": 1, "degrees": 1}

# A quantity's names, its values, and each unit's factor or formula.
PRESSURE = (
    "pressure,P,Press,air pressure,PRES,level",
    s.P,
    {"hPa": 1, "mb": 1, "Pa": 100, "kPa": 0.1},
)
HEIGHT = "height,Alt,GPH,geopotential height,GeoPoAlt,z,GPS altitude", s.HEIGHT, HEIGHTS
TEMPERATURES = [
    [("temperature,T,Temp.,air temperature,tdry,TMP", s.CELSIUS, WARMTH)],
    [("theta,potential temperature,θ", s.THETA, {"K": 1})],
]
HUMIDITIES = [
    [("dew point,Dewpt,Td,DewPoint,dew-point temperature,DP", s.DEW_POINT, WARMTH)],
    [("dew point depression,DPDP", s.CELSIUS - s.DEW_POINT, {"K": 1, "°C": 1, "F": 1.8})],
    [("RH,relative humidity,Rel. Hum.,humidity,U", s.HUMIDITY, {"%": 100, "percent": 100})],
    [("specific humidity,q,SPFH", s.Q, RATIOS)],
    [("mixing ratio,r,MIXR,w,water vapour mixing ratio", s.RATIO, RATIOS)],
    [("vapor pressure,e", s.VAPOUR_HPA, {"hPa": 1, "Pa": 100})],
    [("absolute humidity", 100 * s.VAPOUR_HPA / (461.5 * s.KELVIN), {"g/m³": 1e3})],
]
WINDS = [
    [
        ("u,u_wind,Ucmp,eastward wind,U-component", s.U, SPEEDS),
        ("v,Vwind,VGRD,northward wind", s.V, SPEEDS),
    ],
    [
        ("speed,wind speed,WSPD,Spd,FF", s.SPEED, SPEEDS),
        ("direction,WD,wind dir,DD", s.DIRECTION, DEGREES),
    ],
]
GROUND = "height,elevation,z,Elev.,altitude,ele,terrain height", s.GROUND, HEIGHTS
LONGITUDE, LATITUDE = s.along_a_great_circle(-43.2, 179.9, 115)
PLACES = [
    [("distance,Dist,x,chainage", s.DISTANCE, DISTANCES)],
    [("lon,Longitude,lng", LONGITUDE, DEGREES), ("lat,Latitude", LATITUDE, DEGREES)],
    [
        ("X,easting", 5e5 - 0.6 * s.DISTANCE, {"m": 1}),
        ("Y,northing", 4e6 + 0.8 * s.DISTANCE, {"m": 1}),
    ],
]
MARKS = "NaN nan NA N/A M --- /// null -999 -9999 -9999.0 -999.9 99999 -32768 9.96921e36 -3.4e38"
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-32")
STYLES = ("{} ({})", "{} [{}]", "{}_{}", "{}({})", "{} in {}", "{}/{}")


def written(chance, quantities, *, order, marked, is_ordinary):
    """`marked` is a row in which one quantity has a mark in place of its value."""
    delimiter, style = chance.choice(",;\t| "), chance.choice(STYLES)
    columns = []
    for number, (names, values, choices) in enumerate(quantities):
        name, (unit, change) = chance.choice(names.split(",")), chance.choice(list(choices.items()))
        cells = [f"{v:.11g}" for v in (change(values) if callable(change) else change * values)]
        if marked and marked[0] == number:
            cells[marked[1]] = chance.choice(MARKS.split() + [""] * (delimiter != " "))
        if not is_ordinary and chance.random() < 0.15:
            unit = chance.choice(["", "?", "-", "units", unit + " x 10"])
        heading = chance.choice([str, str.upper, str.lower])(style.format(name, unit))
        columns.append([heading.replace(" ", "_") if delimiter == " " else heading, *cells])
    columns += [[name] + ["7"] * len(order) for name in chance.sample(["time", "flag", "id"], 2)]
    chance.shuffle(columns)
    rows = [[column[row] for column in columns] for row in [0, *(1 + np.array(order))]]
    if delimiter in ";\t" and chance.random() < 0.5:
        rows[1:] = [[cell.replace(".", ",") for cell in row] for row in rows[1:]]
    above = chance.choice([[], ["# made for a test"], ["A title, with a comma", ""]])
    text = chance.choice(["\n", "\r\n"]).join([*above, *map(delimiter.join, rows), ""])
    return text.encode(chance.choice(ENCODINGS))


def right_or_refused(read, content, check, *, is_ordinary):
    try:
        found = read(content)
    except InputError as error:
        # Numbers such as 3.125 between semicolons do not show what their mark is.
        if is_ordinary and "may be thousands or decimals" not in str(error):
            raise
        return False
    check(found)
    return True


def check_sounding(found):
    """What is lacking is refused later; an estimated elevation says so."""
    lacking = {name: values for name, values in found.columns.items() if np.isnan(values).all()}
    assert not lacking or found.description["not used"]
    found.columns.update({name: {"q": s.Q, "u": s.U, "v": s.V}[name][::-1] for name in lacking})
    is_estimated = any("estimated" in note for note in found.notes)
    s.assert_is_the_sounding(found, elevation_m=5 if is_estimated else 1)


@pytest.mark.parametrize("is_ordinary", [True, False])
def test_a_sounding_in_any_spelling(sounding, is_ordinary):
    chance, read = random.Random(1), 0
    for _ in range(250):
        air = [each for ways in (TEMPERATURES, HUMIDITIES, WINDS) for each in chance.choice(ways)]
        # The first row is written twice, and one of the two has a mark somewhere.
        quantities = [(n, np.append(v[0], v), u) for n, v, u in [PRESSURE, HEIGHT, *air]]
        order = chance.choice([range(12), range(11, -1, -1), chance.sample(range(12), 12)])
        marked = chance.randrange(len(quantities)), 0
        content = written(chance, quantities, order=order, marked=marked, is_ordinary=is_ordinary)
        check = s.assert_is_the_sounding if is_ordinary else check_sounding
        read += right_or_refused(sounding, content, check, is_ordinary=is_ordinary)
    assert read > 240 if is_ordinary else 25 < read < 240


@pytest.mark.parametrize("is_ordinary", [True, False])
def test_a_ridge_in_any_spelling(terrain, is_ordinary):
    chance, read = random.Random(2), 0
    for _ in range(250):
        quantities, gap = [GROUND, *chance.choice(PLACES)], chance.randrange(1, 12)
        order = chance.sample(range(13), 13) if len(quantities) == 2 else range(13)
        marked = chance.randrange(len(quantities)), gap
        content = written(chance, quantities, order=order, marked=marked, is_ordinary=is_ordinary)

        def check(found, gap=gap):
            s.assert_is_the_ridge(found, np.arange(13) != gap)

        read += right_or_refused(terrain, content, check, is_ordinary=is_ordinary)
    assert read > 240 if is_ordinary else 25 < read < 240


def test_measures_over_ice_and_the_wet_bulb_agree_with_metpy(sounding):
    air = s.P * units.hPa, s.KELVIN * units.K, s.DEW_POINT * units.degC
    over_ice = s.VAPOUR_HPA / calc.saturation_vapor_pressure(air[1], phase="solid").m_as("hPa")
    dry = s.without(s.BASIC, "dew")
    found = sounding(dry | {"humidity wrt ice (%)": 100 * over_ice})
    assert found.columns["q"][::-1][3:] == pytest.approx(s.Q[3:], rel=0.01)
    frost = 272.62 / (22.46 / np.log(s.VAPOUR_HPA / 6.112) - 1)  # the WMO's Magnus formula
    found = sounding(dry | {"frost point (C)": frost})
    assert found.columns["q"][::-1][3:] == pytest.approx(s.Q[3:], rel=0.01)
    found = sounding(dry | {"wet bulb (K)": calc.wet_bulb_temperature(*air).m_as("K")})
    assert found.columns["q"][::-1] == pytest.approx(s.Q, abs=1e-4)


def test_a_direction_may_be_a_point_of_the_compass_or_where_the_wind_goes(sounding):
    still = s.without(s.BASIC, "wind direction")
    assert sounding(still | {"dir": ["WSW"] * 11}) == sounding(still | {"dir": [247.5] * 11})
    s.assert_is_the_sounding(sounding(still | {"wind_to_direction": (s.DIRECTION + 180) % 360}))
    with pytest.raises(InputError, match="'U \\(m/s\\)' needs a column for the v"):
        sounding(s.without(s.BASIC, "wind speed") | {"U (m/s)": s.SPEED})
