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
    from primeq_hpc.jobfile.job import Job
    from primeq_hpc.sweep.warning import warn_of

    checked = Job(job, settings or [])
    warn_of(checked.plan())
    folder = out or checked.default_folder
    script = checked.batch.script(job, folder, settings or [])
    say(checked.batch.submit(script, folder) if submit else script.rstrip())
