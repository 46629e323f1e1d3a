"""`primeq slurm`."""

from typing import Annotated

import typer

from primeq_hpc.cli.options import JobFile, Out, Settings
from primeq_hpc.sweep.messages import say


def slurm(
    job: JobFile,
    submit: Annotated[bool, typer.Option("--submit", help="Queue it with sbatch.")] = False,
    out: Out = None,
    settings: Settings = None,
) -> None:
    """Print a batch script made from the job's `slurm:` section."""
    from primeq_hpc.jobfile.job import Job, Plan
    from primeq_hpc.storage.folder import SweepFolder, writing_to
    from primeq_hpc.sweep.outline import MOST_RUNS_PLANNED_ANEW, Outline
    from primeq_hpc.sweep.warning import warn_of

    checked = Job(job, settings or [])
    folder = SweepFolder(out or checked.default_folder)
    outline = Outline.of(checked, folder, lambda: None)
    warn_of(Plan(outline.share(checked, None), [], outline.notices))
    script = checked.batch.script(job, folder.path, settings or [])
    if submit and len(checked.points) > MOST_RUNS_PLANNED_ANEW:
        with writing_to(folder.path):
            outline.store(checked, folder)
    say(checked.batch.submit(script, folder.path) if submit else script.rstrip())
