"""A signal or a deadline ends a launch whatever it is doing, and the next launch goes on.

Waiting for a claim is in test_shared_folder.py.
"""

import signal
import time

import pytest

from primeq_hpc import stop
from primeq_hpc.jobfile.job import Job
from primeq_hpc.model.simulation import Simulation
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.executor import RunExecutor
from tests.support import contents, primeq, spawn, wait_until

SHORT = "parameters: {resolution: 8, t_end_s: 9, sigma: 1}"
SECONDS = 10  # left alone, each of these phases would last for longer


@pytest.mark.slow
def test_while_compiling(job_file, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    job = job_file("parameters: {scheme: conservative, resolution: 8, t_end_s: 9}")
    launch = spawn("run", job, "--out", tmp_path / "out")
    assert any("to compute" in line for line in launch.stdout)
    time.sleep(2)
    launch.send_signal(signal.SIGTERM)
    assert launch.wait(SECONDS) == 75
    assert "stopped by SIGTERM while compiling" in launch.stdout.read()


@pytest.mark.slow
def test_while_planning(job_file, tmp_path):
    job = job_file(
        "parameters: {scheme: conservative}\n"
        "sweep: {mountain_height_m: {from: 100, to: 900, count: 500000}}"
    )
    said = primeq("run", job, "--out", tmp_path / "out", "--time-limit", "1s", status=75).stdout
    assert "stopped by the time limit while planning" in said
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_while_a_merge_of_its_own_waits(job_file, tmp_path):
    primeq("run", job_file(SHORT), "--out", tmp_path, "--shard", "0/1")
    (theirs := tmp_path / "partial/results/abcdefabcdef-123").mkdir(parents=True)
    assert "while waiting" in primeq("merge", tmp_path, "--time-limit", "1s", status=75).stdout
    merge = spawn("merge", tmp_path)
    stamp = theirs.parent.parent.stat().st_mtime_ns
    wait_until(lambda: theirs.parent.parent.stat().st_mtime_ns != stamp)  # it reads the clock
    merge.send_signal(signal.SIGINT)
    assert merge.wait(SECONDS) == 75
    theirs.rmdir()
    assert "1 run, written" in primeq("merge", tmp_path).stdout


def test_while_writing_and_then_while_resuming(job_file, tmp_path, monkeypatch):
    monkeypatch.setattr(stop, "GRACE_S", 0)
    (run,) = Job(job_file(SHORT)).plan().runs
    broken, whole = (
        RunExecutor(SweepFolder(tmp_path / name), 300, "none", pytest.fail) for name in "ab"
    )

    def status(executor, stop_when):
        def report(simulation):
            stop.STOP.causes += ["a test"] * stop_when(simulation)

        monkeypatch.setattr(stop.STOP, "causes", [])
        return executor.compute(run, report).status

    assert status(whole, lambda _: False) == "done"
    assert status(broken, lambda simulation: simulation.finished) == "paused"
    assert not broken.folder.ended()
    assert status(broken, lambda _: True) == "paused"
    monkeypatch.delattr(Simulation, "advance")  # nothing is left to compute
    assert status(broken, lambda _: False) == "done"
    assert contents(broken.folder.file_of(run.id)) == contents(whole.folder.file_of(run.id))
