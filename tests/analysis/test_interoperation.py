"""Run files in other people's tools, and the helpers against MetPy."""

import shutil
import subprocess

import metpy.calc as calc
import numpy as np
import pytest
import xarray as xr
from metpy.interpolate import log_interpolate_1d
from metpy.units import units

from primeq_analysis import AnalysisError, on_heights, on_pressure_levels, open_sweep, with_derived
from tests.support import BIN, ROOT, primeq

EVERY_PROCESS = "<<: {scheme: conservative, microphysics: rain-snow, coriolis_per_s: 1e-4}"


@pytest.fixture(scope="module", params=["scheme: paper", "scheme: conservative", EVERY_PROCESS])
def path(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "job.yaml").write_text(f"""
        parameters:
          {request.param}
          sounding_file: {ROOT}/jobs/data/pacific-westerly.csv
          mountain_height_m: 1200
          nx: 30
          nlev: 40
          t_end_s: 600
    """)
    primeq("run", folder / "job.yaml", "--out", folder)
    return next(folder.glob("runs/*.h5"))


@pytest.fixture
def run(path):
    return xr.load_dataset(path, engine="h5netcdf")


def test_the_cf_checker_finds_no_errors(path, tmp_path):
    command = [BIN / "compliance-checker", "--test=cf:1.11", "--criteria=lenient"]
    done = subprocess.run([*command, shutil.copy(path, tmp_path / "run.nc")], capture_output=True)
    assert done.returncode == 0, done.stdout.decode()
    assert b"All tests passed" in done.stdout


def test_both_engines_read_the_same_and_the_formula_terms_give_the_pressure(path, run):
    xr.testing.assert_identical(run, xr.load_dataset(path, engine="netcdf4"))
    assert (list(run.time.values), run.series_time.values[1]) == ([0, 600], 9)
    words = run.lev.formula_terms.split()
    sigma, ps, top = (run[words[words.index(term) + 1]] for term in ("sigma:", "ps:", "ptop:"))
    assert np.allclose(top + sigma * (ps - top), run.p, rtol=1e-14)


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump (netcdf-bin) is not installed")
def test_ncdump_reads_it(path):
    assert "double T(time, lev, x)" in subprocess.check_output(["ncdump", path], text=True)


@pytest.mark.skipif(not shutil.which("nccopy"), reason="nccopy (netcdf-bin) is not installed")
def test_the_manuals_conversion_gives_a_layout_that_netcdf_java_reads(path, run, tmp_path):
    subprocess.run(["nccopy", "-k", "nc4", path, copy := tmp_path / "run.nc"], check=True)
    assert copy.read_bytes()[8] <= 2  # the version of the superblock
    xr.testing.assert_equal(run, xr.load_dataset(copy))


def assert_metpy_finds_the_axes(run):
    assert run.time.dtype == float
    assert run.metpy.parse_cf()["T"].metpy.vertical.name == "lev"
    assert run["T"].metpy.time.name == "time"
    assert on_pressure_levels(run, [700, 600])["T"].metpy.vertical.name == "pressure"


def assert_metpy_finds_n_on_heights(run):
    levels = on_heights(run, [3000, 4000, 5000])
    squared = calc.brunt_vaisala_frequency_squared(levels.height, levels.theta)
    theta = levels.theta[0, :, 0].values
    expected = 9.81 / theta[1] * (theta[2] - theta[0]) / 2000
    assert squared.transpose(*levels.theta.dims)[0, 1, 0].item().m == pytest.approx(
        expected, rel=0.01
    )
    assert levels["T"].metpy.vertical.name == "height"


def test_metpy_finds_the_axes_of_a_file(run):
    assert_metpy_finds_the_axes(run)
    assert_metpy_finds_n_on_heights(run)
    assert run.rain.standard_name == "lwe_thickness_of_precipitation_amount"


@pytest.mark.parametrize("version", [1, 2])
def test_and_those_of_an_older_one(version, tmp_path):
    folder = ROOT / f"tests/formats/version-{version}/finished"
    for sweep in map(open_sweep, (folder, shutil.copy(folder / "results.h5", tmp_path))):
        assert_metpy_finds_the_axes(run := sweep.dataset(sweep.runs.run_id[0]))
        assert run.metpy.sel(time=0 * units.s).time == 0
    assert_metpy_finds_n_on_heights(xr.load_dataset(next(folder.glob("runs/*.h5"))))


def test_metpy_takes_the_units_and_agrees_with_the_derived_fields(run):
    ours, known = with_derived(run), run.metpy.quantify()
    assert with_derived(run).metpy.quantify().w.metpy.units == "meter / second"
    theirs = {
        "theta": calc.potential_temperature(known.p, known["T"]),
        "relative_humidity": calc.relative_humidity_from_specific_humidity(
            known.p, known["T"], known.q
        ),
        "w": calc.vertical_velocity(known.omega, known.p, known["T"]),
    }
    for name, tolerance in (("theta", 5e-4), ("relative_humidity", 0.02), ("w", 1e-3)):
        expected = theirs[name].metpy.dequantify().transpose(*ours[name].dims)
        assert np.allclose(ours[name], expected, rtol=tolerance), name


def test_heights_are_hydrostatic_from_the_ground_up(run):
    warmed = run.isel(time=0).assign(T=run["T"][0] + 10)
    swelling = with_derived(warmed).z - with_derived(run.isel(time=0)).z
    assert np.allclose(swelling, 287 / 9.81 * 10 * np.log(run.ps / run.p).T, atol=0.2)
    start = run.isel(time=0, x=15).isel(lev=slice(None, None, -1)).metpy.quantify()
    ratio = calc.mixing_ratio_from_specific_humidity(start.q)
    thickness = calc.thickness_hydrostatic(start.p.data, start["T"].data, ratio.data).m
    z = with_derived(run).z[0, :, 15]
    assert z[0] - z[-1] == pytest.approx(thickness, rel=1e-3)
    assert 0 < z[-1] - run.terrain[15] < 100


def test_fields_on_pressure_levels_and_heights_have_the_ground_masked(run):
    moved = on_pressure_levels(run, [950, 600, 100])
    assert moved["T"].dims == ("time", "pressure", "x")
    assert np.array_equal(moved["T"][-1, 0].isnull(), run.ps < 950)
    assert moved["T"][:, 2].isnull().all()
    expected = log_interpolate_1d(np.array([600.0]), run.p.values, run.u[-1].values, axis=0)
    assert np.allclose(moved.u[-1, 1], expected)
    high = on_heights(run.isel(time=0), [500, float(moved.z[0, 1, 3]), 2e4])
    assert np.array_equal(high.u[0].isnull(), run.terrain > 500)
    assert np.allclose(high.p[1], 600, atol=0.1)
    assert (high.p[2].isnull().all(), high.p.units, high.height.units) == (True, "hPa", "m")
    with pytest.raises(AnalysisError, match="hPa"):
        on_pressure_levels(run, 85_000)
