"""Real soundings, which are not ours to ship."""

import numpy as np
import pytest
import xarray as xr

from primeq_hpc.physics.atmosphere import atmosphere_of
from tests.readers.test_soundings import REAL, needs_real
from tests.support import parameters

pytestmark = needs_real


def test_winds_at_a_repeated_level_across_north_keep_their_direction(sounding):
    found = sounding(REAL / "wyoming-boise.csv").columns
    assert found["v"][found["p"] == 20] < 0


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


@needs_real
@pytest.mark.parametrize(
    ("name", "latitude"),
    [("94975.2013070200.txt", -42.83), ("wyoming-boise.csv", 43.57), ("arm-sgp.cdf", 36.61)],
)
def test_the_rotation_is_that_of_the_station(name, latitude):
    run = parameters(case="ridge", sounding_file=REAL / name)
    assert run.latitude_deg == pytest.approx(latitude, abs=0.3)
