"""`derive`, `to_xarray` and `sensitivity` on real sweeps."""

import os
import re
import shutil

import numpy as np
import pytest
import xarray as xr

import primeq_analysis
import primeq_hpc
from primeq_analysis import AnalysisError, open_sweep
from primeq_analysis.report.terminal import analysis_text
from primeq_hpc.formats import hdf
from tests.support import ROOT, job_text, launch_here, primeq

TINY = {"scheme": "paper", "resolution": 8, "t_end_s": 90, "fields_every_s": 45}


@pytest.fixture
def launch(job_file, tmp_path):
    def run(given=TINY, **sweep):
        launch_here(job_file(job_text(given, **sweep)), tmp_path / "out")
        return open_sweep(tmp_path / "out")

    return run


@pytest.fixture
def opened(monkeypatch):
    """The name of each file that the analysis opens."""
    names, real = [], hdf.read
    monkeypatch.setattr(hdf, "read", lambda path, *a: names.append(path.stem) or real(path, *a))
    return names


def test_a_derived_column_is_kept_and_only_what_is_new_is_computed(launch, tmp_path):
    calls, level = [], 0

    def wind(run):
        calls.append(run.run_id)
        return run.u[-1, level].max()

    sweep = launch(wind_ms=[5, 9]).derive(peak=wind)
    expected = [float(sweep.dataset(run).u[-1, 0].max()) for run in sweep.runs.run_id]
    assert list(sweep.runs.peak) == list(open_sweep(tmp_path / "out").runs.peak) == expected
    assert list(open_sweep(tmp_path / "out/results.h5").runs.peak) == expected

    sweep = launch(wind_ms=[5, 9, 12])
    assert list(sweep.runs.peak.isna()) == [False, False, True]
    assert "peak has not been derived for 1 run" in analysis_text(sweep, tmp_path)
    assert sweep.derive_new(peak=wind).runs.peak.notna().all()
    assert len(calls) == 3
    level = -1
    assert sweep.derive(peak=wind).runs.peak[0] != expected[0]
    assert len(calls) == 6

    (tmp_path / "out/runs" / f"{sweep.runs.run_id[0]}.h5").unlink()
    launch(wind_ms=[5, 9, 12]).derive_new(peak=wind)
    assert calls[6:] == [sweep.runs.run_id[0]]


def test_derive_never_gives_the_numbers_of_an_earlier_function(launch, tmp_path, monkeypatch):
    def scaled(run):
        return float(os.environ["FACTOR"]) * run.wind_ms

    sweep = launch(wind_ms=[5, 9])
    for factor in (1, 2):
        monkeypatch.setenv("FACTOR", str(factor))
        assert list(sweep.derive(speed=scaled).runs.speed) == [5 * factor, 9 * factor]
    monkeypatch.setenv("FACTOR", "3")
    sweep.runs = sweep.runs.query("wind_ms == 9")
    sweep.derive(speed=scaled)
    assert list(open_sweep(tmp_path / "out").runs.speed.fillna(0)) == [0, 27]


def test_a_function_that_fails_names_the_run_and_loses_nothing(launch, tmp_path):
    sweep = launch(wind_ms=[5, 9]).derive(speed=lambda run: run.wind_ms)
    for functions, words in [
        ({"speed": lambda run: run.u}, "must return one number, not an array of shape"),
        ({"speed": lambda run: "3"}, "must return one number"),
        ({"speed": lambda run: run.w}, f"failed on run {sweep.runs.run_id[0]}: AttributeError"),
        ({"speed": 3}, "must be a function"),
        ({"wind_ms": len}, "name of another column"),
        ({"u": len}, "name of a run's variable"),
        ({"../a": len}, "must be a name"),
    ]:
        with pytest.raises(AnalysisError, match=words):
            sweep.derive(**functions)
    assert list(open_sweep(tmp_path / "out").runs.speed) == list(sweep.runs.speed) == [5, 9]
    (tmp_path / "out/derived/speed.json").write_text('{"format_version": 1, "runs": {"a": "os"}}')
    with pytest.warns(UserWarning, match="speed.json is damaged"):
        assert "speed" not in open_sweep(tmp_path / "out").runs


def test_a_derived_column_converges_like_any_other(launch):
    sweep = launch(resolution=[8, 16, 32]).derive(own=lambda run: 1 + run.nx**-2.0)
    last = sweep.convergence().query("quantity == 'own'").iloc[-1]
    assert (last.order, last.extrapolated) == pytest.approx((2, 1))


@pytest.mark.slow
def test_the_report_of_a_sample_ranks_the_parameters(launch, tmp_path):
    spans = {"wind_ms": (4, 10), "mountain_height_hpa": (40, 100), "warming_k": (0, 1)}
    launch(wind_ms=[30])  # an earlier job
    sweep = launch(sobol={"count": 32} | {k: {"from": a, "to": b} for k, (a, b) in spans.items()})
    sweep.derive(own=lambda run: run.wind_ms + run.mountain_height_hpa / 20)
    table = sweep.sensitivity("own")
    assert list(table.parameter) == list(spans)
    assert list(table.total) == pytest.approx([0.8, 0.2, 0], abs=0.01)
    assert "Sensitivity" in analysis_text(sweep, tmp_path, full=True)
    assert "own,wind_ms,0.8" in (tmp_path / "sensitivity.csv").read_text()
    sweep.derive(own=lambda run: run.wind_ms if run.wind_ms > 6 else None)
    with pytest.raises(AnalysisError, match="of 32 runs have failed or have no own"):
        sweep.sensitivity("own")


def test_fields_by_parameter_are_read_only_when_asked_for(launch, opened):
    given = TINY | {"t_end_s": 9000, "fields_every_s": 4500, "series_every_s": 16_200}
    sweep = launch(given, dt_s=[10, 900], wind_ms=[5, 7, 9], moisture=[False, True])
    opened.clear()
    data = sweep.to_xarray(["u", "p", "ptop", "rms_u"])
    assert data.u.dims == ("dt_s", "wind_ms", "moisture", "time", "lev", "x")
    assert (data.u.units, data.wind_ms.units, len(set(opened))) == ("m s-1", "m/s", 1)

    opened.clear()
    picked = data.sel(wind_ms=[9, 5], moisture=True).isel(time=-1, x=[6, 2], lev=slice(7, 0, -3))
    assert (repr(picked), opened) == (repr(picked), [])
    values = picked.u.values
    assert sorted(opened) == sorted(picked.run_id.values[0])
    for row, run_id in enumerate(picked.run_id.values[0]):
        np.testing.assert_array_equal(values[0, row], sweep.dataset(run_id).u[-1, 7:0:-3, [6, 2]])
    assert (data.status.sel(dt_s=900) == "failed").all()
    assert data.sel(dt_s=900).to_array().isnull().all()
    assert (data.ptop.sel(dt_s=10) == 250).all()


def test_runs_on_no_grid_lie_along_run_and_may_lack_a_field(launch, tmp_path):
    given = TINY | {"scheme": "conservative"}
    sweep = launch(given, zip={"wind_ms": [5, 9], "coriolis_per_s": [0, 1e-4]})
    data = sweep.to_xarray(["v", "u_norm"])
    assert list(data.v.isnull().all(["time", "lev", "x"])) == [True, False]
    assert (list(data.run), list(data.wind_ms)) == (list(sweep.runs.run_id), [5, 9])
    data.to_netcdf(tmp_path / "all.nc")
    alone = open_sweep(shutil.copy(tmp_path / "out/results.h5", tmp_path))
    xr.testing.assert_equal(alone.to_xarray("u_norm").u_norm, data.u_norm)
    with pytest.raises(AnalysisError, match="holds no fields"):
        alone.to_xarray("v")
    with pytest.raises(AnalysisError, match="did you mean 'omega'"):
        sweep.to_xarray("omga")


def test_runs_on_different_grids_get_advice_that_works(launch):
    sweep = launch(length_m=[70_000, 80_000], wind_ms=[5, 9])
    assert sweep.to_xarray("drag").drag.shape == (2, 2, 3)
    with pytest.raises(AnalysisError, match=r"grids along x \(length_m is 70000.0 and 80000.0\)"):
        sweep.to_xarray("u")
    sweep.runs = sweep.runs.query("length_m == 80000")
    assert sweep.to_xarray("u").u.dims == ("wind_ms", "time", "lev", "x")


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [3, pytest.param(100, marks=pytest.mark.exhaustive)])
def test_of_a_large_sweep_a_selection_reads_its_own(job_file, tmp_path, opened, seeds):
    winds = {"from": 5, "to": 14.9, "step": 0.1}
    job = job_file(
        job_text(TINY | {"resolution": 4, "t_end_s": 0.5}, wind_ms=winds, seed={"count": seeds})
    )
    primeq("run", job, "--out", tmp_path, "-n", 2)
    sweep = open_sweep(tmp_path)
    opened.clear()
    data = sweep.to_xarray(["T", "u"])
    assert (data.u.shape, len(set(opened))) == ((100, seeds, 2, 4, 4), 1)
    opened.clear()
    picked = data.sel(wind_ms=7, seed=[0, 2])
    assert picked.u.notnull().all()
    assert opened == list(picked.run_id.values)


@pytest.mark.slow
def test_the_manuals_page_runs_and_names_the_whole_interface(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/python.md").read_text(), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert (names["sweep"].runs.peak_rain_mm > 0).all()
    public = [*primeq_hpc.__all__, *primeq_analysis.__all__, *dir(names["sweep"])]
    results = {"GridConvergence", "Normality", "OptimalGrowth", "Spectrum"}  # of the estimators
    manual = "".join(path.read_text() for path in ROOT.glob("docs/*.md"))
    assert {name for name in public if name[0] != "_" and name not in manual} == results


@pytest.mark.slow
def test_a_column_may_have_the_name_of_a_series_that_is_newer_than_derive(folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "out")
    open_sweep(out).derive(lee_wind=lambda run: run.u.max(), rain_rate=lambda run: 1)
    sweep = open_sweep(out)
    assert sweep.runs.lee_wind[0] == sweep.dataset(sweep.runs.run_id[0]).u.max()
    assert sweep.convergence("rain_rate").value.eq(1).all()
    assert sweep.series().rain_rate.iloc[0] == 0
