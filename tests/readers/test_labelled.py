"""Soundings and terrain from pandas, xarray and netCDF."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from metpy.units import units

from primeq_hpc import InputError, simulate
from tests.readers import samples as s

UNITS = ("hPa", "meter", "degC", "degC", "degrees", "knot")
NAMES = ("pressure", "height", "temperature", "dewpoint", "direction", "speed")
BARE = dict(zip(NAMES, s.BASIC.values(), strict=True))


def dataset():
    pairs = zip(BARE.items(), UNITS, strict=True)
    return xr.Dataset({name: ("index", values, {"units": unit}) for (name, values), unit in pairs})


def reanalysis(times=1, latitudes=1):
    def field(values, unit, standard_name="unknown"):
        spread = np.tile(values[None, :, None, None], (times, 1, latitudes, 1)).astype("f4")
        dimensions = ("valid_time", "plev", "latitude", "longitude")
        return dimensions, spread, {"units": unit, "standard_name": standard_name}

    fields = {
        "var130": field(s.KELVIN, "K", "air_temperature"),
        "t_spread": field(0 * s.P + 200, "K", "air_temperature standard_error"),
        "z": field(9.80665 * s.HEIGHT, "m**2 s**-2"),
        "q": field(s.Q, "1"),
        "u": field(s.U, "m s**-1"),
        "v": field(s.V, "m s**-1"),
    }
    return xr.Dataset(fields, {"plev": ("plev", 100 * s.P, {"units": "Pa"}), "height": 2.0})


def like_siphon():
    frame = pd.DataFrame(BARE | {"station": "XXX", "time": pd.Timestamp("2020")})
    frame.units = dict(zip(NAMES, UNITS, strict=True)) | {"station": None}
    return frame


def with_attributes():
    frame = pd.DataFrame(BARE).set_index("pressure")
    frame.attrs["units"] = dict(zip(NAMES, UNITS, strict=True))
    return frame


def of_quantities():
    pairs = zip(BARE.items(), UNITS, strict=True)
    return pd.DataFrame(
        {n: [units.Quantity(v, unit) for v in values] for (n, values), unit in pairs}
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: pd.DataFrame(s.BASIC),
        lambda: pd.DataFrame(s.BASIC).convert_dtypes().astype({"height (m)": str}),
        like_siphon,
        with_attributes,
        of_quantities,
        dataset,
        lambda: dataset().metpy.quantify(),
        lambda: dataset().astype("f4").set_coords("pressure").swap_dims(index="pressure"),
    ],
)
def test_the_same_numbers_are_the_same_sounding_as_in_a_file(sounding, make):
    assert sounding(make()) == sounding(s.BASIC)


def test_a_unit_that_is_attached_overrules_the_one_in_a_name(sounding):
    converted = dataset().rename(speed="speed_ms")
    assert sounding(converted) == sounding(s.BASIC)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
def test_a_packed_column_of_a_reanalysis(sounding, tmp_path, form):
    packing = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 250, "_FillValue": -32767}
    reanalysis(times=2).to_netcdf(
        path := tmp_path / "air.nc", format=form, encoding={"var130": packing}
    )
    s.assert_is_the_sounding(found := sounding(path))
    assert found.notes == ("air.nc: valid_time has 2 values, and the first is used",)
    with pytest.raises(InputError, match="cannot be read as netCDF"):
        sounding(path.read_bytes()[:900])


def test_a_reanalysis_over_an_area_is_refused_with_advice_that_works(sounding):
    area = reanalysis(latitudes=2).assign_coords(latitude=[45.0, 45.25])
    with pytest.raises(InputError, match=r"`.sel\(latitude=..., method=\"nearest\"\)`"):
        sounding(area)
    s.assert_is_the_sounding(sounding(area.sel(latitude=45.1, method="nearest")))


def test_a_fault_in_a_frame_is_placed_by_its_row(sounding):
    with pytest.raises(InputError, match="DataFrame: column 'pressure' has no clear unit"):
        sounding(pd.DataFrame(BARE))
    with pytest.raises(InputError, match=r"DataFrame, row 0: 285.75 in column 'temperature"):
        sounding(pd.DataFrame(s.BASIC | {"temperature (C)": s.KELVIN}))
    with pytest.raises(InputError, match="must be the path of a file, a DataFrame or a Dataset"):
        sounding([1, 2])


def test_terrain_from_a_frame_a_line_of_a_map_or_a_file(terrain, tmp_path):
    s.assert_is_the_ridge(terrain(pd.DataFrame({"distance_m": s.DISTANCE, "height_m": s.GROUND})))
    coordinates = {"lat": 40 + np.degrees(s.DISTANCE / 6_371_008.8), "lon": [7.0, 8.0]}
    area = xr.DataArray(
        np.outer(s.GROUND, [1, 2]), coordinates, ("lat", "lon"), attrs={"units": "m"}
    )
    s.assert_is_the_ridge(terrain(area.sel(lon=7)))
    area.sel(lon=7).rename("orog").to_netcdf(tmp_path / "line.nc")
    s.assert_is_the_ridge(terrain(tmp_path / "line.nc"))
    with pytest.raises(InputError, match=r"varies along lat and lon.*primeq transect"):
        terrain(area)


def test_content_identifies_the_run(job_file):
    ridge = {"x_m": s.DISTANCE, "z_m": s.GROUND}
    brief = {"scheme": "conservative", "resolution": 16, "t_end_s": 10}
    files = {
        "sounding_file": job_file(s.as_text(s.BASIC), "air"),
        "terrain_file": job_file(s.as_text(ridge)),
    }
    frame = pd.DataFrame(ridge)
    run = simulate(sounding_file=dataset(), terrain_file=frame, **brief)
    assert run.run_id == simulate(**files, **brief).run_id
    frame.loc[4, "z_m"] += 1
    assert run.run_id != simulate(sounding_file=dataset(), terrain_file=frame, **brief).run_id
