"""Programs, job files and folders made for a release keep working, with the same numbers.

`record.py` wrote the expected values from each release's commit. They must never be edited. A
later release may add names, options, columns and variables, and may take none away.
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
from tests.release.observe import (
    CONTINUED,
    RELEASES,
    RIDGES,
    RUNS,
    SECOND,
    STOPPED,
    as_module,
    commands,
    public_names,
    stored_tables,
)
from tests.support import parameters, primeq

ROUND_OFF = 1e-9
OF_THE_MOMENT = ("history", "source", "format_version", "wall_s", "cpu", "mpi")
# These were taken over the stored fields, whose values are pinned. The series now give them.
CORRECTED = ("drag_mean_n_per_m", "drag_ratio", "lee_wind_max_ms", "blocked_depth_m", "steady")
CORRECTED_ATTRIBUTES = {
    "time": {"units": "s"},
    "rain": {"standard_name": "lwe_thickness_of_precipitation_amount"},
}
# The columns of each table that a release had wrong; CHANGELOG.md says how.
INTERVALS = ["skewness_low", "skewness_high", "excess_kurtosis_low", "excess_kurtosis_high"]
CORRECTED_COLUMNS = {
    "convergence": ["extrapolated", "gci", "note"],
    "spectra": ["density", "low", "high"],
    "spectral_peaks": ["variance", "median_frequency_hz", "band_share", "note"],
    "non_gaussianity": INTERVALS,
    "flat_against_mountain": ["p_value"],
}

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def each_run_of(names):
    cases = [(release, name) for release in RELEASES for name in names[release]]
    return pytest.mark.parametrize(("release", "name"), cases, ids=[name for _, name in cases])


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


@each_release
def test_every_public_name_takes_the_arguments_that_it_took(release):
    now = public_names()
    for name, arguments in recorded(release, "names").items():
        assert now[name][: len(arguments)] == arguments, name
        assert not any("empty" in default for *_, default in now[name][len(arguments) :]), name


def test_every_command_keeps_its_arguments_options_and_defaults():
    now = commands()
    for release in RELEASES:
        for name, then in recorded(release, "commands").items():
            assert now[name]["usage"] == then["usage"], name
            assert set(now[name]["options"]) >= set(then["options"]), name
            assert set(now[name]["defaults"]) >= set(then["defaults"]), name


@each_release
def test_parameters_keep_their_defaults_their_range_and_their_order(release):
    then, defaults = recorded(release, "parameters"), parameters().plain()
    assert [name for name in defaults if name in then] == list(then)
    for name, declared in then.items():
        assert repr(defaults[name]) == repr(declared["default"]), name
        for kind, bound in declared["bounds"].items():
            towards = {"gt": np.inf, "lt": -np.inf}.get(kind)
            extreme = bound if towards is None else float(np.nextafter(bound, towards))
            assert convert(name, extreme) == extreme, name


@pytest.mark.parametrize("name", RIDGES)
def test_ridges_keep_the_defaults_that_follow_from_their_terrain_and_air(name):
    now = parameters(case="ridge", **RIDGES[name]).plain()
    assert now.items() >= recorded(SECOND, "ridges")[name].items()


@each_release
def test_example_jobs_keep_their_run_ids(release):
    for job, run_ids in recorded(release, "run_ids").items():
        assert [run.id for run in Job(release / "jobs" / job).plan().runs] == run_ids, job


def unchanged_cautions(text):
    """Their causes. The numbers in them now follow the N and U of the run table."""
    causes = [each.partition(":")[0] for each in text.split(" | ")]
    return [cause for cause in causes if not cause.startswith("unsettled")]


def assert_has_the_numbers_of(release, name, run):
    with np.load(release / "numbers.npz") as arrays:
        stored = {key.split("/")[1]: arrays[key] for key in arrays if key.startswith(f"{name}/")}
    assert len(stored) > 20
    for variable, then in stored.items():
        dimensions, attributes = recorded(release, "variables")[variable]
        assert list(run[variable].dims) == dimensions, variable
        attributes = attributes | CORRECTED_ATTRIBUTES.get(variable, {})
        assert run[variable].attrs.items() >= attributes.items(), variable
        assert run[variable].shape == then.shape, variable
        assert np.abs(run[variable].values - then).max() <= ROUND_OFF * np.abs(then).max(), variable
    for attribute, then in recorded(release, "attributes")[name].items():
        if attribute in OF_THE_MOMENT or attribute.endswith("_version"):
            continue
        is_of_several_ridges = attribute == "na_over_u" and "terrain_file" in run.attrs
        if attribute in CORRECTED or is_of_several_ridges:
            assert np.isfinite(run.attrs[attribute]), attribute
            continue
        if attribute == "cautions":
            assert unchanged_cautions(run.attrs[attribute]) == unchanged_cautions(then)
            continue
        if attribute == "Conventions":  # the first release declared 1.11, but used a word of 1.12
            then = "CF-1.12"
        expected = then if isinstance(then, str) else pytest.approx(then, rel=ROUND_OFF, abs=1e-12)
        assert run.attrs[attribute] == expected, attribute


@each_run_of(RUNS)
def test_small_runs_give_the_same_numbers(release, name):
    assert_has_the_numbers_of(release, name, simulate(**RUNS[release][name]))


@each_run_of(STOPPED)
def test_a_checkpoint_resumes_to_the_same_numbers(release, name, job_file, tmp_path):
    out = shutil.copytree(release / "stopped", tmp_path / "out")
    run_id = recorded(release, "attributes")[name]["run_id"]
    assert (out / "partial" / run_id / "paused/checkpoint.h5").exists()
    as_module("run", job_file(json.dumps({"parameters": RUNS[release][name]})), "--out", out)
    assert not (out / "set-aside").exists()
    assert_has_the_numbers_of(release, name, open_sweep(out).dataset(run_id))


def test_a_stored_run_is_continued_to_the_same_numbers(job_file, tmp_path):
    out = shutil.copytree(SECOND / "shorter", tmp_path / "out")
    job = job_file(json.dumps({"parameters": RUNS[SECOND][CONTINUED]}))
    assert "1 run will continue" in primeq("run", job, "--out", out).stdout
    run_id = recorded(SECOND, "attributes")[CONTINUED]["run_id"]
    assert_has_the_numbers_of(SECOND, CONTINUED, open_sweep(out).dataset(run_id))


def assert_has_the_stored_tables(release, folder):
    tables, paths = stored_tables(folder), list(release.glob("tables/*.csv"))
    assert len(paths) > 7
    for path in paths:
        then = pd.read_csv(path)
        now = pd.read_csv(io.StringIO(tables[path.stem].to_csv(index=False)))
        then = then.drop(columns=CORRECTED_COLUMNS.get(path.stem, []))
        if release == SECOND and path.stem in ("non_gaussianity", "densities"):
            # Its noisy runs are too short a record, which it did not see.
            assert now.note[now.runs > 0].str.startswith("too short a record").all()
            tested = ["skewness", "excess_kurtosis", "statistic", "p_value", "note"]
            then = then.drop(columns=tested, errors="ignore")
        pd.testing.assert_frame_equal(
            now[then.columns], then, check_dtype=False, rtol=1e-6, atol=1e-15, obj=path.stem
        )


@each_release
def test_a_stored_sweep_gives_the_same_tables_before_and_after_a_launch(release, tmp_path):
    out = shutil.copytree(release / "sweep", tmp_path / "out")
    assert_has_the_stored_tables(release, out)
    assert "runs, 0 to compute" in primeq("run", out / "inputs/job.yaml", "--out", out).stdout
    assert not (out / "set-aside").exists()
    assert_has_the_stored_tables(release, out)


def test_a_derived_column_is_still_there():
    sweep = open_sweep(SECOND / "sweep")
    assert list(sweep.runs.peak_ms) == [sweep.dataset(run).u.max() for run in sweep.runs.run_id]
