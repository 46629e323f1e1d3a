"""`primeq merge`."""

import math
from typing import Annotated

import typer

from primeq_hpc.cli.options import Folder
from primeq_hpc.cli.ranks import Requeue, TimeLimit, duration
from primeq_hpc.sweep.stopping import Stopper


def merge(
    context: typer.Context,
    folder: Folder,
    fields: Annotated[
        bool, typer.Option("--fields", help="Copy the fields in, so that it stands alone.")
    ] = False,
    time_limit: TimeLimit = None,
    requeue: Requeue = 0,
) -> None:
    """Rebuild results.h5 from the run files."""
    stopper = context.obj or Stopper()
    time_limit_s = duration("--time-limit", time_limit) if time_limit else math.inf

    from primeq_hpc.cluster.world import World
    from primeq_hpc.sweep.merging import merge_only

    world = World.join()
    status = 0  # of the ranks that leave an error to the first
    with world.guarded():
        stopper.stop_within(time_limit_s, world)
        status = merge_only(world, folder, stopper, fields=fields, requeues=requeue)
    raise typer.Exit(status)
