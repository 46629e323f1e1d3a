"""The program behind `run_sweep`: what `primeq run` does, with its caller for a terminal.

Its arguments are a file with the job, the sweep's folder, and the number of ranks to start.
"""

import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

from primeq_hpc.cluster.mpirun import hold_mpi, launched, limit_threads, start_ranks
from primeq_hpc.errors import InputError, StorageError
from primeq_hpc.sweep import messages
from primeq_hpc.sweep.messages import relay
from primeq_hpc.sweep.session import catch_stops, launch

PROGRAM = (sys.executable, "-P", "-m", "primeq_hpc.sweep.child_process")
_IDS_IN_A_LINE = 100  # a launcher may break up a long line


def _stop_when_input_ends() -> None:
    """The caller closes it on an interrupt, and the system does if the caller dies."""
    with suppress(OSError):
        os.read(0, 1)
    os.kill(os.getpid(), signal.SIGINT)


def _launch(request: str, out: str, ranks: int) -> int:
    start_ranks(ranks, [*PROGRAM, request, out, "0"], "ranks=")
    catch_stops()
    if is_first := ranks == 1 or launched()[1] == 0:
        threading.Thread(target=_stop_when_input_ends, daemon=True).start()

    from primeq_hpc.sweep.launch import Launch, Options

    work = Launch(Options(lambda: pickle.loads(Path(request).read_bytes()), Path(out)))
    status, run_ids = launch(work, alone=ranks == 1), [run.id for run in work.runs]
    if is_first:
        for start in range(0, len(run_ids), _IDS_IN_A_LINE):
            relay("runs", *run_ids[start : start + _IDS_IN_A_LINE])
        relay("status", status)
    return status


if __name__ == "__main__":
    limit_threads()
    hold_mpi()
    messages.is_relayed = True
    try:
        sys.exit(_launch(sys.argv[1], sys.argv[2], int(sys.argv[3])))
    except (InputError, StorageError, OSError) as error:
        relay("error", isinstance(error, InputError), str(error))
