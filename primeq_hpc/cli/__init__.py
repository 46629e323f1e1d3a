"""The `primeq` command. Each command imports what it needs, so that --help is quick."""

import sys

from primeq_hpc.cluster.mpirun import hold_mpi, launched, limit_threads
from primeq_hpc.errors import InputError, StorageError
from primeq_hpc.sweep.stopping import Stopper

BAD_INPUT = 2


def main() -> None:
    """Run a command, and turn the errors that a user can mend into one line."""
    is_launch = sys.argv[1:2] in (["run"], ["verify"])
    stopper = Stopper() if is_launch else None  # before anything slow
    limit_threads()
    hold_mpi()
    from primeq_hpc.cli.app import app

    try:
        app(prog_name="primeq", obj=stopper)
    except (InputError, StorageError, OSError) as error:
        if launched()[1] == 0:  # every rank has the same error
            print(f"error: {error}", file=sys.stderr)
            sys.exit(BAD_INPUT)
