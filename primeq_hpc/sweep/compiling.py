"""Getting a launch's kernels ready, in a way that a signal or a deadline can end."""

import os
import subprocess
import sys
import time
from collections.abc import Collection
from contextlib import ExitStack

from primeq_hpc.errors import StoppedError
from primeq_hpc.model.simulation import WARM_UP_PARTS, warm_up
from primeq_hpc.schemes import BUILDS
from primeq_hpc.simd.jit import awaits_caching
from primeq_hpc.stop import COMPILING, STOP

_LOOK_EVERY_S = 0.1


def _fill_cache(builds: list[str]) -> None:
    """LLVM cannot be interrupted, so it gets processes of its own, which can be killed."""
    has_one_core = hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) == 1
    shares = [",".join(WARM_UP_PARTS)] if has_one_core else WARM_UP_PARTS
    nowhere, compilers = subprocess.DEVNULL, []
    with ExitStack() as stack:
        for parts in shares:
            command = [sys.executable, "-P", "-m", __name__, parts, *builds]
            compiler = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
            stack.enter_context(compiler)
            stack.callback(compiler.kill)
            compilers.append(compiler)
        while any(each.poll() is None for each in compilers) and not STOP.reason:
            time.sleep(_LOOK_EVERY_S)
    if STOP.reason:
        raise StoppedError(STOP.reason, COMPILING)


def load_kernels(builds: Collection[str]) -> None:
    """Compile what the cache lacks, and load it all. Raises StoppedError."""
    if STOP.reason:
        return
    if cold := [name for name in builds if any(map(awaits_caching, BUILDS[name].kernels))]:
        _fill_cache(cold)
    warm_up(builds)  # if another process failed, this compiles, and shows any error


if __name__ == "__main__":
    warm_up(sys.argv[2:], sys.argv[1].split(","))
