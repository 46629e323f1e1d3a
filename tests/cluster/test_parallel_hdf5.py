import json
import os
import shutil
import subprocess

import pandas as pd
import pytest

from primeq_analysis import open_sweep
from tests.support import BIN, ROOT, contents, primeq

pytestmark = pytest.mark.cluster

PARALLEL = ROOT / ".cache/parallel/bin"
OPEN_MPI = [PARALLEL / "mpirun", "--oversubscribe", "--allow-run-as-root", "-n"]
UNEQUAL = """
sweep:
  zip:
    nx: [9, 40, 130, 40]
    nlev: [30, 8, 60, 40]
    t_end_s: [5, 700, 90, 4000]
    dt_s: [1, 1, 1, 400]
"""


@pytest.mark.parametrize(("ranks", "fields"), [(2, []), (6, ["--fields"])])
def test_the_collective_file_equals_the_serial_one(job_file, tmp_path, ranks, fields):
    out = tmp_path / "out"
    log = primeq("run", job_file(UNEQUAL), "--out", out, "-n", ranks, bin=PARALLEL, status=1).stdout
    assert f"4 runs, written by {ranks} ranks through the mpio driver" in log
    primeq("merge", out, *fields, bin=PARALLEL, under=[*OPEN_MPI, ranks], status=1)
    together = shutil.move(out / "results.h5", tmp_path / "together.h5")
    assert "by one rank, serially" in primeq("merge", out, *fields, status=1).stdout
    assert contents(together) == contents(out / "results.h5")
    assert any(name.startswith("fields/") for name in contents(together)) == bool(fields)
    pd.testing.assert_frame_equal(open_sweep(together).runs, open_sweep(out).runs)


@pytest.mark.exhaustive
def test_only_the_first_ranks_memory_grows_with_the_sweep(job_file, tmp_path):
    def peaks(runs):
        job = job_file(
            f"parameters: {{resolution: 8, t_end_s: 1}}\nsweep: {{seed: {{count: {runs}}}}}"
        )
        primeq("run", job, "--out", tmp_path / "out", "-n", 2, "--shard", "0/1")
        merge = [PARALLEL / "python", ROOT / "tests/cluster/traced_merge.py", tmp_path / "out"]
        return json.loads(subprocess.check_output([*OPEN_MPI, "3", *merge]))

    first, *others = (
        (many - few) / 1800 for few, many in zip(peaks(200), peaks(2000), strict=True)
    )
    print(f"bytes a run: {first:.0f} on the first rank, and {others} on the others")
    assert first > 1000, "the table does not show in the measure"
    assert max(others) < 200


def test_a_damaged_run_does_not_hang_a_collective_merge(job_file, tmp_path):
    primeq("run", job_file(UNEQUAL), "--out", tmp_path, status=1)
    max((tmp_path / "runs").iterdir()).write_bytes(b"nonsense")
    merged = primeq("merge", tmp_path, bin=PARALLEL, under=[*OPEN_MPI, 3], status=75)
    assert "is damaged" in merged.stderr
    assert len(open_sweep(tmp_path / "results.h5").runs) == 3


@pytest.mark.parametrize(("launcher", "bin"), [(OPEN_MPI, BIN), ([BIN / "mpirun", "-n"], PARALLEL)])
def test_a_launcher_of_another_mpi_is_refused(job_file, tmp_path, launcher, bin):
    arguments = ("run", job_file(UNEQUAL), "--out", tmp_path / "out")
    # Unconnected copies of Open MPI race for one temporary folder, and a loser aborts. Here every
    # copy would, since its folder lies below a file.
    broken = {"PRTE_MCA_prte_tmpdir_base": str(arguments[1])} if bin == PARALLEL else {}
    done = primeq(*arguments, under=[*launcher, 2], env=broken, bin=bin, status=2)
    assert "cannot connect" in done.stderr
    assert "Warning" not in done.stderr
    assert not (tmp_path / "out").exists()


def test_doctor_finds_a_launcher_of_another_mpi(tmp_path):
    (tmp_path / "mpirun").symlink_to(OPEN_MPI[0])
    text = primeq("doctor", env={"PATH": f"{tmp_path}:{os.environ['PATH']}"}).stdout
    assert f"{tmp_path}/mpirun, the first on PATH, cannot start this library" in text


def test_doctor_knows_this_installation():
    text = primeq("doctor", bin=PARALLEL).stdout
    assert all(words in text for words in ("Open MPI", "parallel", "two ranks connect"))
