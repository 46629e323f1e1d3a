"""`primeq transect` on maps that say more than their heights, and advice on those not read."""

import re
import shlex
import subprocess

import numpy as np
import pyproj
import pytest
import xarray as xr

from primeq_hpc import InputError
from primeq_hpc.config.values import parameter_value
from tests.readers.test_transect_command import BOX, cut, ground
from tests.support import BIN

LONGITUDE, LATITUDE = np.linspace(*BOX[::2], 106), np.linspace(*BOX[1::2], 51)
HEIGHTS = ground(*np.meshgrid(LONGITUDE, LATITUDE))


def saved(tmp_path, variables, coordinates=None):
    xr.Dataset(variables, coordinates or {"lon": LONGITUDE, "lat": LATITUDE}).to_netcdf(
        path := tmp_path / "map.nc"
    )
    return path


def assert_is_the_ground(line, sign=1):
    expected = sign * ground(line.longitude, line.latitude)
    assert line.height_m.values == pytest.approx(expected.values, abs=3)


def rotated(mapping):
    """With its pole at 43° N on 58° E, the grid's origin is at 47° N, 122° W."""
    x, y = np.radians(np.meshgrid(east := np.linspace(-2, 2, 200), north := np.linspace(-1, 1, 99)))
    tilt = np.radians(47)
    latitude = np.arcsin(np.cos(tilt) * np.sin(y) + np.sin(tilt) * np.cos(y) * np.cos(x))
    toward = np.cos(tilt) * np.cos(y) * np.cos(x) - np.sin(tilt) * np.sin(y)
    longitude = np.degrees(np.arctan2(np.cos(y) * np.sin(x), toward)) - 122
    pole = {"grid_north_pole_latitude": 43.0, "grid_north_pole_longitude": 58.0}
    variables = {
        "orog": (
            ("rlat", "rlon"),
            ground(longitude, np.degrees(latitude)),
            {"units": "m"} | mapping,
        ),
        "pole": ((), 0, pole | {"grid_mapping_name": "rotated_latitude_longitude"}),
    }
    named = {"units": "degrees", "long_name": "longitude in rotated pole grid"}
    return variables, {"rlon": ("rlon", east, named), "rlat": north}


def test_a_rotated_pole(tmp_path):
    assert_is_the_ground(cut(saved(tmp_path, *rotated({"grid_mapping": "pole"}))))
    with pytest.raises(InputError, match="does not say where rlat and rlon lie"):
        cut(saved(tmp_path, *rotated({})))


@pytest.mark.parametrize("mapping", ["utm: x y", "globe: lat lon utm: y x"])
def test_a_grid_mapping_that_names_its_coordinates(tmp_path, mapping):
    to_map = pyproj.Transformer.from_crs(4326, 32610, always_xy=True)
    box = to_map.transform_bounds(*BOX)
    x, y = np.linspace(*box[::2], 150), np.linspace(*box[1::2], 80)
    heights = ground(*to_map.transform(*np.meshgrid(x, y), direction="INVERSE"))
    variables = {n: ((), 0, pyproj.CRS(c).to_cf()) for n, c in (("utm", 32610), ("globe", 4326))}
    variables["elevation"] = ("y", "x"), heights, {"units": "m", "grid_mapping": mapping}
    assert_is_the_ground(cut(saved(tmp_path, variables, {"x": x, "y": y})))


@pytest.mark.parametrize(
    ("attributes", "sign"),
    [
        ({"positive": "down"}, -1),
        ({"standard_name": "sea_floor_depth_below_geoid"}, -1),
        ({"positive": "up"}, 1),
    ],
)
def test_depths_are_not_heights(tmp_path, attributes, sign):
    depth = ("lat", "lon"), HEIGHTS
    assert_is_the_ground(cut(saved(tmp_path, {"depth": (*depth, attributes)})), sign)
    with pytest.raises(InputError, match="seems to be a depth"):
        cut(saved(tmp_path, {"depth": depth}))


@pytest.mark.parametrize("attributes", [{"valid_max": 5000.0}, {"ancillary_variables": "quality"}])
def test_heights_that_the_map_calls_bad_are_left_out(tmp_path, attributes):
    is_bad = np.broadcast_to(abs(LONGITUDE + 122) < 0.05, HEIGHTS.shape)
    flag = {"flag_values": [0, 1], "flag_meanings": "good bad"}
    variables = {"z": (("lat", "lon"), np.where(is_bad, 7000, HEIGHTS), attributes)}
    if "ancillary_variables" in attributes:
        variables["quality"] = ("lon", "lat"), is_bad.T.astype("i1"), flag
    line = cut(saved(tmp_path, variables))
    assert 3 < line.height_m.isna().sum() < 8
    assert line.height_m.max() < 2000


def test_the_first_of_several_times_is_used_and_other_maps_get_their_true_cause(tmp_path, capsys):
    geopotential = 9.80665 * np.array([HEIGHTS] * 3), {"units": "m**2 s**-2"}
    assert_is_the_ground(cut(saved(tmp_path, {"z": (("valid_time", "lat", "lon"), *geopotential)})))
    assert "valid_time has 3 values" in capsys.readouterr().err
    with pytest.raises(InputError, match="z varies along level, lat, lon"):
        cut(saved(tmp_path, {"z": (("level", "lat", "lon"), *geopotential)}))
    grids = zip(
        ("HGT_M", "XLONG_M", "XLAT_M"), (HEIGHTS, *np.meshgrid(LONGITUDE, LATITUDE)), strict=True
    )
    variables = {name: (("Time", "south_north", "west_east"), [each]) for name, each in grids}
    with pytest.raises(InputError, match="two-dimensional XLONG_M and XLAT_M"):
        cut(saved(tmp_path, variables, {"Time": [0]}))


def refusal(path):
    with pytest.raises(InputError) as raised:
        parameter_value("terrain_file", path)
    return str(raised.value)


def test_the_advice_on_a_grid_of_points_works(tmp_path):
    points = np.array([*np.meshgrid(LONGITUDE, LATITUDE), HEIGHTS]).reshape(3, -1).T
    np.savetxt(path := tmp_path / "my grid.xyz", points, "%.4f")
    for program, *arguments in map(shlex.split, re.findall("`(rio [^`]*)`", refusal(path))):
        subprocess.run([BIN / program, *arguments], cwd=tmp_path, check=True)
    assert_is_the_ground(cut(tmp_path / "dem.tif"))


def test_so_does_that_on_an_srtm_tile_and_on_geojson(tmp_path):
    np.full((1201, 1201), 700, ">i2").tofile(tile := tmp_path / "N46E007.hgt")
    assert "cut a line from it with `primeq transect`" in refusal(tile)
    assert set(cut(tile, "46.5,7.1", "46.5,7.3").height_m) == {700}
    (line := tmp_path / "line.geojson").write_text('{"coordinates": [[7, 46, 5], [8, 46, 9]]}')
    (header,) = re.findall("GeoJSON.*`(.*)`", refusal(line))
    line.write_text(f"{header}\n7,46,5\n8,46,9")
    assert list(parameter_value("terrain_file", line).columns["height"]) == [5, 9]
