"""Whole runs and the first launch, in turn with those of commit 94c9c76."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.cases import MOIST_RIDGE, ROUGH_RIDGE, TRAPPED_SHEAR
from benchmarks.costs import on_one_core
from benchmarks.figures import show
from tests.support import ROOT, job_text

RELEASE = "94c9c76"
ROUNDS = 7
HYDROSTATIC = MOIST_RIDGE | {"hydrostatic": True}
# With the least ratio that is wanted.
RUNS = {
    "moist-ridge": (MOIST_RIDGE, 2.2),
    "the rough rotating ridge": (ROUGH_RIDGE, 2.2),
    "trapped-shear": (TRAPPED_SHEAR, 1),
    **{f"{s} steps": (HYDROSTATIC | {"stepping": s}, 1) for s in ("explicit", "split", "fast")},
    "the paper's scheme": ({"resolution": 200, "t_end_s": 500}, 1),
}
WORKER = """
import json, sys, time
from primeq_hpc import simulate
for line in sys.stdin:
    began = time.perf_counter()
    simulate(**json.loads(line))
    print(time.perf_counter() - began, flush=True)
"""


def _environment(source: Path, cache: Path) -> dict[str, str]:
    paths = os.pathsep.join([str(source), str(source / "analysis")])
    return os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(cache)}


def _seconds(worker: subprocess.Popen, parameters: dict) -> float:
    print(json.dumps(parameters), file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def _first_launch(source: Path, scratch: Path) -> float:
    folder = Path(tempfile.mkdtemp(dir=scratch))
    (folder / "job.yaml").write_text(job_text(ROUGH_RIDGE | {"t_end_s": 1}))
    command = [sys.executable, "-m", "primeq_hpc.cli", "run", "job.yaml"]
    began, environment = time.perf_counter(), _environment(source, folder / "cache")
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - began


def _compare_runs(sources: tuple[Path, Path], scratch: Path) -> None:
    command, pipe = [sys.executable, "-P", "-W", "ignore", "-c", WORKER], subprocess.PIPE
    with ExitStack() as stack, on_one_core():
        old, new = (
            stack.enter_context(
                subprocess.Popen(
                    command, stdin=pipe, stdout=pipe, text=True, env=_environment(each, scratch)
                )
            )
            for each in sources
        )
        for name, (given, least) in RUNS.items():
            for worker in (old, new):  # to compile
                _seconds(worker, given | {"t_end_s": 1})
            turns = (old, new, new, old)
            times = np.array([[_seconds(each, given) for each in turns] for _ in range(ROUNDS)])
            show(name, (times[:, 0] + times[:, 3]) / (times[:, 1] + times[:, 2]), least=least)


def main() -> None:
    print(f"\nthe time at {RELEASE} ÷ today's: median and range")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (old := scratch / "old").mkdir()
        source = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "x"], input=source, cwd=old, check=True)
        _compare_runs((old, ROOT), scratch)
        firsts = np.array(
            [[_first_launch(each, scratch) for each in (old, ROOT)] for _ in range(3)]
        )
        show("the first launch", firsts[:, 0] / firsts[:, 1], least=1)
        show("  today's, s", firsts[:, 1])
