"""`primeq remove`."""

from typing import Annotated

import typer

from primeq_hpc.cli.options import Folder
from primeq_hpc.errors import InputError


def remove(
    folder: Folder,
    run_ids: Annotated[
        list[str] | None, typer.Argument(metavar="[RUN_ID]...", help="The runs to take out.")
    ] = None,
    not_in_job: Annotated[
        bool, typer.Option("--not-in-job", help="Take out all that the latest job does not hold.")
    ] = False,
) -> None:
    """Move runs to set-aside/, and rebuild results.h5 without them."""
    if bool(run_ids) == not_in_job:
        raise InputError("give either the ids of the runs to remove, or --not-in-job")

    from primeq_hpc.storage.folder import SweepFolder
    from primeq_hpc.sweep.removing import remove_runs

    remove_runs(SweepFolder.existing(folder), run_ids or [])
