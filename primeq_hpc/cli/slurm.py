"""`primeq slurm`."""

from typing import TYPE_CHECKING, Annotated

import typer

from primeq_hpc.cli.options import JobFile, Out, Settings
from primeq_hpc.statuses import STOPPED, TARGET_NOT_MET
from primeq_hpc.sweep.messages import say
from primeq_hpc.sweep.standing import missed, tell

if TYPE_CHECKING:
    from primeq_hpc.jobfile.job import Job
    from primeq_hpc.storage.folder import SweepFolder


def _round_to_queue(job: "Job", folder: "SweepFolder", after_round: int) -> int | None:
    """For a job with a target. None ends the chain in which each merge queues the next array."""
    from primeq_hpc.storage.folder import writing_to
    from primeq_hpc.sweep.rounds import Rounds
    from primeq_hpc.sweep.warning import warn_of

    rounds = Rounds(job, plan := job.plan(), folder)
    with writing_to(folder.path):
        while job.batch.shards and rounds.new_runs and rounds.has_ended:
            rounds.advance()
    if not after_round:
        warn_of(plan.runs, plan.notices)
        return rounds.number
    with writing_to(folder.path):
        rounds.store()
    tell(rounds.standing)
    if missed(rounds.standing):
        raise typer.Exit(TARGET_NOT_MET)
    if rounds.new_runs and rounds.number <= after_round:
        say(f"round {rounds.number} was cancelled or cut short; submit the job again to go on")
        raise typer.Exit(STOPPED)
    return rounds.number if rounds.new_runs else None


def slurm(
    job: JobFile,
    submit: Annotated[bool, typer.Option("--submit", help="Queue it with sbatch.")] = False,
    out: Out = None,
    settings: Settings = None,
    after_round: Annotated[int, typer.Option(hidden=True)] = 0,
) -> None:
    """Print a batch script made from the job's `slurm:` section."""
    from primeq_hpc.jobfile.job import Job
    from primeq_hpc.storage.folder import SweepFolder, writing_to
    from primeq_hpc.sweep.outline import MOST_RUNS_PLANNED_ANEW, Outline
    from primeq_hpc.sweep.warning import warn_of

    checked = Job(job, settings or [])
    folder = SweepFolder(out or checked.default_folder)
    number = _round_to_queue(checked, folder, after_round) if checked.target else 0
    if number is None:
        return
    script = checked.batch.script(job, folder.path, settings or [], number)
    if not checked.target:
        outline = Outline.of(checked, folder)
        warn_of(outline.share(checked, None), outline.notices)
        # The plan of a large job is stored, so that its shards need not each work it out.
        if submit and len(checked.points) > MOST_RUNS_PLANNED_ANEW:
            with writing_to(folder.path):
                outline.store(checked, folder)
    say(checked.batch.submit(script, folder.path, number) if submit else script.rstrip())
