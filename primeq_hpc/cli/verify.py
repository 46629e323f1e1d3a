"""`primeq verify`."""

from pathlib import Path
from typing import Annotated

import typer

from primeq_hpc.cli.options import JobFile, Out, Settings
from primeq_hpc.cli.ranks import Launched, Ranks, RetryFailed, TimeLimit, duration, start_again_on
from primeq_hpc.statuses import STOPPED
from primeq_hpc.sweep.messages import say
from primeq_hpc.sweep.session import launch


def _print_budget(folder: Path, run_ids: list[str]) -> None:
    from primeq_analysis.report.terminal import budget_text
    from primeq_hpc.cli.opening import opened

    with opened(folder, None) as (sweep, _, _):
        say(budget_text(sweep, run_ids))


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
    time_limit_s = duration("--time-limit", time_limit)
    start_again_on(ranks, is_launched=_launched)

    from primeq_hpc.jobfile.job import Job
    from primeq_hpc.sweep.launch import Options
    from primeq_hpc.sweep.verification import Verification

    options = Options(lambda: Job(job, settings or []), out, retry_failed)
    verification = Verification(options, run_ids or [])
    status = launch(verification, alone=ranks == 1, time_limit_s=time_limit_s)
    if verification.folder and status != STOPPED:
        _print_budget(verification.folder, [run.id for run in verification.verified])
    raise typer.Exit(status)
