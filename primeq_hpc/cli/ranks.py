"""What `primeq run`, `verify` and `merge` share."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from primeq_hpc.cluster.durations import parse_duration
from primeq_hpc.cluster.mpirun import PRIMEQ, launched, relaunch
from primeq_hpc.errors import InputError
from primeq_hpc.sweep.stopping import Stopper

if TYPE_CHECKING:
    from primeq_hpc.cluster.world import World

Ranks = Annotated[
    int | None, typer.Option("-n", metavar="RANKS", min=1, help="Start this many MPI ranks.")
]
TimeLimit = Annotated[
    str | None, typer.Option(metavar="90m", help="Save and stop within this time.")
]
RetryFailed = Annotated[bool, typer.Option("--retry-failed", help="Compute failed runs again.")]
Requeue = Annotated[
    int, typer.Option(metavar="N", min=0, help="Requeue the SLURM job up to N times.")
]
Launched = Annotated[bool, typer.Option("--launched", hidden=True)]


def duration(option: str, text: str) -> float:
    """An option's value in seconds."""
    try:
        return parse_duration(text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def world_of(ranks: int | None, stopper: Stopper, *, is_launched: bool) -> "World":
    """This process among its ranks. If they have yet to be started, it becomes their launcher."""
    if ranks and ranks > 1 and not is_launched and not stopper.reason:
        if launched()[0] != 1:
            raise InputError("-n starts the ranks itself; leave it out under mpirun or srun")
        relaunch(ranks, [*PRIMEQ, *sys.argv[1:], "--launched"])

    from primeq_hpc.cluster.world import World

    return World() if ranks == 1 else World.join()
