"""What a centre's file system does: many rivals, stale handles, another clock, slow merges."""

import errno
import os
import signal
import time
from pathlib import Path

import pytest

from primeq_hpc import stop
from primeq_hpc.cli import doctor
from primeq_hpc.cluster.world import World
from primeq_hpc.errors import StoppedError
from primeq_hpc.jobfile.job import Job
from primeq_hpc.storage import claim as claims
from primeq_hpc.storage.claim import SILENCE_S, Claim
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.storage.results import Merge
from primeq_hpc.sweep.executor import RunExecutor
from tests.support import primeq, spawn, status, wait_until

JOB = "parameters: {resolution: 8, t_end_s: 9}\nsweep: {seed: {count: 4}}"
ELSEWHERE = "abcdefabcdef-123"


@pytest.fixture
def run(job_file, tmp_path):
    return "run", job_file(JOB), "--out", tmp_path / "out"


def test_a_plan_that_is_there_already_needs_no_claim(tmp_path):
    (folder := SweepFolder(tmp_path)).describe(["a" * 16], {})
    (tmp_path / "partial/plan" / ELSEWHERE).mkdir(parents=True)
    folder.describe(["a" * 16], {})
    assert folder.planned() == ["a" * 16]


@pytest.mark.parametrize("operation", ["iterdir", "mkdir"])
def test_a_stale_handle_is_tried_again(tmp_path, monkeypatch, operation):
    real, failures = getattr(Path, operation), [OSError(errno.ESTALE, "Stale file handle")] * 2

    def stale_at_first(path, *given, **named):
        if "partial" in path.parts and failures:
            raise failures.pop()
        return real(path, *given, **named)

    monkeypatch.setattr(Path, operation, stale_at_first)
    (folder := SweepFolder(tmp_path)).describe(["a" * 16], {})
    assert (folder.planned(), failures) == (["a" * 16], [])


@pytest.mark.parametrize("skew_s", [130, -130])
def test_silence_is_judged_by_the_file_systems_clock(tmp_path, monkeypatch, skew_s):
    (theirs := tmp_path / "run" / ELSEWHERE).mkdir(parents=True)
    true_time = time.time
    monkeypatch.setattr(time, "time", lambda: true_time() + skew_s)
    monkeypatch.setattr(claims, "_CLOCKS", {})
    assert Claim.take(theirs.parent) is None
    os.utime(theirs, (true_time() - SILENCE_S - 5,) * 2)
    assert Claim.take(theirs.parent)


@pytest.mark.parametrize("claimed", ["results", "plan"])
@pytest.mark.slow
def test_a_deadline_ends_the_wait_for_a_claim(run, claimed):
    if claimed == "results":
        primeq(*run, "--shard", "0/1")
    (theirs := run[-1] / "partial" / claimed / ELSEWHERE).mkdir(parents=True)
    said = primeq(*run, "--time-limit", "500ms", status=75).stdout
    assert "stopped by the time limit while waiting for another launch" in said
    theirs.rmdir()
    assert "4 done" in primeq(*run).stdout


@pytest.mark.slow
def test_a_signal_ends_the_wait_to_merge_on_every_rank(run):
    (run[-1] / "partial/results" / ELSEWHERE).mkdir(parents=True)
    launch = spawn(*run, "-n", 2)
    wait_until(lambda: len(list(run[-1].glob("runs/*.h5"))) == 4)
    launch.send_signal(signal.SIGUSR1)
    assert launch.wait(30) == 75
    assert "stopped by SIGUSR1 while waiting" in launch.stdout.read()


def test_a_merge_says_what_it_lacks_can_be_stopped_and_spares_what_it_cannot_read(run, monkeypatch):
    out = run[-1]
    primeq(*run, "--shard", "0/2")
    assert "results.h5 lacks 2 of the job's runs" in primeq("merge", out, status=75).stderr
    before = (out / "results.h5").read_bytes()
    monkeypatch.setattr(stop, "GRACE_S", 0)
    monkeypatch.setattr(stop.STOP, "causes", ["SIGTERM"])
    with pytest.raises(StoppedError, match="SIGTERM"):
        Merge(SweepFolder(out), World(), fields=False, warn=print).write()
    assert (out / "results.h5").read_bytes() == before
    assert not list(out.glob("partial/results/*"))
    (out / "results.h5").unlink()
    (out / "results.h5").mkdir()  # which even root cannot read as a file
    assert "cannot read" in primeq(*run, status=2).stderr
    assert status(out)["done"] == 4


def test_writing_a_run_sends_heartbeats(job_file, tmp_path, monkeypatch):
    beats = []
    monkeypatch.setattr(
        Claim, "beat", lambda claim: beats.append((claim.folder / "run.new").exists())
    )
    executor = RunExecutor(SweepFolder(tmp_path), 300, "none", print)
    assert executor.compute(Job(job_file(JOB)).plan().runs[0], lambda _: None).status == "done"
    assert any(beats)


def test_doctor_finds_a_skewed_clock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "clock" not in str(list(doctor._folder()))
    true_time = time.time
    monkeypatch.setattr(time, "time", lambda: true_time() + 130)
    assert "clock is -130 s off" in str(list(doctor._folder()))
