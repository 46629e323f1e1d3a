"""What becomes of the runs that were stored before the defaults of `case: ridge` changed."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
import yaml

from primeq_analysis import open_sweep
from primeq_hpc.config.cases import BASELINES, CASES
from primeq_hpc.jobfile import job as jobs
from tests.support import as_released, job_text, launch_here, parameters

STORED = Path(__file__).with_name("version-4")


def copy_of(name, tmp_path):
    """The stored folder, and a job that resolves to the set-up of its first run."""
    folder = shutil.copytree(STORED / name, tmp_path / name)
    given = yaml.safe_load((folder / "inputs/job.yaml").read_text())["parameters"]
    (job := tmp_path / "job.yaml").write_text(job_text(as_released(**given)))
    return folder, job


@pytest.mark.parametrize("name", ["ridge", "rough", "nonhydrostatic", "warm-rain"])
def test_a_job_that_resolves_to_a_stored_set_up_reuses_its_run(name, tmp_path, capsys):
    folder, job = copy_of(name, tmp_path)
    before = open_sweep(folder).runs
    launch_here(job, folder)
    assert "1 run, 0 to compute" in capsys.readouterr().out
    after = open_sweep(folder).runs
    assert after.in_job.sum() == 1
    assert after.drop(columns="in_job").equals(
        before.drop(columns="in_job")[list(after.columns.drop("in_job"))]
    )


def test_it_resumes_its_checkpoint(tmp_path):
    folder, job = copy_of("split-steps", tmp_path)
    launch_here(job, folder / "stopped")
    (run_id,) = open_sweep(folder).runs.run_id
    resumed, whole = (open_sweep(each).dataset(run_id) for each in (folder / "stopped", folder))
    assert "wave_drag" not in resumed  # which a run from the start would have
    xr.testing.assert_allclose(resumed[list(whole)], whole, rtol=1e-7, atol=1e-10)


def test_it_continues_its_run(tmp_path, capsys):
    folder, job = copy_of("split-steps", tmp_path)
    for out in (folder, tmp_path / "unbroken"):
        launch_here(job, out, "t_end_s=2700")
    assert "1 run will continue" in capsys.readouterr().out
    (run_id,) = (unbroken := open_sweep(tmp_path / "unbroken")).runs.run_id
    longer, whole = (
        each.dataset(run_id).drop_vars(["wave_drag", "ridge_rain"], errors="ignore")
        for each in (open_sweep(folder), unbroken)
    )
    largest = abs(whole).max() + 1e-30
    xr.testing.assert_allclose(longer / largest, whole / largest, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("name", "revision"), [("warm-rain", 2), ("nonhydrostatic", 3)])
def test_a_checkpoint_of_revised_numerics_is_begun_again(name, revision, tmp_path, capsys):
    folder, job = copy_of(name, tmp_path)
    launch_here(job, folder / "stopped")
    assert "made by revision 1" in capsys.readouterr().err
    (new,), (old,) = (open_sweep(each).runs.itertuples() for each in (folder / "stopped", folder))
    assert (new.run_id, new.revision, old.revision) == (old.run_id, revision, 1)


@pytest.mark.parametrize("name", ["rough", "warm-rain"])
def test_a_run_can_branch_from_it(name, tmp_path):
    folder, job = copy_of(name, tmp_path)
    launch_here(job, tmp_path / "branch", f"start_from={next(folder.glob('runs/*.h5'))}")
    assert list(open_sweep(tmp_path / "branch").runs.status) == ["done"]


def test_the_stored_job_makes_new_runs_that_are_kept_apart_from_the_old(tmp_path, capsys):
    folder, _ = copy_of("ridge", tmp_path)
    old = open_sweep(folder).runs.set_index("run_id")
    launch_here(folder / "inputs/job.yaml", folder, "refinement=0.2")
    said = capsys.readouterr().out
    assert "2 runs, 2 to compute" in said
    assert "has 2 runs from earlier defaults, which stay as they are" in said
    runs = (sweep := open_sweep(folder)).runs.set_index("run_id")
    assert list(runs.in_job) == list(runs.latitude_deg == 45) == list(~runs.index.isin(old.index))
    kept = old.columns.drop(["in_job", "probes"])
    pd.testing.assert_frame_equal(runs.loc[old.index, kept], old[kept], check_exact=True)
    assert list(runs.probes != "") == list(runs.in_job)
    assert len(sweep.multilevel("rms_u")) == 4
    assert set(sweep.swept) == {"wind_ms", "refinement", "revision"}
    assert len(sweep.compare("wind_ms", "drag_mean_n_per_m").dropna(subset="difference")) == 2


@pytest.mark.parametrize("more", [{}, {"moisture": False}])
def test_runs_of_two_defaults_have_one_axis_between_them(more, job_file, tmp_path, monkeypatch):
    given = {"case": "ridge", "nx": 16, "nlev": 10, "mountain_width_m": 5000, "store": "series"}
    job = job_file(job_text(given | more | {"t_end_s": 600}, wind_ms=[10, 20]))
    for case in (BASELINES["ridge"], CASES["ridge"]):
        monkeypatch.setitem(CASES, "ridge", case)
        jobs._unseeded.cache_clear()
        launch_here(job, tmp_path / "out")
    sweep = open_sweep(tmp_path / "out")
    assert dict(sweep.to_xarray("rms_u").sizes) == {"wind_ms": 2, "hydrostatic": 2}
    assert sweep.compare("wind_ms", "rms_u").difference.notna().tolist() == [True, True]


def test_each_set_up_has_one_id_and_each_id_one_set_up():
    choices = [{}, {"nlev": 12}, {"top_hpa": 60}, {"coriolis_per_s": 0}, {"t_end_s": 900}]
    choices += [
        {"refinement": 2},
        {"latitude_deg": 45},
        {"wind_ms": 20},
        {"wind_ms": 5},
        {"length_m": 2e5},
    ]
    all_jobs = [{"case": "ridge"} | first | second for first in choices for second in choices]
    released = [
        as_released(**job) for job in all_jobs if not job.keys() & {"refinement", "latitude_deg"}
    ]
    runs = [parameters(**given) for given in all_jobs + released]
    pairs = {(run.run_id(), tuple(run.plain().items())) for run in runs}
    assert len(pairs) == len(dict(pairs)) == len({values for _, values in pairs}) > 30
