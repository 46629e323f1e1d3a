"""Small studies that commit 94c9c76 stored, one for each feature. They must never be edited.

`tables/` in each has the tables as that commit gave them.
"""

import io
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from primeq_analysis import open_sweep
from primeq_hpc import InputError
from primeq_hpc.readers import read_input
from tests.support import launch_here, primeq

STORED = Path(__file__).with_name("version-4")
# The feature that each was made for, as a condition that all its runs meet.
STUDIES = {
    "ridge": "case == 'ridge' and hydrostatic and roughness_m == 0 and coriolis_per_s == 0",
    "failed": "(status == 'failed') == (dt_s == 300)",
    "verified": "nx == 10",
    "target": "seed < 3",
    "smooth": "noise == 'smooth' and sigma_temperature == 0.01",
    "branch": "start_from == 'parent.h5' and revision == 1",
    "storm": "storm_file == 'front.csv'",
    "rough": "roughness_m == 0.1 and peak_ms > 0",
    "heated": "plugins == 'breeze.py' and warming_k_per_s == 0.002",
    "nonhydrostatic": "not hydrostatic",
    "warm-rain": "microphysics == 'kessler' and roughness_m == 0.1 and not hydrostatic",
}
each_study = pytest.mark.parametrize("name", STUDIES)


def assert_has_the_stored_table(table, path):
    then, now = (pd.read_csv(each) for each in (path, io.StringIO(table.to_csv(index=False))))
    if "run_id" in then:  # the order of the rows may change
        then, now = (
            each.sort_values("run_id", kind="stable", ignore_index=True) for each in (then, now)
        )
    # The first two releases' tables have ten digits.
    pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False, rtol=1e-9, atol=0)


def assert_opens_whole(folder, name):
    sweep = open_sweep(folder)
    assert sweep.runs.eval(STUDIES[name]).all()
    assert_has_the_stored_table(sweep.runs, folder / "tables/runs.csv")
    paths = list(folder.glob("runs/*.h5"))
    assert paths
    for path in paths:
        run, series = sweep.dataset(path.stem), sweep.series(path.stem)
        with h5py.File(STORED / name / "runs" / path.name) as file:
            for variable in file.keys() - {"last_state"}:
                np.testing.assert_array_equal(run[variable], file[variable][()], variable)
            np.testing.assert_array_equal(series.drag, file["drag_series"][()])


@each_study
def test_a_study_opens_whole_before_and_after_its_job_is_launched_again(name, tmp_path, capsys):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    assert_opens_whole(folder, name)
    # The defaults of that case have changed, so its job now describes other runs.
    if "case: ridge" in (job := folder / "inputs/job.yaml").read_text():
        primeq("merge", folder)
    else:
        launch_here(job, folder)
        assert ", 0 to compute" in capsys.readouterr().out
    assert not (folder / "set-aside").exists()
    assert_opens_whole(folder, name)


@each_study
def test_a_results_file_opens_whole_without_its_folder(name, tmp_path):
    alone = open_sweep(shutil.copy(STORED / name / "results.h5", tmp_path))
    assert_has_the_stored_table(alone.runs, STORED / name / "tables/runs.csv")


@pytest.mark.parametrize(("name", "table"), [("target", "targets"), ("verified", "error_budget")])
def test_a_target_and_an_error_budget_are_still_there(name, table):
    found = getattr(open_sweep(STORED / name), table)()
    assert_has_the_stored_table(found, STORED / name / f"tables/{table}.csv")


def test_a_branch_that_repeated_its_parents_noise_is_replaced_under_a_higher_revision(tmp_path):
    folder = shutil.copytree(STORED / "branch", tmp_path / "out")
    job, (old,) = (
        (folder / "inputs/job.yaml", "--out", folder),
        open_sweep(folder).runs.itertuples(),
    )
    assert "another revision" in primeq("run", *job, "--set", "seed=[0, 1]").stderr
    assert "revision" in open_sweep(folder).swept
    primeq("run", *job, "--set", "seed=[0, 1]", "--recompute-outdated")
    new = next((sweep := open_sweep(folder)).runs.itertuples())
    assert (new.run_id, new.revision, sweep.swept) == (old.run_id, 2, ["seed"])
    assert new.rms_u != old.rms_u


@pytest.mark.parametrize("name", ["smooth", "rough", "storm", "nonhydrostatic"])
def test_a_stored_run_can_be_started_from_unless_it_has_been_edited(name, tmp_path):
    parent = shutil.copy(next((STORED / name).glob("runs/*.h5")), tmp_path)
    assert read_input("start_from", parent).age_s > 0
    with h5py.File(parent, "r+") as file:
        file["T"][-1, 3, 3] += 0.001
    with pytest.raises(InputError, match="has been edited: its last T"):
        read_input("start_from", parent)


@pytest.mark.parametrize("version", [1, 2])
def test_a_sweep_of_an_earlier_release_has_its_run_table_before_and_after_a_merge(
    version, tmp_path
):
    folder = shutil.copytree(STORED.with_name(f"version-{version}") / "sweep", tmp_path / "out")
    for _ in range(2):
        assert_has_the_stored_table(open_sweep(folder).runs, folder / "tables/runs.csv")
        primeq("merge", folder)
