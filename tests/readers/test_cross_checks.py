"""What a file says twice, or says of its own values."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from primeq_hpc import InputError, simulate
from primeq_hpc.config.notices import notices
from tests.readers import samples as s
from tests.readers.samples import BASIC, as_text, assert_is_the_sounding, without
from tests.support import parameters

COMPONENTS = {"u (m/s)": s.U, "v (m/s)": s.V}
MOLE_FRACTION = s.VAPOUR_HPA / s.P
PACKED = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 250.0, "_FillValue": -32768}


def sonde(**more):
    variables = {
        "pres": (s.P, "hPa"),
        "alt": (s.HEIGHT, "m"),
        "tdry": (s.KELVIN.copy(), "K"),
        "u_wind": (s.U, "m/s"),
        "v_wind": (s.V, "m/s"),
    }
    return xr.Dataset({n: ("time", v, {"units": u}) for n, (v, u) in variables.items()} | more)


def test_measures_that_agree_raise_no_doubt(sounding):
    more = {"RH (%)": (100 * s.HUMIDITY).round(), "mixing ratio (g/kg)": (1e3 * s.RATIO).round(2)}
    more |= {"theta (K)": s.THETA.round(1), "height AGL (m)": s.HEIGHT - s.STATION_M}
    found = sounding(BASIC | COMPONENTS | more | {"GPS altitude (m)": 1.004 * s.HEIGHT + 50})
    assert (found.notes, found.doubts) == ((), ())


@pytest.mark.parametrize(
    ("more", "what"),
    [
        ({"WVMR (kg/kg)": MOLE_FRACTION}, "humidity"),
        ({"RH (%)": 60 * s.HUMIDITY}, "humidity"),
        ({"u (m/s)": -s.U, "v (m/s)": -s.V}, "wind"),
        ({"u (knot)": s.U, "v (knot)": s.V}, "wind"),
        ({"wsp (m/s)": s.KNOTS}, "wind"),
        ({"theta (K)": s.THETA + 4}, "temperature"),
        ({"gps altitude (m)": s.HEIGHT + 400}, "height"),
        ({"height AGL (m)": (s.HEIGHT - s.STATION_M) / 2}, "height"),
    ],
)
def test_two_columns_that_disagree_are_named(sounding, more, what):
    found = sounding(BASIC | more)
    assert f"disagree on the {what}" in found.doubts[0]
    assert next(iter(more)) in found.doubts[0]
    assert f"input: {found.doubts[0]}" in found.notes


def test_a_doubt_stays_with_the_run_and_leaves_its_id():
    given = {"case": "ridge", "nx": 16, "nlev": 8, "t_end_s": 60}
    sound, doubted = (
        simulate(**given, sounding_file=pd.DataFrame(BASIC | more))
        for more in ({}, {"RH (%)": 60 * s.HUMIDITY})
    )
    assert sound.run_id == doubted.run_id
    assert ["doubtful input" in run.cautions for run in (sound, doubted)] == [False, True]


def test_a_transects_heights_and_length_are_checked_too(terrain):
    longitude, latitude = s.along_a_great_circle(47, 8, 70)
    track = {"distance_m": s.DISTANCE, "height_m": s.GROUND, "lon": longitude, "lat": latitude}
    assert terrain(track | {"dem_m": s.GROUND + 10}).doubts == ()
    assert "disagree on the height" in terrain(track | {"dem_m": s.GROUND * 3.28}).doubts[0]
    assert "give 36 km" in terrain(track | {"distance_m": s.DISTANCE / 1.609}).doubts[0]


@pytest.mark.parametrize(
    "attributes",
    [
        {"units": "1", "long_name": "water vapour mixing ratio by volume"},
        {"units": "1", "comment": "mol/mol"},
        {"units": "mol mol-1"},
        {"units": "1", "standard_name": "mole_fraction_of_water_vapor_in_air"},
    ],
)
def test_a_ratio_by_volume_is_not_one_by_mass(sounding, attributes):
    assert_is_the_sounding(sounding(sonde(WVMR=("time", MOLE_FRACTION, attributes))))


def test_a_wind_whose_v_has_an_unknown_heading_is_never_taken_in_silence(sounding):
    air = without(BASIC, "wind") | {"Zonal wind (m/s)": s.U}
    assert_is_the_sounding(sounding(air | {"Merid. wind (m/s)": s.V}))
    assert "'Nordwind (m/s)'" in sounding(air | {"Nordwind (m/s)": s.V}).doubts[0]
    assert "'VN'" in sounding(air | {"VN": s.V}).notes[0]
    assert sounding(air | {"ascent rate (m/s)": 0 * s.V + 5}).doubts == ()
    oblique = parameters(case="ridge", sounding_file=pd.DataFrame(air), bearing_deg=45)
    assert any("its v is 0 or absent" in notice for notice in notices(oblique))


def ecmwf_column(**more):
    levels = [1000.0, 850, 700, 500]
    fields = {"t": ([280, 273.16, 261.66, 239.15], "K"), "r": ([80.0] * 4, "%")}
    variables = {n: ("pressure_level", v, {"units": u}) for n, (v, u) in fields.items()}
    coordinate = ("pressure_level", levels, {"units": "hPa"})
    return xr.Dataset(variables | more, {"pressure_level": coordinate})


@pytest.mark.parametrize("as_table", [False, True])
def test_ecmwfs_humidity_is_over_ice_in_cold_air(sounding, as_table):
    """By the formulae of the IFS documentation, which weigh water by a quarter at 261.66 K."""
    column = ecmwf_column()
    found = sounding(column.to_dataframe().to_csv() if as_table else column)
    t, p = column.t.values, column.pressure_level.values
    water = 6.1121 * np.exp(17.502 * (t - 273.16) / (t - 32.19))
    ice = 6.1121 * np.exp(22.587 * (t - 273.16) / (t + 0.7))
    vapour = 0.8 * (ice + np.array([1, 1, 0.25, 0]) * (water - ice))
    assert found.columns["q"][::-1] == pytest.approx(
        0.622 * vapour / (p - 0.378 * vapour), rel=0.01
    )
    assert any("no surface pressure" in note for note in found.notes)


def test_another_centres_is_left_over_water_and_a_surface_pressure_ends_the_warning(sounding):
    theirs, ecmwfs = (
        sounding(ecmwf_column().assign_attrs(GRIB_centre=c)) for c in ("edzw", "ecmf")
    )
    assert theirs.columns["q"][0] / ecmwfs.columns["q"][0] == pytest.approx(1.4, abs=0.02)
    found = sounding(ecmwf_column(sp=((), 90_000.0, {"units": "Pa"})))
    assert found.columns["p"][-1] == 900
    assert not any("no surface pressure" in note for note in found.notes)


@pytest.mark.parametrize(
    ("of_temperature", "of_flag", "code", "of_file", "encoding"),
    [
        ({"valid_max": 320.0}, {}, 0, {}, {}),
        ({"valid_range": np.array([180.0, 320])}, {}, 0, {}, PACKED),
        ({"valid_range": np.array([-7000, 7000], "i2")}, {}, 0, {}, PACKED),
        ({}, {"bit_1_assessment": "Indeterminate", "bit_3_assessment": "Bad"}, 4, {}, {}),
        ({}, {}, 6, {"qc_bit_1_assessment": "Indeterminate", "qc_bit_2_assessment": "Bad"}, {}),
        ({}, {"flag_values": [0, 1, 4], "flag_meanings": "good not_bad bad_data"}, 4, {}, {}),
        ({}, {"flag_masks": [1, 8], "flag_meanings": "suspect sensor_failure"}, 9, {}, {}),
    ],
)
def test_values_that_the_file_calls_bad_are_left_out(
    sounding, tmp_path, of_temperature, of_flag, code, of_file, encoding
):
    codes = np.array([0, 1, 0, 0, code, 0, 0, 0, 0, 0, 0], "i4")
    data = sonde(check=("time", codes, of_flag)).assign_attrs(of_file)
    data.tdry[4] = 330
    data.tdry.attrs |= of_temperature | {"ancillary_variables": "check"}
    data.to_netcdf(path := tmp_path / "sonde.nc", encoding={"tdry": encoding})
    found = sounding(path)
    assert found.columns["T"][::-1][4] == pytest.approx(s.KELVIN[4], abs=1)
    assert np.delete(found.columns["T"][::-1], 4) == pytest.approx(np.delete(s.KELVIN, 4), abs=0.01)
    assert "1 of the values of tdry are flagged bad" in found.notes[0]


def test_a_range_that_a_change_of_units_left_behind_is_ignored(sounding):
    (data := sonde()).tdry.attrs["valid_max"] = 50.0
    assert (found := sounding(data)) == sounding(sonde())
    assert "that range is ignored" in found.notes[0]


def test_a_code_for_bad_humidity_covers_the_mixing_ratio(sounding):
    ratio, codes = 1000 * s.RATIO, np.ones(len(s.P))
    ratio[2], codes[2] = 0.1, 3
    columns = {"Press": s.P, "Temp": s.CELSIUS, "MixR": ratio, "Qp": 1 + 0 * s.P, "Qt": 1 + 0 * s.P}
    header, rows = as_text(columns | {"Qrh": codes}, " ").split("\n", 1)
    found = sounding(f"Data Type: Ascending\n{header}\nmb C g/kg code code code\n{rows}")
    assert found.columns["q"][::-1][2] == pytest.approx(s.bridged(s.Q, 2), rel=0.01)


def test_a_line_of_depths_is_not_one_of_heights(terrain):
    x = ("x", s.DISTANCE, {"units": "m"})
    line = xr.Dataset({"z": ("x", s.GROUND, {"units": "m", "positive": "down"})}, {"x": x})
    assert terrain(line).columns["height"] == pytest.approx(-s.GROUND)


def test_the_headings_of_thredds(sounding):
    air = {
        "Temperature_isobaric": (s.KELVIN, "K"),
        "Relative_humidity_isobaric": (100 * s.HUMIDITY, "%"),
        "Geopotential_height_isobaric": (s.HEIGHT, "gpm"),
        "u-component_of_wind_isobaric": (s.U, "m/s"),
        "v-component_of_wind_isobaric": (s.V, "m/s"),
    }
    table = air | {"alt": (100 * s.P, "Pa")}
    assert_is_the_sounding(sounding({f'{n}[unit="{u}"]': v for n, (v, u) in table.items()}))
    variables = (air | {"isobaric3": (100 * s.P, "Pa")}).items()
    data = xr.Dataset({n: ("isobaric3", v, {"units": u}) for n, (v, u) in variables})
    assert_is_the_sounding(sounding(data))


@pytest.mark.parametrize("mark", [99725.85, 9725.85, -1272.15])
def test_a_mark_in_kelvin_that_became_celsius_is_still_a_mark(sounding, mark):
    found = sounding(BASIC | {"dew point (C)": np.where(s.P == 600, mark, s.DEW_POINT)})
    assert found.columns["q"][::-1][4] == pytest.approx(s.bridged(s.Q, 4), rel=0.01)


def test_one_message_lists_all_that_a_sounding_needs(sounding):
    values = [s.P, s.HEIGHT, s.CELSIUS, s.DEW_POINT, s.U, s.V]
    text = as_text(dict(zip(["PRES", "HGHT", "TEMP", "DEWP", "UWIN", "VWIN"], values, strict=True)))
    with pytest.raises(InputError) as refusal:
        sounding(f"{text}\nTIME = 2\n{text}")
    for words in ("'PRES'", "'HGHT'", "'TEMP'", "'DEWP'", "among 'UWIN', 'VWIN'", ":16: a second"):
        assert words in str(refusal.value)
    header = "pressure (hPa),height (m),temperature (C),dew point (C),u (m/s),v (m/s)\n"
    assert_is_the_sounding(sounding(header + text.split("\n", 1)[1]))
