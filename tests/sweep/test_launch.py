"""Whole sweeps on real MPI ranks."""

import contextlib
import os
import pty
import subprocess

import pytest
import xarray as xr

from primeq_analysis import open_sweep
from primeq_hpc import simulate
from tests.support import BIN, command, numbers, primeq, stamps, status

JOB = """
parameters: {t_end_s: 300, fields_every_s: 100}
sweep:
  sigma: [0, 4]
  resolution: [12, 30]
  seed: {count: 2}
"""


def test_numbers_are_bit_identical_on_1_2_and_3_ranks(job_file, tmp_path):
    job = job_file(JOB)
    primeq("run", job, "--out", tmp_path / "1")
    primeq("run", job, "--out", tmp_path / "2", "-n", 2)
    log = primeq("run", job, "--out", tmp_path / "3", under=[BIN / "mpirun", "-n", 3]).stdout
    assert "8 to compute on 3 ranks" in log
    assert "\r" not in log
    assert len(numbers(tmp_path / "1")) == 9
    assert numbers(tmp_path / "1") == numbers(tmp_path / "2") == numbers(tmp_path / "3")

    direct = simulate(t_end_s=300, fields_every_s=100, sigma=4, resolution=30, seed=1)
    xr.testing.assert_equal(open_sweep(tmp_path / "3").dataset(direct.run_id), direct)


def test_widening_a_sweep_computes_only_the_new_points(job_file, tmp_path):
    job, out = job_file(JOB), tmp_path / "out"
    primeq("run", job, "--out", out)
    before = stamps(out)
    log = primeq("run", job, "--out", out, "--set", "seed={count: 3}").stdout
    assert "12 runs, 4 to compute" in log
    assert before.items() < stamps(out).items()
    assert "12 runs, 0 to compute" in primeq("run", out / "inputs/job.yaml", "--out", out).stdout


def test_runs_start_longest_first(job_file, tmp_path):
    job = job_file("parameters: {resolution: 16}\nsweep: {t_end_s: [100, 3000, 10, 900]}")
    primeq("run", job, "--out", tmp_path)
    runs, order = open_sweep(tmp_path).runs.set_index("run_id"), stamps(tmp_path)
    assert [runs.t_end_s[name[:-3]] for name in sorted(order, key=order.get)] == [
        3000,
        900,
        100,
        10,
    ]


def test_a_failed_run_is_recorded_and_the_others_go_on(job_file, tmp_path):
    job = job_file("parameters: {resolution: 40, t_end_s: 4000}\nsweep: {dt_s: [2, 400, 4]}")
    out = tmp_path / "out"
    assert "became unstable" in primeq("run", job, "--out", out, "-n", 2, status=1).stdout
    runs = open_sweep(out).runs
    assert list(runs.status) == ["done", "done", "failed"]
    assert "Courant number" in runs.message[2]
    state = status(out)
    assert [state[name] for name in ("done", "failed", "partial", "pending")] == [2, 1, 0, 0]
    assert "dt_s=400" in primeq("status", out).stdout
    assert "0 to compute" in primeq("run", job, "--out", out, status=1).stdout
    assert "1 to compute" in primeq("run", job, "--out", out, "--retry-failed", status=1).stdout


@pytest.mark.parametrize("rank", [0, 1])
@pytest.mark.slow
def test_an_unexpected_exception_on_one_rank_ends_the_job(job_file, tmp_path, rank):
    (tmp_path / "sitecustomize.py").write_text(
        f"import os\nif os.environ.get('PMI_RANK') == '{rank}':\n"
        "    from primeq_hpc.model.simulation import Simulation\n"
        "    Simulation.results = lambda self: 1 / 0\n"
    )
    arguments = ("run", job_file(JOB), "--out", tmp_path / "out", "-n", 2, "--set", "t_end_s=9000")
    done = primeq(*arguments, env={"PYTHONPATH": str(tmp_path)}, status=70)
    assert "ZeroDivisionError" in done.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_bad_parameter_is_refused_before_any_run(job_file, tmp_path, ranks):
    job = job_file(JOB + "  mountain_height_hpa:\n    - 100\n    - 900\n")
    done = primeq("run", job, "--out", tmp_path / "out", "-n", ranks, status=2)
    assert done.stderr.count("error:") == 1
    assert f"{job}:9: the summit" in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_terminal_shows_a_bar_with_the_time_remaining(job_file, tmp_path):
    ours, theirs = pty.openpty()
    arguments = ("run", job_file(JOB), "--out", tmp_path, "-n", 2, "--set", "t_end_s=8000")
    process = subprocess.Popen(
        command(*arguments),
        stdout=theirs,
        stdin=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError):  # Linux reports the end of a terminal's output as EIO
        while more := os.read(ours, 4096):
            shown += more
    os.close(ours)
    screen = shown.decode()
    assert process.wait() == 0
    assert "━" in screen
    assert screen.count("\r\x1b[2K") > 1  # it is drawn over itself
    assert "remaining" in screen


def test_plan_lists_the_runs_and_writes_nothing(job_file, tmp_path):
    text = primeq("plan", job_file(JOB), cwd=tmp_path).stdout
    assert all(word in text for word in ("8 runs", "core-hours", "memory", "disk"))
    assert os.listdir(tmp_path) == ["job.yaml"]
