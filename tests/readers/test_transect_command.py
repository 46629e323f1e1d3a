"""`primeq transect`, on maps of a ridge whose height is known everywhere."""

import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
from rasterio.transform import from_bounds
from rasterio.windows import Window

from primeq_analysis import open_sweep
from primeq_hpc import InputError
from primeq_hpc.cli.transect import transect
from tests.readers.samples import BASIC, as_text
from tests.support import ROOT, command, primeq

START, END = "46.9,-122.6", "47.3,-120.9"
BOX = (-122.8, 46.6, -120.7, 47.6)
EARTH = pyproj.Geod(ellps="WGS84")


def ground(longitude, latitude):
    return 850 + 1100 * np.exp(-(((longitude + 121.75) / 0.3) ** 2)) + 500 * (latitude - 47.1) ** 2


def geotiff(path, crs="EPSG:4326", change=lambda z: z, unit=None, **profile):
    to_map = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    transform = from_bounds(*to_map.transform_bounds(*BOX), 700, 560)
    columns, rows = np.meshgrid(np.arange(700) + 0.5, np.arange(560) + 0.5)
    x, y = transform.c + transform.a * columns, transform.f + transform.e * rows
    profile = {"dtype": "float32", "crs": crs, "count": 1, "transform": transform} | profile
    with rasterio.open(path, "w", "GTiff", 700, 560, **profile) as raster:
        heights = change(ground(*to_map.transform(x, y, direction="INVERSE")))
        raster.write(heights.astype(profile["dtype"]), 1)
        if unit:
            raster.units = [unit]
    return path


def netcdf(path, shift=0, step=1, names=("lon", "lat"), encoding=None, **others):
    longitude, latitude = np.linspace(*BOX[::2], 700), np.linspace(*BOX[1::2], 300)[::step]
    axes = {names[0]: longitude + shift, names[1]: latitude}
    heights = names[::-1], ground(*np.meshgrid(longitude, latitude)), {"units": "m"}
    variables = {"elevation": heights} | dict.fromkeys(others, (names[::-1], 0 * heights[1]))
    path = path.with_suffix(".nc")
    xr.Dataset(variables, axes).to_netcdf(path, encoding={"elevation": encoding or {}})
    return path


def cut(dem, start=START, end=END, width_km=0.0):
    transect(dem, start, end, out := dem.with_name("ridge.csv"), width_km)
    return pd.read_csv(out, comment="#")


def awkward_netcdf(path):
    """Longitude first, uneven, classic, and with a second mark for no value."""
    longitude, latitude = np.linspace(*BOX[::2], 700), 46.6 + np.linspace(0, 1, 300) ** 1.3
    heights = ground(*np.meshgrid(longitude, latitude, indexing="ij"))
    heights[::7, ::9] = -500
    variable = ("x", "y"), heights, {"units": "m", "missing_value": -500.0}
    axes = {
        "x": ("x", longitude, {"units": "degrees_east"}),
        "y": ("y", latitude, {"units": "degree_N"}),
    }
    xr.Dataset({"Band1": variable}, axes).to_netcdf(path, format="NETCDF3_CLASSIC")
    return path


def projected_netcdf(path):
    x, y = np.linspace(510, 680, 700), np.linspace(5160, 5280, 400)
    to_globe = pyproj.Transformer.from_crs(crs := pyproj.CRS("EPSG:32610"), 4326, always_xy=True)
    heights = ground(*to_globe.transform(*np.meshgrid(1000 * x, 1000 * y)))
    variables = {"dem": (("y", "x"), heights, {"grid_mapping": "crs"}), "crs": ((), 0, crs.to_cf())}
    axes = {"x": ("x", x, {"units": "km"}), "y": ("y", y, {"units": "km"})}
    xr.Dataset(variables, axes).to_netcdf(path)
    return path


PACKED = {"dtype": "i2", "scale_factor": 0.1, "add_offset": 1000, "_FillValue": -32768}
MAPS = {
    "degrees": geotiff,
    "UTM": lambda path: geotiff(path, "EPSG:32610", tiled=True, compress="deflate"),
    "Mercator": lambda path: geotiff(path, "EPSG:3857"),
    "feet": lambda path: geotiff(path, "EPSG:2286", lambda z: z / 0.3048, "ft"),
    "netCDF": netcdf,
    "projected netCDF": projected_netcdf,
    "0 to 360, north first": lambda path: netcdf(path, 360, -1, ("longitude", "latitude"), mask=0),
    "packed": lambda path: netcdf(path, encoding=PACKED),
}


@pytest.mark.parametrize("make", MAPS.values(), ids=MAPS)
def test_the_profile_is_the_ground_along_the_geodesic(tmp_path, terrain, make):
    table = cut(make(tmp_path / "map"))
    azimuth, back, length = EARTH.inv(-122.6, 46.9, -120.9, 47.3)
    places = EARTH.fwd(
        *np.full((len(table), 3), [-122.6, 46.9, azimuth]).T, 1000 * table.distance_km
    )
    assert table.height_m.to_numpy() == pytest.approx(ground(*places[:2]), abs=0.5)
    read = terrain(tmp_path / "ridge.csv").columns
    assert read["x"][-1] == pytest.approx(length, abs=1)
    assert read["bearing"][0] == pytest.approx((azimuth + back + 180) / 2, abs=0.1)


def test_netcdf_is_read_by_its_own_coordinates_and_marks(tmp_path):
    known = cut(awkward_netcdf(tmp_path / "map.nc")).dropna()
    assert len(known) > 500
    assert abs(known.height_m - ground(known.longitude, known.latitude)).max() < 6  # half a pixel


def test_a_strip_gives_the_mean_across_it(tmp_path):
    table = cut(geotiff(tmp_path / "map.tif"), "47.1,-121.85", "47.1,-121.65", width_km=80)
    half_width = 40 / 111.17  # degrees
    expected = ground(table.longitude, 47.1) + 500 * half_width**2 / 3
    assert table.height_m.to_numpy() == pytest.approx(expected.to_numpy(), abs=1)


@pytest.mark.parametrize(
    ("mark", "declared"), [(0, 0), (-32768, None), (-9999, None), (32767, None)]
)
def test_no_value_never_becomes_or_bends_a_height(tmp_path, capsys, mark, declared):
    def with_a_hole(heights):
        heights[:, 300:320] = mark
        return heights.round()

    table = cut(geotiff(tmp_path / "map.tif", change=with_a_hole, dtype="int16", nodata=declared))
    known = table.dropna()
    assert 15 < len(table) - len(known) < 30
    assert abs(known.height_m - ground(known.longitude, known.latitude)).max() < 6
    assert "has no value at" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"end": "47.3,-119"},
            "line leaves .* covers latitudes 46.6 to 47.6 and longitudes -122.8",
        ),
        ({"width_km": 150}, "strip leaves .* lower --width-km"),
        ({"start": "-122.6,46.9"}, "the latitude comes first"),
        ({"start": "46°54'N 122°36'W"}, "write it as LAT,LON"),
        ({"end": START}, "0 m apart"),
        ({"width_km": -1}, "must be 0 or more"),
    ],
)
def test_a_line_that_cannot_be_cut_is_refused(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        cut(geotiff(tmp_path / "map.tif"), **options)
    assert [path.name for path in tmp_path.iterdir()] == ["map.tif"]


def test_a_map_that_cannot_be_used_is_refused_and_nothing_is_overwritten(tmp_path):
    path = tmp_path / "map.tif"
    for make, words in [
        (lambda: geotiff(path, "EPSG:2286"), "mapped in feet, and does not give the unit"),
        (lambda: geotiff(path, count=3), "has 3 bands"),
        (lambda: geotiff(path, change=lambda z: 100 * z), "which is no height in m"),
        (lambda: geotiff(path, change=lambda z: np.nan * z), "has no heights between"),
        (lambda: path.write_bytes(geotiff(path).read_bytes()[:9000]), "cannot be read as"),
        (lambda: path.write_bytes(projected_netcdf(path).read_bytes()[:9000]), "cannot be read as"),
        (lambda: netcdf(path, names=("x", "y")).rename(path), "name them lon and lat"),
        (lambda: path.write_text("hello"), "cannot be read as"),
        (path.unlink, "no such file"),
    ]:
        make()
        with pytest.raises(InputError, match=words):
            cut(path)
    with pytest.raises(InputError, match="exists and is no transect of ours"):
        transect(geotiff(path), START, END, path)


@pytest.mark.slow
def test_a_map_of_gigabytes_needs_little_memory(tmp_path):
    side, path = 40_000, tmp_path / "huge.tif"  # 6.4 GB, stored sparsely
    profile = {"crs": "EPSG:4326", "transform": from_bounds(*BOX, side, side), "dtype": "float32"}
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, tiled=True, sparse_ok=True, **profile
    ) as raster:
        raster.write(
            np.full((2000, 2000), 700, "float32"), 1, window=Window(19_000, 19_000, 2000, 2000)
        )
    line = "--from", "46.65,-122.75", "--to", "47.55,-120.75", "--width-km", 2
    peak = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
    peak += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    said = subprocess.check_output(
        [
            sys.executable,
            "-c",
            peak,
            *command("transect", path, *line, "--out", tmp_path / "o.csv"),
        ],
        text=True,
    )
    assert "from 0 to 700 m high" in said
    assert int(said.split()[-1]) < 500_000  # kB


@pytest.mark.slow
def test_the_manual_goes_from_a_map_and_a_sounding_to_a_report(tmp_path):
    manual = (ROOT / "docs/real-data.md").read_text()
    job, commands = (
        re.search(f"```{kind}\n(.*?)```", manual, re.DOTALL)[1] for kind in ("yaml", "sh")
    )
    (tmp_path / "cascades.yaml").write_text(job + "  t_end_s: 3600\n")
    westerly = BASIC | {"wind direction (deg)": [250] * 11, "wind speed (knot)": [40] * 11}
    (tmp_path / "sounding.txt").write_text(as_text(westerly))
    geotiff(tmp_path / "dem.tif")
    assert len(commands.splitlines()) == 3
    for line in commands.splitlines():
        primeq(*shlex.split(line)[1:], cwd=tmp_path)
    (run,) = open_sweep(tmp_path / "results/cascades").runs.itertuples()
    assert (run.status, run.bearing_deg) == ("done", pytest.approx(71, abs=0.5))
    page = (tmp_path / "results/cascades/report.html").read_text()
    assert "The sounding sounding.txt, as it was read" in page
    assert "The terrain ridge.csv, as it was read" in page
    shown = " ".join(primeq("plan", "cascades.yaml", cwd=tmp_path).stdout.split())
    for fact in (
        "format columns between commas",
        "wind speed in knot from 'wind speed (knot)'",
        "station 850 m at 915 hPa",
        "11 kept, up to 150 hPa; dropped: none",
        "20.6 m/s at the ground",
        "length 136.5 km",
        f"summit {pd.read_csv(tmp_path / 'ridge.csv', comment='#').height_m.max():.0f} m",
    ):
        assert fact in shown
