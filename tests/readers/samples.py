"""One made-up sounding and one ridge, with ways to write and check them."""

import numpy as np
import pandas as pd
import pytest
from metpy import calc
from metpy.units import units

from primeq_hpc.config.values import parameter_value

STATION_M = 850.0
P = np.array([915.0, 850, 780, 700, 600, 500, 400, 300, 250, 200, 150])
CELSIUS = np.array([12.6, 8.3, 3.1, -2.2, -9.9, -18.7, -30.4, -44.9, -52.1, -56.3, -55.0])
DEW_POINT = CELSIUS - np.array([2.5, 1.5, 3, 4, 6, 8, 9, 10, 10, 12, 14])
DIRECTION = np.array([200.0, 225, 250, 270, 290, 320, 350, 10, 20, 15, 5])
KNOTS = np.array([8.0, 14, 20, 26, 31, 38, 45, 56, 60, 52, 40])

KELVIN, SPEED = CELSIUS + 273.15, KNOTS * 1852 / 3600
U, V = (part.m for part in calc.wind_components(SPEED * units("m/s"), DIRECTION * units.deg))
Q = calc.specific_humidity_from_dewpoint(P * units.hPa, DEW_POINT * units.degC).m_as("")
RATIO = Q / (1 - Q)
_AIR = P * units.hPa, KELVIN * units.K
_DEW = DEW_POINT * units.degC
HUMIDITY = calc.relative_humidity_from_dewpoint(_AIR[1], _DEW).m_as("")
VAPOUR_HPA = calc.vapor_pressure(_AIR[0], RATIO * units("")).m_as("hPa")
THETA = calc.potential_temperature(*_AIR).m
HEIGHT = np.round(
    [STATION_M]
    + [
        STATION_M + calc.thickness_hydrostatic(_AIR[0][:n], _AIR[1][:n], RATIO[:n] * units("")).m
        for n in range(2, len(P) + 1)
    ]
)
BASIC = {
    "pressure (hPa)": P,
    "height (m)": HEIGHT,
    "temperature (C)": CELSIUS,
    "dew point (C)": DEW_POINT,
    "wind direction (deg)": DIRECTION,
    "wind speed (knot)": KNOTS,
}

DISTANCE = 3000.0 * np.arange(13)
GROUND = np.array([850.0, 870, 960, 1180, 1490, 1760, 1840, 1700, 1420, 1130, 950, 880, 860])


def as_text(columns, delimiter=","):
    rows = zip(*columns.values(), strict=True)
    cells = ([v if isinstance(v, str) else f"{v:.10g}" for v in row] for row in rows)
    return "".join(delimiter.join(row) + "\n" for row in [list(columns), *cells])


def without(columns, *starts):
    return {name: values for name, values in columns.items() if not name.startswith(starts)}


def bridged(values, level):
    """What a level gets from its neighbours if it has no value."""
    return np.interp(-np.log(P[level]), -np.log(np.delete(P, level)), np.delete(values, level))


def reader(name, tmp_path):
    def read(content):
        if isinstance(content, dict):
            content = as_text(content)
        if isinstance(content, str | bytes):
            path = tmp_path / "input"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            content = path
        return parameter_value(name, content)

    return read


def assert_is_the_sounding(file, wind_ms=0.06, elevation_m=1.0):
    """MetPy's saturation differs from Bolton's by up to 3% in the coldest air."""
    found = {name: values[::-1] for name, values in file.columns.items()}
    assert found["p"] == pytest.approx(P, abs=0.01)
    assert found["T"] == pytest.approx(KELVIN, abs=0.1)
    assert found["q"] == pytest.approx(Q, rel=0.01, abs=5e-6)
    assert np.array([found["u"], found["v"]]) == pytest.approx(np.array([U, V]), abs=wind_ms)
    assert found["elevation"][0] == pytest.approx(STATION_M, abs=elevation_m)


def assert_is_the_ridge(file, kept=slice(None)):
    assert file.columns["x"] == pytest.approx(DISTANCE[kept], abs=1)
    assert file.columns["height"] == pytest.approx(GROUND[kept], abs=0.01)


def along_a_great_circle(latitude, longitude, bearing):
    """The longitudes and latitudes of the ridge's points, by pyproj on a sphere."""
    import pyproj

    start = (np.full(len(DISTANCE), float(each)) for each in (longitude, latitude, bearing))
    return pyproj.Geod(a=6_371_008.8, f=0).fwd(*start, DISTANCE)[:2]


def warmed_soundings(warmings, columns):
    """One long table, in which each of `columns` has a value for each sounding."""
    return pd.concat(
        pd.DataFrame(
            {name: values[i] for name, values in columns.items()}
            | BASIC
            | {"temperature (C)": CELSIUS + warming}
        )
        for i, warming in enumerate(warmings)
    )
