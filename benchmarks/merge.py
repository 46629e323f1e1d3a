"""What writing results.h5 on two ranks gains. It needs h5py with MPI, as environment.yml gives."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.figures import show
from benchmarks.sweeps import PRIMEQ, Launches, seconds
from primeq_hpc.formats.hdf import HAS_PARALLEL_HDF5

ROUNDS = 5
MANY = "parameters: {resolution: 8, t_end_s: 9}\nsweep: {seed: {count: 4000}}"
LARGE = "parameters: {resolution: 100, t_end_s: 450, fields_every_s: 9}\nsweep: {seed: {count: 64}}"


def compare(what: str, folder: Path, *options: str) -> None:
    merge = [PRIMEQ, "merge", str(folder), *options]
    together = [str(Path(sys.executable).with_name("mpiexec")), "-n", "2", *merge]
    if "by 2 ranks" not in subprocess.check_output(together, text=True):
        raise SystemExit("the two ranks did not write together")
    times = [(seconds(merge), seconds(together)) for _ in range(ROUNDS)]
    megabytes = (folder / "results.h5").stat().st_size / 1e6
    show(f"{what}, {megabytes:,.0f} MB: one rank, s", (one for one, _ in times))
    show("one rank ÷ two ranks", (one / two for one, two in times))


def main() -> None:
    print("\nmerging, from the shell")
    if not HAS_PARALLEL_HDF5:
        print("skipped: this h5py has no MPI; run it in the environment of environment.yml")
        return
    with tempfile.TemporaryDirectory() as scratch:
        launches = Launches(Path(scratch))
        launches.seconds(MANY, "-n", "2")
        compare("4,000 tiny runs", launches.folder)
        launches.seconds(LARGE, "-n", "2")
        compare("64 runs with their fields", launches.folder, "--fields")
