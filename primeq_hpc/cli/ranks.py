"""What `primeq run`, `verify` and `merge` share."""

import math
import sys
from typing import Annotated

import typer

from primeq_hpc.cluster.durations import parse_duration
from primeq_hpc.cluster.mpirun import PRIMEQ
from primeq_hpc.errors import InputError
from primeq_hpc.sweep.session import start_ranks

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


def duration(option: str, text: str | None) -> float:
    """An option's value in seconds; infinite if it is not given."""
    try:
        return parse_duration(text) if text is not None else math.inf
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def start_again_on(ranks: int | None, *, is_launched: bool) -> None:
    """Become the launcher of this same command on several ranks, unless that has been done."""
    if not is_launched:
        start_ranks(ranks, [*PRIMEQ, *sys.argv[1:], "--launched"], "-n")
