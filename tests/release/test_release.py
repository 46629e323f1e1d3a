"""Programs, job files and folders made for commit d8cccd7 keep working, with the same numbers.

`record.py` wrote the expected values from that commit. They must never be edited. A later
release may add names, options, columns and variables, and may take none away.
"""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from primeq_analysis import open_sweep
from primeq_hpc import simulate
from primeq_hpc.config.values import convert
from primeq_hpc.jobfile.job import Job
from tests.release.observe import RECORDED, RUNS, as_module, commands, public_names, stored_tables
from tests.support import parameters, primeq

ROUND_OFF = 1e-9
OF_THE_MOMENT = ("history", "source", "format_version", "wall_s", "cpu", "mpi")


def recorded(name):
    return json.loads((RECORDED / f"{name}.json").read_text())


def test_every_public_name_takes_the_arguments_that_it_took():
    now = public_names()
    for name, arguments in recorded("names").items():
        assert now[name][: len(arguments)] == arguments, name
        assert not any("empty" in default for *_, default in now[name][len(arguments) :]), name


def test_every_command_keeps_its_arguments_options_and_defaults():
    now = commands()
    for name, then in recorded("commands").items():
        assert now[name]["usage"] == then["usage"], name
        assert set(now[name]["options"]) >= set(then["options"]), name
        assert set(now[name]["defaults"]) >= set(then["defaults"]), name


def test_parameters_keep_their_defaults_their_range_and_their_order():
    then, defaults = recorded("parameters"), parameters().plain()
    assert [name for name in defaults if name in then] == list(then)
    for name, declared in then.items():
        assert repr(defaults[name]) == repr(declared["default"]), name
        for kind, bound in declared["bounds"].items():
            towards = {"gt": np.inf, "lt": -np.inf}.get(kind)
            extreme = bound if towards is None else float(np.nextafter(bound, towards))
            assert convert(name, extreme) == extreme, name


@pytest.mark.parametrize(("job", "run_ids"), recorded("run_ids").items())
def test_example_jobs_keep_their_run_ids(job, run_ids):
    assert [run.id for run in Job(RECORDED / "jobs" / job).plan().runs] == run_ids


def assert_has_the_numbers_of(name, run):
    with np.load(RECORDED / "numbers.npz") as arrays:
        stored = {key.split("/")[1]: arrays[key] for key in arrays if key.startswith(f"{name}/")}
    assert len(stored) > 20
    for variable, then in stored.items():
        dimensions, attributes = recorded("variables")[variable]
        assert list(run[variable].dims) == dimensions, variable
        assert run[variable].attrs.items() >= attributes.items(), variable
        assert run[variable].shape == then.shape, variable
        assert np.abs(run[variable].values - then).max() <= ROUND_OFF * np.abs(then).max(), variable
    for attribute, then in recorded("attributes")[name].items():
        if attribute in OF_THE_MOMENT or attribute.endswith("_version"):
            continue
        if attribute == "Conventions":  # the release declared 1.11, but used a word of 1.12
            then = "CF-1.12"
        expected = then if isinstance(then, str) else pytest.approx(then, rel=ROUND_OFF, abs=1e-12)
        assert run.attrs[attribute] == expected, attribute


@pytest.mark.parametrize("name", RUNS)
def test_small_runs_give_the_same_numbers(name):
    assert_has_the_numbers_of(name, simulate(**RUNS[name]))


@pytest.mark.parametrize("name", ["paper-noisy", "conservative-sponge"])
def test_a_checkpoint_resumes_to_the_same_numbers(name, job_file, tmp_path):
    out = shutil.copytree(RECORDED / "stopped", tmp_path / "out")
    run_id = recorded("attributes")[name]["run_id"]
    assert (out / "partial" / run_id / "paused/checkpoint.h5").exists()
    as_module("run", job_file(json.dumps({"parameters": RUNS[name]})), "--out", out)
    assert not (out / "set-aside").exists()
    assert_has_the_numbers_of(name, open_sweep(out).dataset(run_id))


def assert_has_the_stored_tables(folder):
    for name, table in stored_tables(folder).items():
        then = pd.read_csv(RECORDED / f"tables/{name}.csv")
        now = pd.read_csv(io.StringIO(table.to_csv(index=False)))
        assert len(then), name
        if name == "convergence":  # its notes, all empty then, now say that only nx is refined
            assert then.pop("note").isna().all()
        pd.testing.assert_frame_equal(
            now[then.columns], then, check_dtype=False, rtol=1e-6, atol=1e-15, obj=name
        )


def test_a_stored_sweep_gives_the_same_tables_before_and_after_a_launch(tmp_path):
    out = shutil.copytree(RECORDED / "sweep", tmp_path / "out")
    assert_has_the_stored_tables(out)
    assert "7 runs, 0 to compute" in primeq("run", out / "inputs/job.yaml", "--out", out).stdout
    assert not (out / "set-aside").exists()
    assert_has_the_stored_tables(out)
