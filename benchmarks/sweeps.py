"""What surrounds the kernels: starting, memory, two ranks, and the cost of a run's files."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.figures import show
from primeq_analysis import open_sweep

PRIMEQ = str(Path(sys.executable).with_name("primeq"))
TINY = "parameters: {resolution: 8, t_end_s: 9}\nsweep: {seed: {count: %d}}"
UNEQUAL = (
    "parameters: {t_end_s: 8000}\nsweep: {resolution: [40, 60, 80, 100, 120], seed: [0, 1, 2]}"
)

# What each sets in the tiny job, and the most seconds that it should take.
FIRST_LAUNCHES = {
    "ridge": (["case=ridge"], None),
    "hydrostatic ridge": (["case=ridge", "hydrostatic=true"], 20),
    "explicit steps": (["scheme=conservative"], 30),
    "scheme paper": ([], 30),
}


class Launches:
    """Runs jobs from the shell, each into a new folder."""

    def __init__(self, scratch: Path) -> None:
        self._scratch, self._count = scratch, 0
        self.folder = scratch

    def command(self, job: str, *options: str) -> list[str]:
        self._count += 1
        self.folder = self._scratch / str(self._count)
        self.folder.with_suffix(".yaml").write_text(job)
        return [PRIMEQ, "run", f"{self.folder}.yaml", "--out", str(self.folder), *options]

    def seconds(self, job: str, *options: str, **environment: str) -> float:
        return seconds(self.command(job, *options), **environment)

    def peak_megabytes(self, job: str) -> float:
        # Read from the child itself: the system's account would include this process's memory.
        code = (
            "import atexit, sys; from primeq_hpc.cli import main;"
            "atexit.register(lambda: print(open('/proc/self/status').read())); main()"
        )
        text = subprocess.check_output(
            [sys.executable, "-c", code, *self.command(job)[1:]], text=True
        )
        return int(text.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def seconds(*commands: list[str], **environment: str) -> float:
    """The time until all of the commands, started together, have ended."""
    began = time.perf_counter()
    env = os.environ | environment
    with tempfile.TemporaryFile("w+") as log:
        for process in [subprocess.Popen(c, stdout=log, stderr=log, env=env) for c in commands]:
            if process.wait():
                log.seek(0)
                raise SystemExit(f"{process.args!r} failed:\n{log.read()}")
    return time.perf_counter() - began


def starting(launches: Launches, cache: str) -> None:
    for number, (name, (settings, most)) in enumerate(FIRST_LAUNCHES.items()):
        options = [part for each in settings for part in ("--set", each)]
        caches = (f"{cache}-{number}-{turn}" for turn in range(3))
        cold = (launches.seconds(TINY % 2, "-n", "2", *options, NUMBA_CACHE_DIR=c) for c in caches)
        show(f"tiny job, cold cache, {name}, s", cold, most=most)
    grids = (("--set", f"nx={n}", "--set", "case=ridge") for n in range(9, 14))
    warm = (launches.seconds(TINY % 1, *grid, NUMBA_CACHE_DIR=f"{cache}-0-0") for grid in grids)
    show("a ridge on a new grid, warm cache, s", warm, most=3)
    show("primeq --help, s", (seconds([PRIMEQ, "--help"]) for _ in range(5)), most=0.5)


def memory(launches: Launches) -> None:
    for end in (2000, 20_000):
        job = f"parameters: {{t_end_s: {end}, fields_every_s: 100}}"
        show(
            f"peak MB at 200 × 200, {end // 100 + 1} stored fields",
            [launches.peak_megabytes(job)],
            most=350,
        )


def two_ranks(launches: Launches) -> None:
    gains, ideals = [], []
    for _ in range(3):
        alone = launches.seconds(UNEQUAL)
        gains.append(alone / launches.seconds(UNEQUAL, "-n", "2"))
        shards = [launches.command(UNEQUAL, "--shard", f"{i}/2") for i in range(2)]
        ideals.append(alone / seconds(*shards))
    show("speed-up of two ranks on unequal runs", gains)
    show("speed-up of two independent processes", ideals)
    show(
        "two ranks ÷ independent processes",
        (g / i for g, i in zip(gains, ideals, strict=True)),
        least=0.95,
    )


def many_runs(launches: Launches) -> None:
    overhead = {}
    for count, limit in ((1000, None), (10_000, 25)):
        whole = launches.seconds(TINY % count)
        began = time.perf_counter()
        runs = open_sweep(launches.folder).runs
        opening = time.perf_counter() - began
        overhead[count] = 1e3 * whole / len(runs)
        show(f"ms a run, all told, for {count:,} tiny runs", [overhead[count]], most=limit)
    show("that of 10,000 ÷ that of 1,000", [overhead[10_000] / overhead[1000]], most=1)
    show("open_sweep(...).runs of 10,000, s", [opening], most=2)
    show("ms a run of merging", [seconds([PRIMEQ, "merge", str(launches.folder)]) / 10])


def dispatch() -> None:
    mpirun = str(Path(sys.executable).with_name("mpirun"))
    command = [mpirun, "-n", "2", sys.executable, "-m", "benchmarks.dispatch"]
    show("µs of rank 0's time to dispatch a run", [float(subprocess.check_output(command))])


def main() -> None:
    print("\nsweeps, from the shell")
    with tempfile.TemporaryDirectory() as scratch:
        launches = Launches(Path(scratch))
        starting(launches, f"{scratch}/cache")
        memory(launches)
        two_ranks(launches)
        many_runs(launches)
    dispatch()
