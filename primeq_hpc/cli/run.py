"""The commands that launch ranks: `primeq run`, `verify` and `merge`."""

import math
import re
import sys
from typing import Annotated

import typer

from primeq_hpc.cli.analyze import opened
from primeq_hpc.cli.options import Folder, JobFile, Out, Settings
from primeq_hpc.cluster.durations import parse_duration
from primeq_hpc.cluster.mpirun import PRIMEQ, start_ranks
from primeq_hpc.errors import InputError
from primeq_hpc.statuses import STOPPED
from primeq_hpc.sweep.messages import say
from primeq_hpc.sweep.session import launch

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


def _duration(option: str, text: str | None) -> float:
    """An option's value in seconds; infinite if it is not given."""
    try:
        return parse_duration(text) if text is not None else math.inf
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _start_again_on(ranks: int | None, *, is_launched: bool) -> None:
    """Become the launcher of this same command on several ranks, unless that has been done."""
    if not is_launched:
        start_ranks(ranks, [*PRIMEQ, *sys.argv[1:], "--launched"], "-n")


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not max(1, int(match[1])) <= int(match[2]):
        raise InputError(f"--shard {text}: write I/N, with I from 0 to N-1 or from 1 to N")
    return int(match[1]), int(match[2])


def run(
    job: JobFile,
    out: Out = None,
    ranks: Ranks = None,
    settings: Settings = None,
    time_limit: TimeLimit = None,
    checkpoint_every: Annotated[
        str, typer.Option(metavar="5m", help="Time between checkpoints of a run.")
    ] = "5m",
    shard: Annotated[
        str | None,
        typer.Option(metavar="I/N", help="Compute share I, from 0 or 1, and do not merge."),
    ] = None,
    retry_failed: RetryFailed = False,
    recompute_outdated: Annotated[
        bool,
        typer.Option("--recompute-outdated", help="Replace runs whose numerics were revised."),
    ] = False,
    requeue: Requeue = 0,
    _launched: Launched = False,
) -> None:
    """Compute the runs of a job that its folder lacks."""
    time_limit_s = _duration("--time-limit", time_limit)
    checkpoint_every_s = _duration("--checkpoint-every", checkpoint_every)
    share = _shard(shard) if shard else None
    _start_again_on(ranks, is_launched=_launched)

    from primeq_hpc.jobfile.job import Job
    from primeq_hpc.sweep.launch import Launch, Options

    options = Options(
        lambda: Job(job, settings or []),
        out,
        retry_failed=retry_failed,
        checkpoint_every_s=checkpoint_every_s,
        shard=share,
        recompute_outdated=recompute_outdated,
    )
    status = launch(Launch(options), alone=ranks == 1, time_limit_s=time_limit_s, requeues=requeue)
    raise typer.Exit(status)


def verify(
    job: JobFile,
    out: Out = None,
    ranks: Ranks = None,
    run_ids: Annotated[
        list[str] | None,
        typer.Option("--run", metavar="ID", help="A run to verify [default: up to three]."),
    ] = None,
    settings: Settings = None,
    time_limit: TimeLimit = None,
    retry_failed: RetryFailed = False,
    _launched: Launched = False,
) -> None:
    """Measure how far the answers move with the grid, step, domain, lid, duration and seed."""
    time_limit_s = _duration("--time-limit", time_limit)
    _start_again_on(ranks, is_launched=_launched)

    from primeq_hpc.jobfile.job import Job
    from primeq_hpc.sweep.launch import Options
    from primeq_hpc.sweep.verification import Verification

    options = Options(lambda: Job(job, settings or []), out, retry_failed)
    verification = Verification(options, run_ids or [])
    status = launch(verification, alone=ranks == 1, time_limit_s=time_limit_s)
    if verification.folder and status != STOPPED:
        from primeq_analysis.report.terminal import budget_text

        with opened(verification.folder) as (sweep, _, _):
            say(budget_text(sweep, [run.id for run in verification.verified]))
    raise typer.Exit(status)


def merge(
    folder: Folder,
    fields: Annotated[
        bool, typer.Option("--fields", help="Copy the fields in, so that it stands alone.")
    ] = False,
    time_limit: TimeLimit = None,
    requeue: Requeue = 0,
) -> None:
    """Rebuild results.h5 from the run files."""
    time_limit_s = _duration("--time-limit", time_limit)

    from primeq_hpc.sweep.merging import MergeOnly

    raise typer.Exit(launch(MergeOnly(folder, fields), time_limit_s=time_limit_s, requeues=requeue))
