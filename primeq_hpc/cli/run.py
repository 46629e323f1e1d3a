"""`primeq run`."""

import math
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
    world_of,
)
from primeq_hpc.errors import InputError
from primeq_hpc.sweep.stopping import Stopper


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not max(1, int(match[1])) <= int(match[2]):
        raise InputError(f"--shard {text}: write I/N, with I from 0 to N-1 or from 1 to N")
    return int(match[1]), int(match[2])


def run(
    context: typer.Context,
    job: JobFile,
    out: Out = None,
    ranks: Ranks = None,
    settings: Settings = None,
    time_limit: TimeLimit = None,
    checkpoint_every: Annotated[
        str, typer.Option(metavar="5m", help="Time between checkpoints of a run.")
    ] = "5m",
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Compute one of N shares, and do not merge.")
    ] = None,
    retry_failed: RetryFailed = False,
    recompute_outdated: Annotated[
        bool,
        typer.Option("--recompute-outdated", help="Replace runs whose results were corrected."),
    ] = False,
    requeue: Requeue = 0,
    _launched: Launched = False,
) -> None:
    """Compute the runs of a job that its folder lacks."""
    stopper = context.obj or Stopper()
    time_limit_s = duration("--time-limit", time_limit) if time_limit else math.inf
    checkpoint_every_s = duration("--checkpoint-every", checkpoint_every)
    share = _shard(shard) if shard else None
    world = world_of(ranks, stopper, is_launched=_launched)

    from primeq_hpc.sweep.launch import Launch, Options

    options = Options(
        job=job,
        out=out,
        settings=settings or [],
        time_limit_s=time_limit_s,
        checkpoint_every_s=checkpoint_every_s,
        shard=share,
        retry_failed=retry_failed,
        recompute_outdated=recompute_outdated,
        max_requeues=requeue,
    )
    status = 0  # of the ranks that leave an error to the first
    with world.guarded():
        status = Launch(world, options, stopper).run()
    raise typer.Exit(status)
