"""The program behind `run_sweep`: what `primeq run` does, with its caller for a terminal.

Its arguments are a file with the job and its folder, and the number of ranks yet to be started.
"""

import math
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

from primeq_hpc.cluster.mpirun import hold_mpi, launched, limit_threads, relaunch
from primeq_hpc.errors import InputError, StorageError
from primeq_hpc.sweep.messages import relay, relay_to_caller
from primeq_hpc.sweep.stopping import Stopper

PROGRAM = (sys.executable, "-P", "-m", "primeq_hpc.sweep.child_process")
_STARTED = 0
_IDS_IN_A_LINE = 100  # a launcher may break up a long line


def _stop_when_input_ends() -> None:
    """The caller closes it on an interrupt, and the system does if the caller dies."""
    with suppress(OSError):
        os.read(0, 1)
    os.kill(os.getpid(), signal.SIGINT)


def _launch(request: Path, ranks: int) -> int:
    if ranks > 1:
        if launched()[0] != 1:
            raise InputError("ranks= starts the ranks itself; leave it out under mpirun or srun")
        relaunch(ranks, [*PROGRAM, str(request), str(_STARTED)])
    stopper = Stopper()
    if ranks == 1 or launched()[1] == 0:
        threading.Thread(target=_stop_when_input_ends, daemon=True).start()

    from primeq_hpc.cluster.world import World
    from primeq_hpc.sweep.launch import Launch, Options

    world, status = World() if ranks == 1 else World.join(), 0
    with world.guarded():
        job, out = world.on_first(lambda: pickle.loads(request.read_bytes())) or (Path(), None)
        options = Options(job, out, [], math.inf, retry_failed=False)
        status = (launch := Launch(world, options, stopper)).run()
        if world.rank == 0:
            run_ids = launch.run_ids
            for start in range(0, len(run_ids), _IDS_IN_A_LINE):
                relay("runs", *run_ids[start : start + _IDS_IN_A_LINE])
            relay("status", status)
    return status


def main() -> None:
    """The exit status is that of `primeq run`."""
    limit_threads()
    hold_mpi()
    relay_to_caller()
    try:
        sys.exit(_launch(Path(sys.argv[1]), int(sys.argv[2])))
    except (InputError, StorageError, OSError) as error:
        relay("error", isinstance(error, InputError), str(error))


if __name__ == "__main__":
    main()
