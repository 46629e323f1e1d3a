"""`primeq merge`."""

from typing import Annotated

import typer

from primeq_hpc.cli.options import Folder
from primeq_hpc.cli.ranks import Requeue, TimeLimit, duration
from primeq_hpc.sweep.session import launch


def merge(
    folder: Folder,
    fields: Annotated[
        bool, typer.Option("--fields", help="Copy the fields in, so that it stands alone.")
    ] = False,
    time_limit: TimeLimit = None,
    requeue: Requeue = 0,
) -> None:
    """Rebuild results.h5 from the run files."""
    time_limit_s = duration("--time-limit", time_limit)

    from primeq_hpc.sweep.merging import MergeOnly

    raise typer.Exit(launch(MergeOnly(folder, fields), time_limit_s=time_limit_s, requeues=requeue))
