"""What becomes of stored runs when a later release changes the defaults of `case: ridge`."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import xarray as xr
import yaml

from primeq_analysis import open_sweep
from primeq_hpc.config.cases import CASES
from primeq_hpc.jobfile import job as jobs
from tests.support import as_released, job_text, launch_here, parameters

STORED = Path(__file__).with_name("version-4")


@pytest.fixture(autouse=True)
def changed_defaults(monkeypatch):
    """Other physics, and rules that give a shorter run on a coarser grid under a lower lid."""
    ridge = CASES["ridge"]

    def following(problem, given):
        found = ridge.following(problem, given)
        return found | {"nx": found["nx"] // 8, "nlev": 12, "t_end_s": 900.0, "top_hpa": 60.0}

    physics = {"coriolis_per_s": 1e-4, "microphysics": "kessler", "mixing_length_m": 150.0}
    changed = replace(ridge, defaults=ridge.defaults | physics, following=following)
    monkeypatch.setitem(CASES, "ridge", changed)
    jobs._unseeded.cache_clear()
    yield
    jobs._unseeded.cache_clear()


def copy_of(name, tmp_path):
    """The stored folder, and a job that resolves to the set-up of its first run."""
    folder = shutil.copytree(STORED / name, tmp_path / name)
    given = yaml.safe_load((folder / "inputs/job.yaml").read_text())["parameters"]
    (job := tmp_path / "job.yaml").write_text(job_text(as_released(**given)))
    return folder, job


@pytest.mark.parametrize("name", ["ridge", "rough", "nonhydrostatic"])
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
    folder, job = copy_of("nonhydrostatic", tmp_path)
    launch_here(job, folder / "stopped")
    (run_id,) = open_sweep(folder).runs.run_id
    resumed, whole = (open_sweep(each).dataset(run_id) for each in (folder / "stopped", folder))
    assert resumed.wall_s > 1000  # the mark left in the checkpoint
    xr.testing.assert_allclose(resumed.u, whole.u, rtol=1e-7)


@pytest.mark.parametrize("name", ["rough", "nonhydrostatic"])
def test_it_continues_its_run(name, tmp_path, capsys):
    folder, job = copy_of(name, tmp_path)
    for out in (folder, tmp_path / "unbroken"):
        launch_here(job, out, "t_end_s=2700")
    assert "1 run will continue" in capsys.readouterr().out
    (run_id,) = (unbroken := open_sweep(tmp_path / "unbroken")).runs.run_id
    xr.testing.assert_allclose(
        open_sweep(folder).dataset(run_id), unbroken.dataset(run_id), atol=1e-9
    )


def test_the_stored_job_makes_new_runs_that_are_kept_apart_from_the_old(tmp_path, capsys):
    folder, _ = copy_of("ridge", tmp_path)
    old = open_sweep(folder).runs.set_index("run_id")
    launch_here(folder / "inputs/job.yaml", folder)
    assert "2 runs, 2 to compute" in capsys.readouterr().out
    runs = (sweep := open_sweep(folder)).runs.set_index("run_id")
    assert (
        list(runs.in_job) == list(runs.coriolis_per_s == 1e-4) == list(~runs.index.isin(old.index))
    )
    assert (
        runs.loc[old.index]
        .drop(columns="in_job")[old.columns.drop("in_job")]
        .equals(old.drop(columns="in_job"))
    )
    assert {"wind_ms", "coriolis_per_s", "microphysics", "nx"} < set(sweep.swept)
    assert len(sweep.multilevel("rms_u")) == 4


def test_each_set_up_has_one_id_and_each_id_one_set_up():
    choices = [{}, {"nlev": 12}, {"top_hpa": 60}, {"coriolis_per_s": 0}, {"t_end_s": 900}]
    choices += [{"microphysics": "rain-snow"}, {"wind_ms": 20}, {"wind_ms": 5}, {"length_m": 2e5}]
    jobs = [{"case": "ridge"} | first | second for first in choices for second in choices]
    runs = [parameters(**given) for job in jobs for given in (job, as_released(**job))]
    pairs = {(run.run_id(), tuple(run.plain().items())) for run in runs}
    assert len(pairs) == len(dict(pairs)) == len({values for _, values in pairs}) > 30
