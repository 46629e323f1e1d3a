"""`primeq run`."""

import re
from typing import Annotated

import typer

from primeq_hpc.cli.options import JobFile, Out, Settings
from primeq_hpc.cli.ranks import (
    Launched,
    Ranks,
    Requeue,
    RetryFailed,
    TimeLimit,
    duration,
    start_again_on,
)
from primeq_hpc.errors import InputError
from primeq_hpc.sweep.session import launch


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
    time_limit_s = duration("--time-limit", time_limit)
    checkpoint_every_s = duration("--checkpoint-every", checkpoint_every)
    share = _shard(shard) if shard else None
    start_again_on(ranks, is_launched=_launched)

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
