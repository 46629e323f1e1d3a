"""Raising t_end_s, and start_from."""

import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

from primeq_analysis import open_sweep
from primeq_hpc import InputError, simulate
from primeq_hpc.model.simulation import Simulation
from tests.support import BARE_RIDGE, ROOT, contents, job_text, launch_here

PAPER = {"resolution": 12, "sigma": 2, "fields_every_s": 100}
CLOUDS = {**BARE_RIDGE, "nx": 24, "nlev": 20, "mountain_height_m": 1800, "sigma": 0.1}
CLOUDS |= {"noise_radius_m": 2000, "noise_top_m": 5000, "coriolis_per_s": 1e-4}
SAMPLED = CLOUDS | {"series_every_s": 50, "fields_every_s": 600}
KESSLER = SAMPLED | {"microphysics": "kessler", "stepping": "explicit"}


@pytest.fixture
def launch(job_file, tmp_path):
    def run(given, out="out", **sweep):
        """The file of the job's first run."""
        launch_here(job_file(job_text(given, **sweep)), tmp_path / out)
        run_id = open_sweep(tmp_path / out).runs.query("in_job").run_id.iloc[0]
        return tmp_path / out / "runs" / f"{run_id}.h5"

    return run


@pytest.fixture
def computed_from(monkeypatch):
    """The time at which each slice began."""
    times, advance = [], Simulation.advance

    def noted(simulation, sink):
        if simulation.parameters.t_end_s > 1:  # not the loading of the kernels
            times.append(simulation.scheme.time)
        advance(simulation, sink)

    monkeypatch.setattr(Simulation, "advance", noted)
    return times


@pytest.mark.parametrize(
    ("given", "short", "long"),
    [
        (PAPER, 200, 450),
        (PAPER, 123.5, 300),  # between samples, and out of step with the averaging
        (SAMPLED, 1800, 3000),
        (SAMPLED, 1850, 3333),  # a sample of the series, but not of the fields
        (KESSLER, 1200, 1900),
        ({"case": "manufactured-dynamic", "resolution": 8, "fields_every_s": 10}, 20, 35),
    ],
)
def test_a_continued_run_is_the_unbroken_one(launch, computed_from, capsys, given, short, long):
    unbroken = launch(given | {"t_end_s": long}, "unbroken")
    shorter = contents(first := launch(given | {"t_end_s": short}))
    computed_from.clear()
    assert contents(launch(given | {"t_end_s": long})) == contents(unbroken)
    assert min(computed_from) == short
    assert "1 run will continue" in capsys.readouterr().out
    assert contents(first) == shorter
    if "mountain_height_m" in given:
        with xr.open_dataset(unbroken) as run:
            assert run.q_cloud[2].max() > 1e-5
    ours, theirs = (open_sweep(unbroken.parents[2] / out).runs for out in ("out", "unbroken"))
    ours, theirs = (dict(runs.iloc[-1].drop("wall_s").dropna()) for runs in (ours, theirs))
    assert ours == theirs


@pytest.mark.parametrize(
    ("given", "short", "reason"),
    [
        (PAPER, 100.2, "does not stop at its end: it ended at 100.2 s"),
        (SAMPLED, 130, "it ended at 130 s"),
        (CLOUDS, 240, "set series_every_s: 0.5 and fields_every_s: 10"),
    ],
)
def test_otherwise_it_is_recomputed_and_says_why(launch, capsys, given, short, reason):
    launch(given | {"t_end_s": short})
    longer = given | {"t_end_s": 480}
    assert contents(launch(longer)) == contents(launch(longer, "unbroken"))
    assert reason in capsys.readouterr().err


def test_the_advice_on_a_ridges_sampling_works(launch, computed_from):
    launch(CLOUDS | {"t_end_s": 240})
    computed_from.clear()
    launch(CLOUDS | {"t_end_s": 300, "series_every_s": 0.5, "fields_every_s": 10})
    assert min(computed_from) == 240


def test_each_run_finds_its_own_longest_part_without_a_merge(launch, computed_from, tmp_path):
    launch(PAPER, t_end_s=[100, 200], seed=[1, 2])
    (tmp_path / "out/results.h5").unlink()
    computed_from.clear()
    launch(PAPER | {"t_end_s": 300}, seed=[1, 2, 3])
    assert (computed_from.count(0), computed_from.count(100), computed_from.count(200)) == (2, 1, 3)


def test_a_shorter_run_with_a_damaged_block_is_not_continued(launch, capsys):
    path = launch(PAPER | {"t_end_s": 100})
    with h5py.File(path) as file:
        place = file["last_state/archive"].id.get_chunk_info(0).byte_offset + 500
    damaged, stamps = bytearray(path.read_bytes()), path.stat()
    damaged[place] ^= 1
    path.write_bytes(damaged)
    os.utime(path, ns=(stamps.st_atime_ns, stamps.st_mtime_ns))  # as when a disk rots
    with pytest.raises(InputError, match="is damaged"):
        simulate(**PAPER, start_from=path)
    longer = PAPER | {"t_end_s": 200}
    assert contents(launch(longer)) == contents(launch(longer, "unbroken"))
    assert "recomputed from the start" in capsys.readouterr().err


def test_runs_of_the_release_are_recomputed(tmp_path, capsys):
    folder = shutil.copytree(ROOT / "tests/formats/version-1/finished", tmp_path / "out")
    with pytest.raises(InputError, match="earlier version, which kept no last state"):
        simulate(start_from=next(folder.glob("runs/*.h5")))
    end = 2 * open_sweep(folder).runs.t_end_s.max()
    launch_here(folder / "inputs/job.yaml", folder, f"t_end_s={end}")
    assert "stored by an earlier version, and holds too little" in capsys.readouterr().err
    assert list(open_sweep(folder).runs.status) == ["done"] * 4


@pytest.mark.parametrize(
    ("given", "spin_up"),
    [(PAPER | {"scheme": "paper", "relative_humidity": 1}, 900), (SAMPLED, 1800), (KESSLER, 1200)],
)
def test_a_calm_branch_goes_on_as_its_parent_would_have(launch, given, spin_up):
    calm = {name: value for name, value in given.items() if not name.startswith(("sig", "noise"))}
    parent = launch(calm | {"t_end_s": spin_up})
    branch = simulate(**calm, t_end_s=600, start_from=parent)
    whole = simulate(**calm, t_end_s=spin_up + 600).sel(time=[spin_up, spin_up + 600])
    for name in {"T", "q", "u", "omega", "q_cloud", "v"} & set(whole):
        np.testing.assert_array_equal(branch[name][0], whole[name][0])
        np.testing.assert_allclose(branch[name][-1], whole[name][1], rtol=1e-6, atol=1e-9)
    assert whole.rain[0].max() > 0
    np.testing.assert_allclose(branch.rain[-1], whole.rain[1] - whole.rain[0], atol=1e-8)
    assert abs(branch.water_residual) < 1e-10 + 2 * abs(whole.water_residual)


def test_an_ensemble_shares_a_spin_up_that_is_known_by_its_content(launch, tmp_path, capsys):
    parent = launch({"resolution": 12, "t_end_s": 100}, "spin-up")
    launch(PAPER | {"t_end_s": 50, "start_from": str(parent)}, seed=[1, 2])
    sweep = open_sweep(tmp_path / "out")
    first, second = map(sweep.dataset, sweep.runs.run_id)
    assert first.u[0].equals(second.u[0])
    assert not first.u[-1].equals(second.u[-1])

    again = shutil.move(launch({"resolution": 12, "t_end_s": 100}, "again"), tmp_path / "x.h5")
    parent.unlink()
    capsys.readouterr()
    launch(PAPER | {"t_end_s": 50, "start_from": Path(again).name}, seed=[1, 2])
    launch_here(tmp_path / "out/inputs/job.yaml", tmp_path / "out")
    assert capsys.readouterr().out.count("2 runs, 0 to compute") == 2
    launch(PAPER | {"t_end_s": 60, "start_from": "x.h5"}, seed=[1, 2])
    assert "2 runs will continue" in capsys.readouterr().out


def test_a_start_that_does_not_fit_is_refused(launch, tmp_path):
    given = {"scheme": "conservative", "resolution": 8, "t_end_s": 9, "coriolis_per_s": 1e-4}
    parent = launch(given)
    (tmp_path / "cut.h5").write_bytes(parent.read_bytes()[:9000])
    for change, words in [
        ({"resolution": 9}, "nx is 8 in .*, and 9 here"),
        ({"wind_ms": 9}, "wind_ms is 7.5 in"),
        ({"coriolis_per_s": 0}, "has the field v"),
        ({"start_from": tmp_path / "out/results.h5"}, "is not a run's file"),
        ({"start_from": tmp_path / "job.yaml"}, "is not a run's file"),
        ({"start_from": tmp_path / "out"}, "is not a run's file"),
        ({"start_from": tmp_path / "cut.h5"}, "is damaged"),
        ({"start_from": tmp_path / "none.h5"}, "No such file"),
        ({"start_from": 3}, "must be the path"),
    ]:
        with pytest.raises(InputError, match=words):
            simulate(**given | {"start_from": parent} | change)
