"""Gridded air as it is downloaded."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from primeq_analysis import open_sweep
from primeq_hpc import simulate
from primeq_hpc.config.values import parameter_values
from primeq_hpc.errors import InputError
from tests.examples import steps
from tests.support import BARE_RIDGE, job_text, primeq

LEVELS = np.array([1000.0, 925, 850, 700, 500, 400, 300, 200, 100, 50])
DATES = pd.date_range("2024-02-28 18:00", periods=3, freq="3h")
HERE = "47.25,-124"
SMALL = {**BARE_RIDGE, "nx": 16, "nlev": 40, "t_end_s": 600}


def standard(p):
    """The temperature and the height in the standard atmosphere, which is exact for dry air."""
    temperature = 288.15 * (np.maximum(p, 226.32) / 1013.25) ** 0.190263
    above = 287.05 * 216.65 / 9.80665 * np.log(np.maximum(226.32 / p, 1))
    return temperature, (288.15 - temperature) / 0.0065 + above


def box(surface_hpa=990.0, levels=LEVELS):
    """The wind grows by 2 m/s with each time, by 1 m/s a row and by 0.25 m/s a column."""
    grid = xr.Dataset(
        coords={
            "valid_time": DATES,
            "pressure_level": ("pressure_level", levels, {"units": "hPa"}),
            "latitude": ("latitude", [47.5, 47.25], {"units": "degrees_north"}),
            "longitude": ("longitude", [-124.25, -124, -123.75], {"units": "degrees_east"}),
        }
    )
    time, level, row, column = np.indices(tuple(grid.sizes.values()))
    temperature, height = standard(p := levels[level])
    fields = {
        "t": (temperature, "K"),
        "z": (9.80665 * height, "m**2 s**-2"),
        "q": (0.004 * (p / 1000) ** 4, "kg kg**-1"),
        "u": (10 + 2 * time + row + column / 4, "m s**-1"),
        "v": (0 * p, "m s**-1"),
    }
    for name, (values, unit) in fields.items():
        grid[name] = tuple(grid.coords), values.astype("f4"), {"units": unit}
    surface = 100 * np.reshape(surface_hpa, (-1, 1, 1)) + 0 * time[:, 0]
    return grid.assign(sp=(("valid_time", "latitude", "longitude"), surface, {"units": "Pa"}))


def point(*arguments):
    return box(*arguments).isel(latitude=[1], longitude=[1])


def saved(data, path, **options):
    data.to_netcdf(path, **options)
    return path


def zipped(folder, *parts):
    with zipfile.ZipFile(path := folder / "era5.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readme.txt", "Generated")
        for number, part in enumerate(parts):
            archive.write(file := saved(part, folder / "part.nc"), f"../data_{number}.nc")
            file.unlink()
    return path


def download(folder, data):
    """The single levels have a `z` of their own, and a pressure that is not the ground's."""
    data = data.assign_coords(expver=("valid_time", ["0001", "0001", "0005"]), number=0)
    at_sea_level = {"units": "Pa", "standard_name": "air_pressure_at_mean_sea_level"}
    instant = data[["sp"]].assign(z=0 * data.sp, msl=(data.sp + 900).assign_attrs(at_sea_level))
    accumulated = (0 * data[["sp"]]).rename(sp="tp").drop_attrs()
    return zipped(folder, accumulated, instant, data.drop_vars("sp"))


def grib(folder, data):
    import eccodes

    shape = {"Ni": 3, "Nj": 2, "iDirectionIncrementInDegrees": 0.25}
    shape |= {"jDirectionIncrementInDegrees": 0.25, "bitsPerValue": 24}
    for name in ("latitude", "longitude"):
        first, last = data[name].values[[0, -1]]
        shape |= {
            f"{name}OfFirstGridPointInDegrees": first,
            f"{name}OfLastGridPointInDegrees": last,
        }
    with (path := folder / "era5.grib").open("wb") as file:
        for date in DATES:
            for name, field in data.sel(valid_time=date).items():
                is_aloft = name != "sp"
                for level in LEVELS if is_aloft else [0]:
                    kind = "pl" if is_aloft else "sfc"
                    message = eccodes.codes_grib_new_from_samples(f"regular_ll_{kind}_grib1")
                    keys = {"shortName": name, "level": int(level), "dataTime": 100 * date.hour}
                    for key in (shape | keys | {"dataDate": int(f"{date:%Y%m%d}")}).items():
                        eccodes.codes_set(message, *key)
                    values = field.sel(pressure_level=level) if is_aloft else field
                    eccodes.codes_set_values(message, values.values.astype(float).ravel())
                    eccodes.codes_write(message, file)
                    eccodes.codes_release(message)
    return path


def two_versions(data):
    is_final = data.valid_time < DATES[2]
    return xr.concat([data.where(is_final), data.where(~is_final)], pd.Index([1, 5], name="expver"))


def curvilinear(data):
    north, east = xr.broadcast(data.latitude, data.longitude)
    data = data.drop_vars(["latitude", "longitude"]).rename(latitude="y", longitude="x")
    return data.assign_coords(lat=(("y", "x"), north.values), lon=(("y", "x"), east.values))


def with_times(data, name, values, **attributes):
    return data.rename(valid_time=name).assign_coords({name: (name, values, attributes)})


def storm_of(value, at=None):
    return parameter_values({"storm_file": value, "sounding_at": at})["storm_file"]


HOURS = [0.0, 3, 6]
FORMS = {
    "a box": lambda: box(),
    "east of Greenwich": lambda: box().assign_coords(longitude=box().longitude + 360),
    "curvilinear": lambda: curvilinear(box()),
    "one point": lambda: point(),
    "two versions": lambda: two_versions(point()),
    "a box of two versions": lambda: two_versions(box()),
    "a unit said twice": lambda: point().assign_coords(
        pressure_level=("pressure_level", LEVELS, {"units": "Hectopascal(hPa)"})
    ),
    "a forecast": lambda: with_times(box(), "prediction_timedelta", HOURS, units="hours"),
    "lead": lambda: with_times(box(), "fh", HOURS, units="h"),
    **{
        calendar: lambda calendar=calendar: with_times(
            box(), "time", HOURS, units="hours since 0100-02-28 21:00", calendar=calendar
        )
        for calendar in ("noleap", "360_day", "julian", "all_leap")
    },
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("engine", ["scipy", "netcdf4", None])
def test_every_form_gives_the_storm_of_its_point(tmp_path, form, engine):
    data = FORMS[form]()
    storm = storm_of(saved(data, tmp_path / "a.nc", engine=engine) if engine else data, HERE)
    assert storm == storm_of(point())
    assert storm.columns["time_h"].tolist() == HOURS
    assert [each.columns["u"][0] for each in storm.soundings] == [11.25, 13.25, 15.25]
    assert storm.soundings[0].latitude_deg == 47.25
    assert not storm.notes


def test_a_zip_is_joined_over_its_levels_variables_and_times(tmp_path):
    expected = storm_of(point())
    assert storm_of(download(tmp_path, point())) == expected
    assert storm_of(download(tmp_path, box()), "47.3N, 124.1W") == expected
    surface = box()[["sp"]].rename(valid_time="time")
    aloft = [box()[names] for names in (["t", "q"], ["z", "u", "v"])]
    parts = [each.isel(valid_time=times) for each in aloft for times in ([2], [0, 1])]
    assert storm_of(zipped(tmp_path, *parts, surface), (47.25, 236)) == expected
    assert sorted(path.name for path in tmp_path.parent.glob("data_*")) == []


def assert_is_close(storm, tolerance):
    for found, expected in zip(storm.soundings, storm_of(point()).soundings, strict=True):
        for name in "pTqu":
            scale = tolerance * expected.columns[name].max()
            assert found.columns[name] == pytest.approx(expected.columns[name], abs=scale)


def test_packed_values_are_unpacked_with_their_valid_range(tmp_path):
    data = box()
    data.t.attrs["valid_range"] = np.array([-30000, 30000], "i2")
    packing = {"dtype": "i2", "scale_factor": 0.002, "add_offset": 250.0, "_FillValue": -32767}
    storm = storm_of(saved(data, tmp_path / "a.nc", encoding={"t": packing}), HERE)
    assert_is_close(storm, 1e-5)
    assert not storm.notes


def test_grib_is_read_and_leaves_no_index_behind(tmp_path):
    assert_is_close(storm := storm_of(path := grib(tmp_path, box()), HERE), 1e-5)
    assert storm.description["format"] == "3 soundings, as GRIB"
    assert list(tmp_path.iterdir()) == [path]


def test_without_cfgrib_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    with pytest.raises(InputError, match=r"era5.grib is GRIB.*the extra \[grib\]"):
        storm_of(grib(tmp_path, box()), HERE)


@pytest.mark.parametrize("surface", [1030.0, 1001, 1000, 999, 926, 850, 800])
@pytest.mark.parametrize("is_masked", [False, True])
def test_the_ground_is_at_the_surface_pressure(surface, is_masked):
    data = (
        point(surface)
        .isel(valid_time=0)
        .assign(q=lambda data: (0 * data.q).assign_attrs(units="1"))
    )
    if is_masked:
        data = data.where(data.pressure_level <= surface).assign(sp=data.sp)
    air = parameter_values({"sounding_file": data})["sounding_file"].columns
    temperature, height = standard(surface)
    assert air["p"][-1] == surface
    assert air["T"][-1] == pytest.approx(temperature, abs=0.05)
    assert air["elevation"][0] == pytest.approx(height, abs=2)


def test_a_storm_follows_its_surface_pressure_across_a_level():
    storm = storm_of(point([1004, 998, 935]))
    assert [each.columns["p"][-1] for each in storm.soundings] == [1004, 998, 935]


def test_only_air_above_the_ground_can_raise_a_doubt():
    data = point(700).isel(valid_time=0)
    vapour = data.q * data.pressure_level / 0.622
    humidity = vapour / (6.112 * np.exp(17.67 * (data.t - 273.15) / (data.t - 29.65)))

    def doubts(wrong_from):
        given = humidity.where(data.pressure_level < wrong_from, 0.99).assign_attrs(units="1")
        return parameter_values({"sounding_file": data.assign(rh=given)})["sounding_file"].doubts

    assert not doubts(850)
    assert "disagree on the humidity" in doubts(500)[0]


@pytest.mark.parametrize(
    ("data", "at", "message"),
    [
        (box(), None, "at latitudes 47.25 to 47.5 and longitudes -124.25 to -123.75; choose one"),
        (box(), None, 'as with `sounding_at: "47.25,-124.25"`'),
        (box(), "47.25,124", "sounding_at 47.25,124 is 7,5"),
        (box(), "48,-124", "is 56 km from the nearest"),
        (box(), "-124,47.25", "the latitude comes first"),
        (box(), "47,25,-124,0", "write it as LAT,LON"),
        (point(), "50,-124", "has only the point 47.25,-124, 306 km from sounding_at"),
        (point().squeeze(drop=True), HERE, "sounding_at has no effect"),
        (point(1000, LEVELS[3:]), None, "is 1000 hPa, and its levels run from 700 to 50 hPa"),
        (with_times(point(), "time", HOURS, units="moons since then"), None, "give no dates"),
        (box().isel(valid_time=[0] * 1001), HERE, "has 1,001 times"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(tmp_path, data, at, message):
    with pytest.raises(InputError, match=re.escape(message)):
        storm_of(saved(data, tmp_path / "a.nc"), at)


def test_a_zip_that_is_absurd_damaged_or_lacks_levels_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no air on pressure levels"):
        storm_of(zipped(tmp_path, point()[["sp"]]))
    content = (path := download(tmp_path, point())).read_bytes()
    path.write_bytes(content[:-200])
    with pytest.raises(InputError, match=r"era5.zip is a zip archive that .* is it whole"):
        storm_of(path)
    size_at = content.rindex(b"PK\1\2") + 24
    path.write_bytes(content[:size_at] + b"\xf0\xff\xff\xf0" + content[size_at + 4 :])
    with pytest.raises(InputError, match=r"would unpack to 4.0 GB"):
        storm_of(path)


def test_a_box_and_its_point_are_one_run():
    of_the_box, of_the_point = (
        simulate(**SMALL, **given)
        for given in ({"storm_file": box(), "sounding_at": HERE}, {"storm_file": point()})
    )
    assert of_the_box.run_id == of_the_point.run_id
    assert of_the_box.sounding_at == HERE


@pytest.mark.slow
@pytest.mark.parametrize("places", [[HERE], [HERE, "47.5,-124.25", "47.49,-124.26"]])
def test_a_sweep_keeps_only_its_columns_and_repeats_from_them(tmp_path, job_file, places):
    path = download(tmp_path, box())
    job = job_file(job_text(SMALL | {"storm_file": path.name}, sounding_at=places))
    primeq("run", job, "--out", out := tmp_path / "out")
    path.unlink()
    runs = open_sweep(out).runs
    assert sorted(runs.sounding_at) == places[:2]
    assert set(runs.storm_file) == {"era5.zip"}
    kept = [xr.load_dataset(each).u.size for each in (out / "inputs").glob("*/era5.nc")]
    assert sorted(kept) == [30, 30, 60][: 2 * len(runs) - 1]
    assert all(each in primeq("plan", out / "inputs/job.yaml").stdout for each in runs.run_id)
    assert "warning" not in primeq("archive", out, "--out", tmp_path / "all.zip").stderr


@pytest.mark.slow
def test_the_manual_leads_from_a_download_to_a_report(tmp_path):
    north, east = np.linspace(46.5, 48, 151), np.linspace(-125, -120, 251)
    ridge = 800 * np.exp(-(((east + 122.6) / 0.5) ** 2)) + 0 * north[:, None]
    heights = xr.DataArray(ridge, {"lat": north, "lon": east}, attrs={"units": "m"})
    saved(heights.rename("elevation"), tmp_path / "dem.nc")
    data = box([1004, 998, 1001])
    saturation = 6.112 * np.exp(17.67 * (data.t - 273.15) / (data.t - 29.65))
    data.q[:] = (0.95 * 0.622 * saturation / data.pressure_level).where(data.t > 230, 0)
    download(tmp_path, data)
    page = Path(__file__).parents[2] / "docs/real-data.md"
    script = "\n".join([f"PATH={Path(sys.executable).parent}:$PATH", *list(steps(page))[2:]])
    assert script.count("primeq ") == 3
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, check=True)
    (run,) = open_sweep(tmp_path / "results/storm").runs.itertuples()
    assert (run.t_end_s, run.status) == (6 * 3600, "done")
    assert run.rain_total_kg_per_m > 0
    assert "storm-rain-rate" in " ".join(map(str, tmp_path.glob("results/storm/figures/*")))
    assert "Findings" in (tmp_path / "results/storm/report.html").read_text()
