"""One run id and one revision mean the same numbers, in every release.

`numbers/` has small runs as the release of its format version computed them, and some unfinished.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from primeq_analysis import open_sweep
from primeq_hpc import simulate
from tests.support import as_released, job_text, launch_here

ROUND_OFF = 1e-9
RUNS = {
    name: run | {"folder": path.parent}
    for path in Path(__file__).parent.glob("version-*/numbers/runs.json")
    for name, run in json.loads(path.read_text()).items()
}
MENDED = ["ridge", "ridge-explicit", "ridge-measured", "ridge-noisy"]  # they have rain-snow


def parameters_of(name):
    given, folder = RUNS[name]["parameters"], RUNS[name]["folder"]
    files = {key: str(folder / value) for key, value in given.items() if key.endswith("_file")}
    return as_released(**given | files)


def assert_has_the_stored_numbers(name, run):
    assert (run.run_id, run.revision) == (RUNS[name]["run_id"], 1)
    with np.load(RUNS[name]["folder"] / "numbers.npz") as arrays:
        stored = {key.split("/")[1]: arrays[key] for key in arrays if key.startswith(f"{name}/")}
    assert len(stored) > 20
    for variable, then in stored.items():
        assert np.abs(run[variable].values - then).max() <= ROUND_OFF * np.abs(then).max(), variable


@pytest.mark.parametrize("name", MENDED)
def test_a_mended_set_up_has_its_id_and_a_higher_revision(name):
    run = simulate(**parameters_of(name))
    assert (run.run_id, run.revision) == (RUNS[name]["run_id"], 2)


@pytest.mark.parametrize("name", sorted(RUNS.keys() - MENDED))
def test_a_set_up_has_the_id_and_the_numbers_that_it_had(name):
    assert_has_the_stored_numbers(name, simulate(**parameters_of(name)))


@pytest.mark.parametrize("name", ["paper-noisy", "conservative-sponge"])
def test_a_checkpoint_leads_to_the_same_numbers(name, job_file, tmp_path):
    out, run_id = (
        shutil.copytree(RUNS[name]["folder"] / "stopped", tmp_path / "out"),
        RUNS[name]["run_id"],
    )
    assert (out / "partial" / run_id / "paused/checkpoint.h5").exists()
    launch_here(job_file(job_text(parameters_of(name))), out)
    assert not (out / "set-aside").exists()
    assert_has_the_stored_numbers(name, open_sweep(out).dataset(run_id))
