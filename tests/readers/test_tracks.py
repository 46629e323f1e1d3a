"""Terrain along a track, with marks for no value, and with no header."""

import re

import numpy as np
import pytest

from primeq_hpc import InputError
from primeq_hpc.config.notices import notices
from tests.readers.samples import BASIC, DISTANCE, GROUND, along_a_great_circle, as_text
from tests.readers.samples import assert_is_the_ridge as is_the_ridge
from tests.support import parameters

LONGITUDE, LATITUDE = along_a_great_circle(46.5, -121.0, 250)
EASTING, NORTHING = 6e5 + 0 * DISTANCE, 5e6 - DISTANCE


def gpx(holder, point, heights=GROUND):
    points = "".join(
        f'<{point} lon="{x:.8f}" lat="{y:.8f}"><name>7</name><ele>{z}</ele></{point}>\n'
        for x, y, z in zip(LONGITUDE, LATITUDE, heights, strict=True)
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<gpx xmlns="a">{holder.format(points)}</gpx>'


@pytest.mark.parametrize(
    ("content", "bearing"),
    [
        ({"lat": LATITUDE, "lon": LONGITUDE % 360, "z_m": GROUND}, 250),
        ({"lat (°N)": LATITUDE, "lon (°W)": -LONGITUDE, "z_m": GROUND}, 250),
        ({"X (m)": EASTING, "Y (m)": NORTHING, "Z (m)": GROUND}, 180),
        ({"x_m": EASTING, "y_m": NORTHING, "dist_km": DISTANCE / 1e3, "z_m": GROUND}, None),
        (gpx("<trk><trkseg>{}</trkseg></trk>", "trkpt"), 250),
        (gpx('<wpt lat="1" lon="1"/><rte>{}</rte>', "rtept").encode("utf-16"), 250),
        (gpx("{}", "wpt"), 250),
    ],
    ids=["0 to 360", "west", "due south", "distance wins", "track", "route", "waypoints"],
)
def test_the_distance_is_along_the_track_in_the_order_of_the_rows(terrain, content, bearing):
    is_the_ridge(found := terrain(content))
    assert found.track_bearing == pytest.approx(bearing, abs=0.5)


@pytest.mark.parametrize("unit", [1, 0.3048])
@pytest.mark.parametrize(
    "mark",
    [
        -99,
        -500,
        -1,
        0,
        -999,
        -9999,
        -8888,
        -32767,
        32767,
        65535,
        9999,
        99999,
        1e20,
        "-inf",
        "NoData",
    ],
)
def test_no_mark_becomes_a_height(terrain, mark, unit):
    heights = [mark if row == 6 else value / unit for row, value in enumerate(GROUND)]
    found = terrain({"x_m": DISTANCE, "z_m" if unit == 1 else "z_ft": heights})
    is_the_ridge(found, np.arange(13) != 6)
    assert "from line 8" in found.notes[-1]


def test_a_point_with_no_fix_is_left_out(terrain):
    has_fix = DISTANCE != 9000
    columns = {"lon": LONGITUDE * has_fix, "lat": LATITUDE * has_fix, "z_m": GROUND}
    is_the_ridge(terrain(columns), has_fix)


def test_a_mark_may_be_declared(terrain):
    text = as_text({"x_m": DISTANCE, "z_m": np.where(DISTANCE == 3000, 777, GROUND)})
    is_the_ridge(terrain("# NODATA_value 777\n" + text), DISTANCE != 3000)


@pytest.mark.parametrize(
    "heights",
    [
        [850, 870, 999, 1180, 1490, 1400, 1100, 900],
        [0, 0, 0, 999, 0, 0, 0, 0],
        [0, 900, 1400, 0, 0, 1300, 700, 0],
        [-500, 10, 30, 200, 400, 200, 30, 10],
        [-200, -99, -20, 100, 500, 700, 300, 90],
    ],
)
def test_ground_that_looks_like_a_mark_stays(terrain, heights):
    assert list(terrain({"x_km": range(8), "z_m": heights}).columns["height"]) == heights


@pytest.mark.parametrize("delimiter", ["\t", ",", " ", ";"])
@pytest.mark.parametrize(
    "columns",
    [
        [DISTANCE],
        [DISTANCE / 1000],
        [LONGITUDE, LATITUDE],
        [LATITUDE, LONGITUDE],
        [EASTING, NORTHING],
        [DISTANCE, EASTING, NORTHING],
        [LONGITUDE, LATITUDE, DISTANCE / 1000],
    ],
)
def test_the_header_that_is_suggested_works_when_pasted_in(terrain, columns, delimiter):
    rows = as_text(dict(zip("abcd", [*columns, GROUND], strict=False)), delimiter).split("\n", 1)[1]
    with pytest.raises(InputError, match="units are unclear") as refusal:
        terrain(rows := "> a segment\n" + rows)
    (header,) = re.findall("`(.*?)`", str(refusal.value))
    is_the_ridge(terrain(f"{header}\n{rows}"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            {"x_km": [0, 1, 2] * 3, "y_km": np.repeat([0, 1, 2], 3), "z_m": GROUND[:9]},
            "a grid of 3",
        ),
        ({"easting_m": EASTING + DISTANCE, "z_m": GROUND}, "needs a column for the northing"),
        ({"x_m": EASTING + DISTANCE, "y": NORTHING, "z_m": GROUND}, "'y' has no clear unit"),
        ({"lat": LONGITUDE, "lon": LATITUDE, "z_m": GROUND}, ":2: -121 in column 'lat' cannot"),
        ("lon lat z_m\n> a\n1 2 3\n1.1 2 3\n> b\n5 2 3\n", ":5: a second track starts here"),
        ({"dist_m": [0] + [3000] * 12, "z_m": GROUND}, "the length of each step"),
        ({"X": LONGITUDE, "Y": LATITUDE, "z_m": GROUND}, "or `longitude` if it is in degrees"),
        ({"x": DISTANCE, "z_m": GROUND}, "'x' has no clear unit; head it `distance"),
        (gpx("{}", "wpt", [""] * 13), "no points with an <ele>"),
        (gpx("{}", "wpt")[:300], "not valid GPX"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx></gpx>', "may not declare entities"),
        (b"II*\0" + bytes(99), "is a TIFF; cut a line from it with `primeq transect`"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 35 else "",
)
def test_what_is_no_track_is_refused(terrain, content, words):
    with pytest.raises(InputError, match=words):
        terrain(content)


def test_a_recorded_bearing_turns_the_wind_and_one_that_only_shows_is_pointed_out(job_file):
    files = {"case": "ridge", "sounding_file": job_file(as_text(BASIC), "air")}
    text = as_text({"lon": LONGITUDE, "lat": LATITUDE, "z_m": GROUND})
    plain = parameters(terrain_file=job_file(text), **files)
    assert plain.bearing_deg == 90
    assert "set bearing_deg: 250 to take it along" in notices(plain)[-1]
    files["terrain_file"] = job_file("# transect bearing_deg: 250.0\n" + text)
    recorded, overruled = parameters(**files), parameters(**files, bearing_deg=90)
    assert (recorded.bearing_deg, overruled.bearing_deg) == (250, 90)
    assert len({run.run_id() for run in (plain, recorded, overruled)}) == 3
    assert not any("bearing" in each for each in notices(recorded) + notices(overruled))
