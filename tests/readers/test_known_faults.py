"""Files from elsewhere, which are not ours to ship: those of bug reports, and real soundings."""

import re

import numpy as np
import pytest
import xarray as xr

from primeq_hpc import InputError
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.transect import fitted_transect
from tests.support import ROOT, parameters

FAULTS, REAL = (ROOT.parent / "shared" / name for name in ("faults", "soundings"))
pytestmark = pytest.mark.skipif(not FAULTS.is_dir(), reason=f"the files are not in {FAULTS}")

AT_1200_M = """wyoming-blank-first-height.csv eol-1.1.eol era5-with-units.csv era5-xarray.csv
era5-column.nc eol-esc.cls iem-raob.csv spc-raw.txt igra2-data.txt gsd.txt bufkit.buf"""
ESTIMATED = "height-agl.csv input_sounding_plateau reanalysis-rh-over-ice.csv"


@pytest.mark.parametrize("name", AT_1200_M.split() + ESTIMATED.split())
def test_each_sounding_is_the_reference(sounding, name):
    found, reference = sounding(FAULTS / name), sounding(FAULTS / "reference.csv").columns
    for column, bound in {"p": 1.5, "T": 0.5, "q": 2e-5, "u": 0.3, "v": 0.3}.items():
        has_no_ground_wind = column in "uv" and name.startswith("input_sounding")
        levels = slice(-1 if has_no_ground_wind else None)
        expected = pytest.approx(reference[column][levels], abs=bound)
        assert found.columns[column][levels] == expected, column
    is_estimated = name in ESTIMATED
    assert found.columns["elevation"][0] == pytest.approx(1200, abs=50 if is_estimated else 2)
    assert is_estimated == any("estimated" in note for note in found.notes)
    run = parameters(
        case="ridge", sounding_file=FAULTS / name, terrain_file=FAULTS / "t-reference.csv"
    )
    summit = atmosphere_of(run).height(np.array(780.0)) - (2200 - fitted_transect(run).floor)
    assert abs(summit) < 50


def test_repeated_levels(sounding):
    found = sounding(FAULTS / "repeated-level-across-north.csv").columns
    assert found["v"][found["p"] == 700] == pytest.approx(-14.99, abs=0.005)
    found = sounding(FAULTS / "one-second-pressure-bounce.csv").columns
    assert (found["p"][-1], found["T"][-1]) == pytest.approx((880, 273.15 + 8.3))
    found = sounding(REAL / "wyoming-boise.csv").columns
    assert found["v"][found["p"] == 20] < 0


def test_siphons_columns_are_refused_in_one_message(sounding):
    with pytest.raises(InputError) as refusal:
        sounding(FAULTS / "siphon-to_csv.csv")
    named = re.findall(r"column '(\w+)' has no clear unit", str(refusal.value))
    assert {"pressure", "height", "temperature", "dewpoint", "speed", "u_wind"} <= set(named)


@pytest.mark.parametrize("path", sorted(FAULTS.glob("t-*")), ids=lambda path: path.name)
def test_each_transect_is_the_reference(terrain, path):
    text = path.read_text()
    if path.suffix == ".txt":
        with pytest.raises(InputError) as refusal:
            terrain(text)
        text = re.search("`(.*)`", str(refusal.value))[1] + "\n" + text
    found, reference = terrain(text).columns, terrain(FAULTS / "t-reference.csv").columns
    assert found["x"] == pytest.approx(reference["x"], abs=10)
    assert found["height"] == pytest.approx(reference["height"], abs=0.2)


@pytest.mark.parametrize(
    ("name", "lowest"),
    [
        ("igra2-USM00070026.txt", (1009.8, 0.0, 12, 5.1)),
        ("spc-14061619.OAX", (965, 27.8, 350, 23 * 0.514444)),
        ("wyoming-boise.csv", (919, -0.1, 874, 1.5)),
    ],
)
def test_a_real_sounding_starts_at_its_printed_values(sounding, name, lowest):
    p, kelvin, _, u, v, elevation = (each[-1] for each in sounding(REAL / name).columns.values())
    assert (p, kelvin - 273.15, elevation, np.hypot(u, v)) == pytest.approx(lowest, abs=1e-3)


def test_a_real_sonde_in_netcdf_has_the_heights_that_it_measured():
    air = atmosphere_of(run := parameters(case="ridge", sounding_file=REAL / "arm-sgp.cdf"))
    with xr.open_dataset(REAL / "arm-sgp.cdf") as sonde:
        heights = run.sounding_file.columns["elevation"] + air.height(
            sonde.pres.values.astype(float)
        )
        assert heights == pytest.approx(sonde.alt.values, rel=0.005, abs=5)
