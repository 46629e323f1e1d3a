"""`primeq doctor`."""

import errno
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import typer

from primeq_hpc import __version__
from primeq_hpc.cluster import mpirun
from primeq_hpc.errors import InputError
from primeq_hpc.sweep.messages import say

OK, NOTE, PROBLEM = "ok", "note", "PROBLEM"
_MOST_SKEW_S = 10
Findings = Iterator[tuple[str, str]]


def _python() -> Findings:
    from importlib.metadata import version

    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "mpi4py"))
    yield OK, f"primeq-hpc {__version__} on Python {platform.python_version()}; {packages}"


def _cpu() -> Findings:
    from primeq_hpc.simd.cache import cpu_features, cpu_name

    vectors = [name for name in ("avx512f", "avx2", "neon") if f"+{name}" in cpu_features()]
    if platform.machine().lower() in ("arm64", "aarch64"):
        vectors = ["neon"]  # every such CPU has it, but on macOS LLVM lists no features
    width = ", ".join(vectors) or ("narrow vectors" if cpu_features() else "features not listed")
    yield OK, f"{cpu_name()} ({width}), {os.cpu_count()} cores"
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        yield PROBLEM, "NUMBA_DISABLE_JIT is set, which makes runs thousands of times slower"


def _cache() -> Findings:
    from primeq_hpc.schemes import BUILDS
    from primeq_hpc.simd.cache import cache_folder, check_room, preferred_folder
    from primeq_hpc.simd.jit import is_cached

    if not (folder := cache_folder()):
        yield PROBLEM, "no folder is writable, so every launch compiles; set NUMBA_CACHE_DIR"
        return
    warm = [name for name, build in BUILDS.items() if all(map(is_cached, build.kernels))]
    if len(warm) == len(BUILDS):
        state = "warm"
    elif warm:
        state = f"warm for {', '.join(warm)}; the first launch of any other compiles"
    else:
        state = "empty; the first launch compiles"
    yield OK, f"{folder} ({state})"
    if folder.parent != (preferred := preferred_folder()):
        yield PROBLEM, f"{preferred} is full or read-only, so each node compiles for itself"
    try:
        check_room(folder)
    except OSError as error:
        yield PROBLEM, f"no more kernels can be saved there: {error.strerror}"


def _folder() -> Findings:
    from primeq_hpc.simd.cache import check_room
    from primeq_hpc.storage.claim import file_system_time

    try:
        check_room(here := Path.cwd())
    except OSError as error:
        verdict = PROBLEM if error.errno in (errno.ENOSPC, errno.EDQUOT) else NOTE
        yield verdict, f"results cannot be written in this folder: {error.strerror}"
        return
    yield OK, f"{here} can be written"
    if abs(skew := file_system_time(here) - time.time()) > _MOST_SKEW_S:
        yield NOTE, f"its file server's clock is {skew:+.0f} s off this node's; claims allow for it"


def _hdf5() -> Findings:
    from primeq_hpc.formats.hdf import HAS_PARALLEL_HDF5, VERSIONS

    writer = "parallel: all ranks write" if HAS_PARALLEL_HDF5 else "serial: one rank writes"
    yield OK, f"{VERSIONS}, {writer} results.h5"


def _mpi() -> Findings:
    if not (library := mpirun.library_name()):
        yield NOTE, f"no library, so only one rank; {mpirun.NO_MPI_ADVICE}"
        return
    command = mpirun.launch_command(2)
    yield OK, f"{library}, started by {command[0]}"
    first = shutil.which("mpirun")
    if first and not mpirun.matches(first, library):
        yield NOTE, f"{first}, the first on PATH, cannot start this library; use `primeq run -n`"
    with tempfile.TemporaryDirectory() as scratch:
        command += [sys.executable, "-P", "-m", "primeq_hpc.cli.probe", f"{scratch}/probe.h5"]
        done = subprocess.run(command, input="", capture_output=True, text=True, timeout=60)
    if done.stdout.split() == ["2"]:
        yield OK, "two ranks connect"
    else:
        last = (done.stderr.strip() or done.stdout.strip() or "no message").splitlines()[-1]
        yield PROBLEM, f"two ranks fail; are mpirun, mpi4py and h5py for one MPI? ({last})"


def _slurm() -> Findings:
    sbatch = shutil.which("sbatch")
    yield (OK, sbatch) if sbatch else (NOTE, "no sbatch on PATH")


def doctor() -> None:
    """Say which MPI, HDF5, CPU and cache are in use, and what is wrong."""
    checks: dict[str, Callable[[], Findings]] = {
        "Python": _python,
        "CPU": _cpu,
        "cache": _cache,
        "folder": _folder,
        "HDF5": _hdf5,
        "MPI": _mpi,
        "SLURM": _slurm,
    }
    verdicts = set()
    for topic, check in checks.items():
        findings: list[tuple[str, str]] = []
        try:
            findings.extend(check())
        except (ImportError, InputError, OSError, RuntimeError, subprocess.TimeoutExpired) as error:
            findings.append((PROBLEM, str(error)))
        for verdict, text in findings:
            say(f"{topic:<8}{verdict:<9}{text}")
            verdicts.add(verdict)
    raise typer.Exit(1 if PROBLEM in verdicts else 0)
