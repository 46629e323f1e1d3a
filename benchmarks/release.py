"""Whole runs beside the same runs of the released code, in turn on one core.

Each version lives in a process of its own, which computes a run whenever it is asked.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.figures import show

RELEASE = "d8cccd7"
ROOT = Path(__file__).parents[1]
ROUNDS = 15

_WORKER = """
import json, sys, time, warnings
from primeq_hpc import simulate
warnings.simplefilter("ignore")
for line in sys.stdin:
    began = time.perf_counter()
    simulate(**json.loads(line))
    print(time.perf_counter() - began, flush=True)
"""
_SPONGE = {"levels": "log", "top_hpa": 100, "sponge_base_hpa": 300}
RUNS: dict[str, dict[str, Any]] = {
    "paper, 200 × 200": {"t_end_s": 400},
    "paper, 100 × 100, noise": {"resolution": 100, "t_end_s": 1500, "sigma": 5},
    "paper, 25 × 25, noise": {"resolution": 25, "t_end_s": 12_000, "sigma": 5},
    "conservative, 200 × 200": {"scheme": "conservative", "t_end_s": 500},
    "conservative, 200 × 60, sponge": {"scheme": "conservative", "nlev": 60, "t_end_s": 1500}
    | _SPONGE,
    "conservative, 200 × 60, dry": {
        "scheme": "conservative",
        "nlev": 60,
        "t_end_s": 2500,
        "moisture": False,
    },
    "conservative, 50 × 50, noise": {
        "scheme": "conservative",
        "resolution": 50,
        "t_end_s": 9000,
        "sigma": 5,
    },
}


class Version:
    """The code in a folder."""

    def __init__(self, folder: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _WORKER],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        os.sched_setaffinity(self._process.pid, {max(os.sched_getaffinity(0))})

    def seconds(self, parameters: dict[str, Any]) -> float:
        print(json.dumps(parameters), file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def __enter__(self) -> "Version":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()


Contestant = tuple[Version, dict[str, Any]]


@contextmanager
def ours_and_released(commit: str = RELEASE) -> Iterator[tuple[Version, Version]]:
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", commit, "primeq_hpc"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        with Version(ROOT) as ours, Version(Path(scratch)) as released:
            yield ours, released


def ratios(first: Contestant, second: Contestant, rounds: int = ROUNDS) -> list[float]:
    """The first's time over the second's. Each round is ABBA, which cancels a steady drift."""
    for version, parameters in (first, second):  # to compile
        version.seconds(parameters | {"t_end_s": 1})
    turns = (first, second, second, first)
    times = np.array([[version.seconds(run) for version, run in turns] for _ in range(rounds)])
    return list((times[:, 0] + times[:, 3]) / (times[:, 1] + times[:, 2]))


def main() -> None:
    print(f"\na whole run ÷ that of the release, {RELEASE}: median and range of {ROUNDS}")
    with ours_and_released() as (ours, released):
        for name, run in RUNS.items():
            most = 1.05 if run.get("scheme") else 1
            show(name, ratios((ours, run), (released, run)), most=most)
