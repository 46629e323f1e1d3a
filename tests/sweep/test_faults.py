"""Kills, signals, full disks, damaged files and rival launches."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import h5py
import pytest

from primeq_analysis import open_sweep
from primeq_hpc.formats.stored_state import read_state
from primeq_hpc.storage.claim import SILENCE_S, Claim
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.status import status_of
from tests.support import BIN, numbers, primeq, spawn, stamps, status, wait_until

JOB = """
parameters: {resolution: 48, t_end_s: 6000, fields_every_s: 200, sigma: 4}
sweep: {seed: {count: 3}}
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "job.yaml").write_text(JOB)
    primeq("run", folder / "job.yaml", "--out", folder / "out")
    return folder / "out"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(unbroken, out):
    return "run", unbroken.parent / "job.yaml", "--out", out


def family(pid):
    """A process and all that it started."""
    members = [pid]
    with suppress(OSError):
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            members += [m for child in listing.read_text().split() for m in family(int(child))]
    return members


def owners(out, launch):
    """The working folders of this launch's runs."""
    with suppress(OSError):
        found = out.glob("partial/????????????????/*-*")
        return [path for path in found if int(path.name.split("-")[1]) in family(launch.pid)]
    return []


def tree(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def paused(run, out):
    launch = spawn(*run, "--checkpoint-every", "0.05s")
    wait_until(lambda: any((path / "checkpoint.h5").exists() for path in owners(out, launch)))
    launch.terminate()
    assert launch.wait() == 75
    return next(out.glob("partial/*/paused"))


@pytest.mark.slow
@pytest.mark.parametrize("kills", [8, pytest.param(20, marks=pytest.mark.exhaustive)])
def test_many_kills_change_nothing(run, out, tmp_path, kills):
    longer, chance = ("--set", f"seed={{count: {kills * 8 // 5}}}"), random.Random(4)
    began = time.monotonic()
    primeq(*run[:-1], tmp_path / "whole", *longer, "-n", 2)
    duration, checkpoints = time.monotonic() - began, 0
    for _ in range(kills):
        launch = spawn(*run, *longer, "-n", 2, "--checkpoint-every", "0.02s")
        wait_until(lambda launch=launch: owners(out, launch))
        time.sleep(chance.uniform(0, duration / (1.5 * kills)))
        for pid in reversed(family(launch.pid)):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        assert launch.wait() != 0
        checkpoints += any(out.glob("partial/*/*/checkpoint.h5"))
    finished = stamps(out)
    said = primeq(*run, *longer, "-n", 3).stderr.splitlines()
    assert not [line for line in said if "warning" in line]
    assert checkpoints >= kills / 2
    assert finished.items() <= stamps(out).items()
    assert numbers(out) == numbers(tmp_path / "whole")
    assert tree(out) == tree(tmp_path / "whole")


@pytest.mark.parametrize(
    ("ranks", "signals"),
    [
        (2, "TERM"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (2, "INT"),
                (2, "USR1"),
                (1, "TERM USR1 USR1"),
            ]
        ),
    ],
)
def test_a_signal_saves_the_work_for_any_number_of_ranks(run, out, unbroken, ranks, signals):
    launch = spawn(*run, "-n", ranks)
    wait_until(lambda: len(owners(out, launch)) == ranks)
    for name in signals.split():
        launch.send_signal(getattr(signal, f"SIG{name}"))
    log = launch.communicate()[0]
    assert (launch.returncode, log.count("stopped by SIG")) == (75, 1), log
    assert len(list(out.glob("partial/*/paused/checkpoint.h5"))) == ranks
    state = status_of(SweepFolder(out))
    assert (state["partial"], state["pending"]) == (ranks, 3 - ranks)
    primeq(*run, "-n", 3 - ranks)
    assert numbers(out) == numbers(unbroken)


@pytest.mark.slow
def test_a_time_limit_stops_a_launch_and_the_next_goes_on_from_there(run, out):
    fractions = []
    for _ in range(2):
        done = primeq(*run, "--set", "t_end_s=1e7", "--time-limit", "5s", status=75)
        assert "stopped by the time limit" in done.stdout
        with h5py.File(path := next(out.glob("partial/*/paused/checkpoint.h5"))) as file:
            fractions.append((file.attrs["fraction"], read_state(file, path)["wall_s"]))
    assert 0 < fractions[0][0] < fractions[1][0]
    assert fractions[1][1] > 1.3 * fractions[0][1]


@pytest.mark.slow
def test_two_launches_share_a_folder_while_it_is_being_read(run, out, unbroken):
    first, second = spawn(*run), spawn(*run)
    wait_until(lambda: stamps(out))
    assert set(open_sweep(out).runs.status) == {"done"}
    assert status(out)["done"] >= 1
    seen = stamps(out)
    assert (first.wait(), second.wait()) == (0, 0)
    assert seen.items() <= stamps(out).items()
    assert (numbers(out), tree(out)) == (numbers(unbroken), tree(unbroken))


def test_locks_held_by_a_reader_stop_nothing(run, out, unbroken):
    shutil.copytree(unbroken, out)
    with h5py.File(out / "results.h5", "r+"), h5py.File(next(out.glob("runs/*")), "r+"):
        primeq("analyze", out)
        primeq(*run)
    assert not (out / "set-aside").exists()
    assert numbers(out) == numbers(unbroken)


def test_a_claim_from_another_node_is_taken_over_only_after_a_silence(tmp_path):
    theirs = tmp_path / "abcdefabcdef-1"
    theirs.mkdir()
    (theirs / "work").touch()
    assert Claim.take(tmp_path) is None
    os.utime(theirs, (time.time() - SILENCE_S - 1,) * 2)
    assert (Claim.take(tmp_path).folder / "work").exists()
    assert Claim(theirs).lost


def scribble(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("damage", [scribble, lambda path: os.truncate(path, 5000)])
def test_a_damaged_run_file_is_named_set_aside_and_computed_again(run, out, unbroken, damage):
    shutil.copytree(unbroken, out)
    damage(victim := min(out.glob("runs/*")))
    done = primeq(*run)
    assert f"{victim} is damaged" in done.stderr
    assert "1 to compute" in done.stdout
    assert len(list(out.glob("set-aside/*"))) == 1
    assert numbers(out) == numbers(unbroken)


@pytest.mark.parametrize(
    "name", ["checkpoint.h5", pytest.param("time.f64", marks=pytest.mark.slow)]
)
def test_a_damaged_checkpoint_is_named_and_the_run_starts_again(run, out, unbroken, name):
    scribble(paused(run, out) / name)
    assert f"{name} is damaged" in primeq(*run).stderr
    assert numbers(out) == numbers(unbroken)


@pytest.mark.slow
def test_a_checkpoint_cut_short_leaves_the_one_before_whole(run, out, unbroken):
    folder = paused(run, out)
    (folder / "checkpoint.new").write_bytes((folder / "checkpoint.h5").read_bytes()[:999])
    with (folder / "time.f64").open("ab") as spool:
        spool.write(b"records after the checkpoint")
    assert "warning" not in primeq(*run).stderr
    assert (numbers(out), tree(out)) == (numbers(unbroken), tree(unbroken))


@pytest.mark.parametrize("kilobytes", [1500, 3300])  # too small for a spool; for a run file
@pytest.mark.slow
def test_a_write_that_fails_is_a_clear_error_and_damages_nothing(run, out, unbroken, kilobytes):
    paused(run, out)
    limited = ["bash", "-c", f'ulimit -f {kilobytes}; exec "$@"', "bash"]
    assert f"cannot write in {out}: File too large" in primeq(*run, under=limited, status=2).stderr
    assert "warning" not in primeq(*run).stderr
    assert (numbers(out), tree(out)) == (numbers(unbroken), tree(unbroken))


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_unwritable_folder_is_a_clear_error(run, out, ranks):
    out.touch()
    assert f"cannot write in {out}" in primeq(*run, "-n", ranks, status=2).stderr


def test_a_run_of_an_older_revision_is_pointed_out_and_kept_apart(run, out, unbroken):
    shutil.copytree(unbroken, out)
    with h5py.File(min(out.glob("runs/*")), "r+") as file:
        record = json.loads(file.attrs["record"]) | {"revision": 0}
        file.attrs["record"] = json.dumps(record).encode()
    assert "another revision of the numerics made 1 run" in primeq(*run).stderr
    assert list(open_sweep(out).non_gaussianity("u_norm").runs) == [1, 2]
    assert "1 to compute" in primeq(*run, "--recompute-outdated").stdout
    assert numbers(out) == numbers(unbroken)


def test_a_file_from_a_later_release_is_refused_and_left_alone(run, out, unbroken):
    shutil.copytree(unbroken, out)
    with h5py.File(min(out.glob("runs/*")), "r+") as file:
        file.attrs["format_version"] = 99
    assert "upgrade primeq-hpc" in primeq(*run, status=2).stderr
    assert tree(out) == tree(unbroken)


def test_a_sweep_is_one_file_a_run(unbroken):
    others = [name for name in tree(unbroken) if not name.startswith("runs/")]
    assert others == ["inputs", "inputs/job.yaml", "plan.json", "results.h5", "runs"]
    assert len(stamps(unbroken)) == len(tree(unbroken)) - len(others) == 3


def test_a_launcher_whose_ranks_cannot_connect_is_refused(run, out):
    assert "cannot connect" in primeq(*run, env={"SLURM_STEP_NUM_TASKS": "2"}, status=2).stderr
    assert not out.exists()


def test_a_rank_has_one_thread_unless_the_user_asks_for_more():
    code = (
        "import os; from primeq_hpc.cluster.mpirun import limit_threads; limit_threads();"
        "import numpy; print(len(os.listdir('/proc/self/task')))"
    )

    def threads(**environment):
        return int(subprocess.check_output([sys.executable, "-c", code], env=environment))

    assert (threads(), threads(OMP_NUM_THREADS="2")) == (1, min(2, os.cpu_count()))


@pytest.mark.slow
def test_without_an_mpi_library_one_rank_works_and_more_are_refused(run):
    nothing = {"MPI4PY_LIBMPI": "/nowhere/libmpi.so"}
    assert "needs an MPI library" in primeq(*run, "-n", 2, env=nothing, status=2).stderr
    assert "3 done" in primeq(*run, "--set", "t_end_s=9", env=nothing).stdout
    assert "no library" in primeq("doctor", env=nothing).stdout


@pytest.mark.slow
def test_doctor_reports_the_installation_and_its_problems():
    text = primeq("doctor").stdout
    assert all(words in text for words in ("MPICH", str(BIN), "two ranks connect", "serial"))
    assert "PROBLEM" in primeq("doctor", env={"NUMBA_DISABLE_JIT": "1"}, status=1).stdout
