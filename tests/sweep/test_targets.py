"""Jobs whose seeds are added until a margin is met."""

import json
import os
import re
import signal
from contextlib import suppress

import numpy as np
import pytest
from scipy import stats

from primeq_analysis import open_sweep
from primeq_hpc import run_sweep
from tests.support import launch_here, numbers, primeq, spawn, stamps, status, wait_until
from tests.sweep.test_faults import family

FLOW = {
    "scheme": "conservative",
    "stepping": "split",
    "moisture": False,
    "wind_ms": 35,
    "wind_wave_ms": 0,
    "mountain_height_hpa": 0,
    "resolution": 16,
    "noise": "smooth",
    "noise_radius_m": 10_000,
    "noise_depth_m": 3000,
    "noise_time_s": 100,
    "noise_west_m": 15_000,
    "noise_east_m": 45_000,
    "probes": {"lee": {"x_m": 10_000, "height_m": 2000}},
    "t_end_s": 12_000,
    "series_every_s": 150,
    "store": "series",
}


def job_of(sweep=(), fixed=(), at_most=100, multilevel=False, **until):
    seed = {"until": {"quantity": "w_lee.std", "margin": "6%"} | until, "at_most": at_most}
    sweep = {"sigma": 0.02} | dict(sweep) | {"seed": seed | {"multilevel": multilevel}}
    fixed = {name: value for name, value in (FLOW | dict(fixed)).items() if name not in sweep}
    return {"parameters": fixed, "sweep": sweep}


def written(folder, job):
    (folder / "job.yaml").write_text(json.dumps(job))
    return folder / "job.yaml"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """An absolute margin, which the stronger noise needs more seeds for."""
    folder = tmp_path_factory.mktemp("whole")
    job = written(folder, job_of({"sigma": [0, 0.002, 0.005, 0.2]}, margin=3.5e-4, at_most=70))
    return job, folder / "out", primeq("run", job, "--out", folder / "out", status=3)


pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("targets")]


def test_each_set_up_gets_the_seeds_that_it_needs(whole):
    sweep = open_sweep(whole[1])
    table, values = sweep.targets(), sweep.quantities("w_lee.std")
    assert list(table.outcome) == ["met", "met", "met", "not met"]
    counts = list(map(int, table.seeds))
    assert counts[0] == 1 < counts[1] == 16 < counts[2] < counts[3] == 70
    for row in table[1:].itertuples():
        runs = values[values.sigma == row.sigma]
        assert list(runs.seed) == list(range(int(row.seeds)))
        low, high = stats.ttest_1samp(runs["w_lee.std"], 0).confidence_interval()
        assert (row.value - row.margin, row.value + row.margin) == pytest.approx((low, high))
        assert (row.margin <= 3.5e-4) == (row.outcome == "met")
    assert table.seeds_needed[3] == pytest.approx(70 * (table.margin[3] / 3.5e-4) ** 2, rel=0.05)
    assert list(sweep.multilevel("w_lee.std").margin) == pytest.approx(list(table.margin))


def test_the_launch_the_status_and_the_analysis_all_report_a_target_that_is_not_met(whole):
    _, out, launch = whole
    assert re.search(
        r"before round 2.*\n.*\n.*\n.*sigma=0.005: \S+ ± \S+ from 16 seeds", launch.stdout
    )
    needed = f"{open_sweep(out).targets().seeds_needed[3]:,.0f}"
    for text in (launch.stderr, primeq("status", out).stdout):
        assert f"from 70 seeds; not met, and would take about {needed} seeds" in text
    assert re.search(r"\nTarget\n.*not met", primeq("analyze", out).stdout, re.DOTALL)


def test_a_second_launch_computes_nothing_and_the_stored_job_is_the_same_job(whole):
    before = stamps(whole[1]), status(whole[1])
    again = primeq("run", whole[1] / "inputs/job.yaml", "--out", whole[1], status=3)
    assert "0 to compute" in again.stdout
    assert (stamps(whole[1]), status(whole[1])) == before


def test_runs_that_were_there_before_do_not_change_the_choice(whole, tmp_path):
    job, out, _ = whole
    launch_here(job, tmp_path, "sigma=0.005", "seed={from: 10, to: 75}")
    launch_here(job, tmp_path)
    assert status(tmp_path)["target"] == status(out)["target"]
    assert set(open_sweep(tmp_path).runs.query("in_job").run_id) == set(open_sweep(out).runs.run_id)


def test_shards_take_one_round_at_a_time(whole, tmp_path):
    job, out, _ = whole
    for _ in range(status(out)["target"]["round"]):
        for shard in (1, 0):
            primeq("run", job, "--out", tmp_path, "--shard", f"{shard}/2")
    assert "yet to be assessed" in primeq("analyze", tmp_path).stderr
    assert "0 to compute" in primeq("run", job, "--out", tmp_path, status=3).stdout
    assert numbers(tmp_path) == numbers(out)


def test_killed_and_resumed_on_other_rank_counts_it_ends_with_the_same_runs(tmp_path):
    job = job_of({"resolution": [12, 24, 48]}, margin="3%", at_most=400, multilevel=True)
    job, out = written(tmp_path, job | {"analysis": {"spinup_s": 2000}}), tmp_path / "out"
    primeq("run", job, "--out", tmp_path / "whole")
    total = len(stamps(tmp_path / "whole"))
    assert status(tmp_path / "whole")["target"]["round"] > 1
    for ranks, count, number in [(2, 20, signal.SIGKILL), (3, 56, signal.SIGKILL), (1, 70, 15)]:
        launch = spawn("run", job, "--out", out, "-n", ranks, "--checkpoint-every", "0.02s")
        wait_until(lambda count=count: len(list(out.glob("runs/*.h5"))) >= count)
        for pid in reversed(family(launch.pid)):
            with suppress(ProcessLookupError):
                os.kill(pid, number)
        assert launch.wait() != 0
        assert len(stamps(out)) < total
    primeq("run", job, "--out", out, "-n", 2)
    assert numbers(out) == numbers(tmp_path / "whole")
    assert status(out) == status(tmp_path / "whole")


@pytest.mark.filterwarnings("ignore:unresolved noise")
def test_multilevel_sampling_from_python_agrees_with_plain_sampling(tmp_path):
    aim = {"quantity": "u_lee.mean", "margin": 0.01, "spinup_s": 6000, "at_most": 1000}
    job = job_of({"resolution": [12, 24, 48]}, multilevel=True, **aim)
    (found,) = run_sweep(job, out=tmp_path / "multilevel", ranks=2).targets().itertuples()
    (plain,) = (
        run_sweep(job_of(fixed={"resolution": 48}, **aim), out=tmp_path / "plain", ranks=2)
        .targets()
        .itertuples()
    )
    coarse, _, fine = map(int, found.seeds.split("/"))
    assert (found.outcome, plain.outcome) == ("met", "met")
    assert 3 * fine < int(plain.seeds) < 2 * coarse
    assert abs(found.value - plain.value) < np.hypot(found.margin, plain.margin)
    (again,) = (
        open_sweep(tmp_path / "multilevel", spinup_s=6000).multilevel("u_lee.mean").itertuples()
    )
    assert (again.value, again.margin) == pytest.approx((found.value, found.margin))


def test_a_quantity_that_no_run_has_is_given_up_early(tmp_path):
    job = written(tmp_path, job_of(fixed={"t_end_s": 300}, quantity="drag_ratio"))
    said = primeq("run", job, "--out", tmp_path / "out", status=3).stderr
    assert "no seed gave a value (the runs have no drag_ratio)" in said
    assert len(stamps(tmp_path / "out")) == 32


def test_failed_runs_are_counted_and_the_rounds_end(tmp_path):
    job = written(tmp_path, job_of({"sigma": 1000}, {"dt_s": 50}))
    assert "32 runs failed" in primeq("run", job, "--out", tmp_path / "out", status=1).stderr


def test_plan_gives_the_least_and_the_greatest_cost(tmp_path):
    job = job_of({"sigma": [0, 0.02], "resolution": [12, 24, 48]}, multilevel=True)
    said = primeq("plan", written(tmp_path, job)).stdout
    least, greatest = re.findall(r"(?:least|greatest) +(\d+) runs, .*\(([\d.]+) s\)", said)
    assert (least[0], greatest[0]) == (str(3 + 32 + 16 + 8), str(3 + 300))
    assert 3 < float(greatest[1]) / float(least[1]) < 12.5


@pytest.mark.parametrize(
    ("job", "said"),
    [
        (job_of(quantity="w_le.std"), "no series 'w_le'; did you mean 'w_lee'"),
        (job_of(quantity="w_lee.variance"), "unknown statistic 'variance'"),
        (job_of(quantity="w_lee"), "w_lee is a series"),
        (job_of(quantity="rain_total"), "unknown quantity 'rain_total'"),
        (job_of(quantity="sigma"), "unknown quantity 'sigma'"),
        (job_of(quantity="wall_s"), "differs from one launch to the next"),
        (job_of(quantity="rms_u", spinup_s=10), "spinup_s has no effect"),
        (job_of(spinup_s=11_000), "needs 32 samples after the spin-up, and a run has 7"),
        (job_of(fixed={"series_every_s": 1000}), "needs 32 samples"),
        *[(job_of(margin=bad), "margin must be") for bad in (0, "-5%", "five", "nan", "5%%")],
        (job_of(at_most=1), "at_most must be a whole number from 2"),
        (job_of({"sigma": 0}), "no run has noise"),
        (job_of(multilevel=True), "needs several grids"),
        (job_of() | {"exclude": [{"seed": 3}]}, "none can be excluded"),
        ({"sweep": {"seed": {"until": {"quantity": "rms_u", "margin": 1}}}}, "needs `at_most`"),
        ({"sweep": {"seed": {"until": {"margin": 1}, "at_most": 9}}}, "needs `quantity`"),
        ({"sweep": {"seed": {"at_most": 9, "count": 3}}}, "unknown key 'count'"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_impossible_target_is_refused_before_any_run(job, said, tmp_path):
    path = written(tmp_path, job)
    for command in ("run", "plan", "slurm") if "series" in said else ("run",):
        error = primeq(command, path, status=2, cwd=tmp_path).stderr
        assert f"{path}:1: " in error
        assert said in error
    assert not (tmp_path / "results").exists()
