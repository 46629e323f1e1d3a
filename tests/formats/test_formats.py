"""What a release stored must open whole in every later one.

Each folder here was written by the release of its format version, and must never be edited.
`stopped` is a launch of the same job that was stopped with a checkpoint in each scheme.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
import yaml

from primeq_analysis import open_sweep
from primeq_analysis.tables.standing import causes_in
from primeq_hpc.formats import FORMAT_VERSION
from primeq_hpc.formats.stored_state import read_state
from primeq_hpc.storage.workspace import Workspace
from tests.support import launch_here, primeq, start

VERSIONS = [Path(__file__).with_name(f"version-{n}") for n in range(1, FORMAT_VERSION + 1)]


@pytest.fixture(params=VERSIONS, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_run_files_and_results_open_whole(stored, tmp_path):
    files = open_sweep(stored / "finished")
    alone = open_sweep(shutil.copy(stored / "finished/results.h5", tmp_path))
    assert list(files.runs.scheme) == list(alone.runs.scheme) == ["conservative", "paper"]
    assert len(alone.series()) == 2 * 5
    for run in files.runs.itertuples():
        data = files.dataset(run.run_id)
        xr.testing.assert_equal(data, alone.dataset(run.run_id))
        assert float(data.u_norm[-1]) == run.rms_u
        assert float(data.rain[-1].mean()) == pytest.approx(run.rain_mean_mm)


def test_its_job_still_has_the_same_run_ids(stored):
    log = primeq("run", stored / "finished/inputs/job.yaml", "--out", stored / "finished").stdout
    assert "2 runs, 0 to compute" in log


def test_checkpoints_resume(stored):
    done = primeq("run", stored / "finished/inputs/job.yaml", "--out", stored / "stopped")
    assert "starts again" not in done.stderr
    resumed, whole = open_sweep(stored / "stopped"), open_sweep(stored / "finished")
    for run_id in whole.runs.run_id:
        assert np.allclose(resumed.dataset(run_id).u, whole.dataset(run_id).u, rtol=1e-9)
        assert resumed.dataset(run_id).wall_s > 1000  # the mark left in the checkpoint


def test_a_stored_last_state_and_a_derived_column_still_serve(tmp_path, capsys):
    """The job starts from a state in `inputs/`, and its run has a state of its own."""
    folder = shutil.copytree(VERSIONS[1] / "branched", tmp_path / "out")
    sweep = open_sweep(folder)
    assert sweep.runs.peak_ms[0] == sweep.dataset(sweep.runs.run_id[0]).u.max()
    for out in (folder, tmp_path / "unbroken"):
        launch_here(folder / "inputs/job.yaml", out, "t_end_s=36")
    assert "1 run will continue" in capsys.readouterr().out
    continued, unbroken = (open_sweep(out).runs.iloc[-1] for out in (folder, tmp_path / "unbroken"))
    assert continued.rms_u == pytest.approx(unbroken.rms_u, rel=1e-12)


def test_a_run_that_the_release_made_from_a_misread_file_is_cautioned_and_not_reused(tmp_path):
    """Its sounding has heights above the ground, and its station was put at sea level."""
    folder = shutil.copytree(VERSIONS[0] / "misread", tmp_path / "out")
    job = folder / "inputs/job.yaml", "--out", folder
    assert "1 to compute" in primeq("run", *job, "--set", "scheme=paper").stdout
    old, new = (sweep := open_sweep(folder)).runs.sort_values("in_job").itertuples()
    assert old.cautions.startswith("may be wrong: ")
    assert "may be wrong" not in new.cautions
    for run, station_m in ((old, 0), (new, 988)):  # 900 hPa in the standard atmosphere
        upwind = sweep.dataset(run.run_id).isel(x=0)
        expected = 900 * np.exp(-(float(upwind.terrain) - station_m) / 8250)
        assert float(upwind.ps) == pytest.approx(expected, abs=2)


def test_runs_with_probes_and_few_fields_open_whole():
    sweep = open_sweep(VERSIONS[2] / "sparse")
    last, none = map(sweep.dataset, sweep.runs.run_id)
    assert (last.sizes["time"], "time" in none.dims) == (1, False)
    series = sweep.series(none.run_id)
    assert np.array_equal(series.T_upstream, none.T_upstream_series)
    assert series.drag.iloc[-1] == last.drag[-1]


def test_a_plugins_run_opens_whole_and_its_checkpoint_resumes(tmp_path):
    folder = shutil.copytree(VERSIONS[3] / "plugin", tmp_path / "out")
    (stored,) = open_sweep(folder).runs.itertuples()
    assert (stored.gain, stored.plugins) == (0.02, "gusts.py sun.py")
    launch_here(folder / "inputs/job.yaml", folder / "stopped")
    resumed, whole = (open_sweep(f).dataset(stored.run_id) for f in (folder / "stopped", folder))
    assert resumed.wall_s > 1000
    assert min(whole.gust[-1], whole.heated.max()) > 0
    xr.testing.assert_allclose(resumed, whole, rtol=1e-9)


def test_runs_that_an_old_fault_may_touch_are_cautioned_until_they_are_recomputed(tmp_path):
    """Over a descent. The v of `bad.csv` was not recognised, and 270° makes the wind easterly."""
    folder = shutil.copytree(VERSIONS[1] / "wrong", tmp_path / "out")
    job, before = (folder / "inputs/job.yaml", "--out", folder), open_sweep(folder).runs
    assert {causes_in([each])[0] for each in before.cautions} == {"may be wrong"}
    primeq("merge", folder)
    assert list(open_sweep(folder).runs.cautions) == list(before.cautions)
    longer = primeq("run", *job, "--set", "t_end_s=1200", "--set", "bearing_deg=270").stderr
    assert "holds a drag that an earlier release had wrong" in longer
    assert "may be wrong in 2 runs" in primeq("run", *job).stderr
    assert "2 to compute" in primeq("run", *job, "--recompute-outdated").stdout
    runs = open_sweep(folder).runs.query("in_job").set_index("run_id")
    assert not runs.cautions.str.contains("may be wrong").any()
    old = before.query("sounding_file == 'good.csv' and bearing_deg == 270")
    assert abs(runs.drag_n_per_m[old.run_id.item()] / old.drag_n_per_m.item() - 1) > 0.1


@pytest.mark.parametrize("folder", ["version-2/branched", "version-3/finished"])
def test_runs_that_no_old_fault_can_touch_are_not_cautioned(folder):
    cautions = open_sweep(VERSIONS[0].parent / folder).runs.cautions
    assert not cautions.str.contains("may be wrong").any()


def test_a_checkpoint_that_holds_a_wrong_drag_starts_again(tmp_path):
    given = yaml.safe_load(
        (inputs := VERSIONS[1] / "wrong/inputs").joinpath("job.yaml").read_text()
    )
    files = {"sounding_file": "good.csv", "terrain_file": "descent.csv"}
    given = given["parameters"] | {
        name: next(inputs.glob(f"*/{file}")) for name, file in files.items()
    }
    for bearing, is_resumed in ((90, True), (270, False)):
        (folder := tmp_path / str(bearing)).mkdir()
        Workspace(folder, start(**given, bearing_deg=bearing)).save()
        with h5py.File(path := folder / "checkpoint.h5", "r+") as file:
            file.update(read_state(file, path))
            del file["last_state"]
            file.attrs["format_version"] = 2
        reason = Workspace(folder, start(**given, bearing_deg=bearing)).resume()
        assert reason == "" if is_resumed else "drag" in reason
