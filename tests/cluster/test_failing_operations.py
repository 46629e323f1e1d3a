"""Every file operation of a launch fails in turn, and the launch after it must mend all."""

import errno
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

from tests.cluster import forked
from tests.cluster.forked import CREATES, REMOVES, WRITES, Fault, Launch
from tests.support import numbers, stamps

pytestmark = pytest.mark.cluster

# Two slices, so that with no time between checkpoints a run is saved twice.
JOB = "parameters: {resolution: 8, t_end_s: 9, sigma: 1}\nsweep: {seed: [%s]}"
FAULTS = {
    "a full disk": Fault(WRITES | CREATES, errno=errno.ENOSPC, lasts=1),
    "a quota that is full for a moment": Fault(WRITES | CREATES, errno=errno.EDQUOT),
    "a file server that is gone": Fault(errno=errno.EIO, lasts=1),
    "a stale handle": Fault(errno=errno.ESTALE),
    "a kill": Fault(WRITES | CREATES | REMOVES),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("start", ["new", "resumed"])
@pytest.mark.parametrize("stride", [22, pytest.param(1, marks=pytest.mark.exhaustive)])
def test_each_operation_fails_in_turn(with_faults, tmp_path, stride, start, fault):
    halves = [
        with_faults(__file__, tmp_path / str(first), start, fault, first, 2 * stride)
        for first in (1, 1 + stride)
    ]
    for half in halves:
        said = half.communicate()[0]
        assert half.returncode == 0, said
        print(said)


class Sweep:
    """New, it has one run to compute. Resumed, it has one that is merged and one checkpoint."""

    def __init__(self, home, start):
        self.out, self.start, self.job = home / "out", home / "start", home / "job.yaml"
        self.out.mkdir(parents=True)
        self.job.write_text(JOB % "1")
        if start == "resumed":
            assert self.launch().status == 0
            self.job.write_text(JOB % "1, 2")
            assert self.launch(before=stop_after_a_slice).status == 75
            assert len(list(self.out.glob("partial/*/paused/checkpoint.h5"))) == 1
        shutil.copytree(self.out, self.start)

    def launch(self, fault=None, **options):
        arguments = ["run", self.job, "--out", self.out, "--checkpoint-every", "0.000001s"]
        return Launch(arguments, self.out, fault or Fault(), **options).wait()

    def reset(self):
        shutil.rmtree(self.out)
        shutil.copytree(self.start, self.out)


def stop_after_a_slice():
    from primeq_hpc.model.simulation import Simulation

    advance = Simulation.advance

    def advance_and_stop(simulation, sink):
        advance(simulation, sink)
        if simulation.parameters.seed == 2:
            os.kill(os.getpid(), signal.SIGUSR1)

    Simulation.advance = advance_and_stop


def check_one(sweep, fault, expected):
    sweep.reset()
    finished, had_checkpoint = stamps(sweep.out), any(sweep.out.glob("partial/*/*/checkpoint.h5"))
    broken = sweep.launch(fault)
    assert "Traceback" not in broken.said, broken.said
    if not fault.errno:
        assert broken.status == -signal.SIGKILL, broken.said
    elif broken.status:
        assert broken.status == 2, broken.said
        assert os.strerror(fault.errno) in broken.said, broken.said
        assert str(sweep.out) in broken.said, broken.said
    else:
        assert numbers(sweep.out) == expected, broken.said
    assert finished.items() <= stamps(sweep.out).items(), broken.said
    if had_checkpoint and finished == stamps(sweep.out):
        assert any(sweep.out.glob("partial/*/*/checkpoint.h5")), "no checkpoint: " + broken.said

    finished, again = stamps(sweep.out), sweep.launch()
    said = broken.said + again.said
    assert again.status == 0, said
    assert finished.items() <= stamps(sweep.out).items(), said
    assert numbers(sweep.out) == expected, said
    left = {path.name for path in sweep.out.iterdir()}
    assert left == {"inputs", "plan.json", "results.h5", "runs"}, f"{left}: {said}"


def check_half(home, start, fault, first, step):
    forked.prepare()
    sweep = Sweep(Path(home), start)
    sweep.reset()
    unbroken = sweep.launch(FAULTS[fault])
    assert unbroken.status == 0, unbroken.said
    assert unbroken.operations > 50, "faults.c sees too little"
    expected, problems = numbers(sweep.out), []
    for number in range(int(first), unbroken.operations + 1, int(step)):
        try:
            check_one(sweep, FAULTS[fault]._replace(number=number), expected)
        except AssertionError as problem:
            problems.append(f"operation {number}: {problem}")
    print(f"{unbroken.operations} operations", *problems, sep="\n")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(check_half(*sys.argv[1:]))
