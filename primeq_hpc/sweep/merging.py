"""Rebuilding results.h5, at the end of a launch or as a launch of its own."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from primeq_hpc.cluster.world import World
from primeq_hpc.formats.hdf import HAS_PARALLEL_HDF5
from primeq_hpc.statuses import DONE
from primeq_hpc.stop import WAITING
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.storage.results import Merge
from primeq_hpc.sweep.messages import say, warn
from primeq_hpc.sweep.session import conclude
from primeq_hpc.wording import counted


def merge(
    world: World, folder: SweepFolder, *, fields: bool, removed: Collection[str] = ()
) -> None:
    """Rebuild results.h5, on every rank if h5py can do that."""
    is_parallel = world.gather(lambda: HAS_PARALLEL_HDF5)
    together = world.broadcast(lambda: all(is_parallel) and world.size > 1)
    team = world if together else World()
    write = Merge(folder, team, fields=fields, warn=warn, removed=removed).write
    with writing_to(folder.path):
        count = write() if together else world.broadcast(write)
        world.on_first(folder.tidy)
    if world.rank == 0:
        how = f"{world.size} ranks through the mpio driver" if together else "one rank, serially"
        say(f"{folder.results}: {counted(count, 'run')}, written by {how}")


@dataclass
class MergeOnly:
    """`primeq merge`."""

    path: Path
    fields: bool

    def run(self, world: World) -> int:
        with writing_to(self.path):
            folder = world.broadcast(lambda: SweepFolder.existing(self.path))
        merge(world, folder, fields=self.fields)
        return world.on_first(lambda: self._verdict(folder)) or DONE

    def _verdict(self, folder: SweepFolder) -> int:
        """On the latest job, or on every run if the folder has no plan."""
        with writing_to(self.path):
            ended, plan = folder.ended(), folder.stored_plan()
        statuses = map(ended.get, plan.get("runs", ended))
        return conclude(self.path, statuses, plan.get("target"), "the job is unfinished")

    def has_progressed(self, phase: str) -> bool:
        """A merge that had a whole launch to itself would not fit in the next one either."""
        return phase == WAITING
