"""`primeq merge`."""

from typing import Annotated

import typer

from primeq_hpc.cli.options import Folder


def merge(
    folder: Folder,
    fields: Annotated[
        bool, typer.Option("--fields", help="Copy the fields in, so that it stands alone.")
    ] = False,
) -> None:
    """Rebuild results.h5 from the run files."""
    from primeq_hpc.cluster.world import World
    from primeq_hpc.storage.folder import SweepFolder
    from primeq_hpc.sweep import launch

    world = World.join()
    with world.guarded():
        launch.merge(world, world.broadcast(lambda: SweepFolder.existing(folder)), fields=fields)
