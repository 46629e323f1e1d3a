"""Getting a launch's kernels ready, in a way that a signal or a deadline can end."""

import subprocess
import sys
from collections.abc import Collection
from contextlib import suppress

from primeq_hpc.errors import StoppedError
from primeq_hpc.model.simulation import warm_up
from primeq_hpc.schemes import BUILDS
from primeq_hpc.simd.jit import awaits_caching
from primeq_hpc.storage.claim import WhyStop

COMPILING = "compiling"
_LOOK_EVERY_S = 0.1


def _fill_cache(builds: list[str], why_stop: WhyStop) -> None:
    """LLVM cannot be interrupted, so it gets a process of its own, which can be killed."""
    command = [sys.executable, "-P", "-m", __name__, *builds]
    nowhere = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as compiler:
        while compiler.poll() is None and not why_stop():
            with suppress(subprocess.TimeoutExpired):
                compiler.wait(_LOOK_EVERY_S)
        compiler.kill()
    if reason := why_stop():
        raise StoppedError(reason, COMPILING)


def load_kernels(builds: Collection[str], why_stop: WhyStop) -> None:
    """Compile what the cache lacks, and load it all. Raises StoppedError."""
    if why_stop():
        return
    if cold := [name for name in builds if any(map(awaits_caching, BUILDS[name].kernels))]:
        _fill_cache(cold, why_stop)
    warm_up(builds)  # if the other process failed, this compiles, and shows any error


if __name__ == "__main__":
    warm_up(sys.argv[1:])
