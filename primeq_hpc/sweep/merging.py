"""Rebuilding results.h5, at the end of a launch or as a launch of its own."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path

from primeq_hpc.cluster.world import World
from primeq_hpc.errors import StoppedError
from primeq_hpc.statuses import DONE, STOPPED
from primeq_hpc.storage.claim import WAITING, WhyStop
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.storage.hdf import HAS_PARALLEL_HDF5
from primeq_hpc.storage.results import Merge
from primeq_hpc.sweep.messages import counted, say, warn
from primeq_hpc.sweep.stopping import Stopper
from primeq_hpc.sweep.verdict import conclude


def merge(
    world: World,
    folder: SweepFolder,
    *,
    fields: bool,
    why_stop: WhyStop,
    removed: Collection[str] = (),
) -> None:
    """Rebuild results.h5, on every rank if h5py can do that."""
    is_parallel = world.gather(lambda: HAS_PARALLEL_HDF5)
    together = world.broadcast(lambda: all(is_parallel) and world.size > 1)
    team = world if together else World()
    write = Merge(folder, team, fields=fields, warn=warn, why_stop=why_stop, removed=removed).write
    with writing_to(folder.path):
        count = write() if together else world.broadcast(write)
        world.on_first(folder.tidy)
    if world.rank == 0:
        how = "by one rank, serially"
        if together:
            how = f"by {world.size} ranks through the mpio driver"
        say(f"{folder.results}: {counted(count, 'run')}, written {how}")


def _verdict(folder: SweepFolder) -> int:
    """On the latest job, or on every run if the folder has no plan."""
    with writing_to(folder.path):
        ended, plan = folder.ended(), folder.stored_plan()
    tally = Counter(ended.get(run_id) for run_id in plan.get("runs", ended))
    return conclude(folder, tally, plan.get("target"), "the job is unfinished")


def merge_only(world: World, path: Path, stopper: Stopper, *, fields: bool, requeues: int) -> int:
    """`primeq merge`. Returns the exit status."""
    try:
        with writing_to(path):
            folder = world.broadcast(lambda: SweepFolder.existing(path))
        merge(world, folder, fields=fields, why_stop=stopper.why)
        return world.on_first(lambda: _verdict(folder)) or DONE
    except StoppedError as stop:  # on every rank alike
        if world.rank == 0:
            say(f"stopped by {stop} while {stop.phase}. Nothing is lost; merge again")
            # A merge that had a whole launch to itself would not fit in the next one either.
            was_waiting = stop.phase == WAITING
            stopper.requeue(requeues, progressed=lambda: was_waiting)
            return STOPPED
    return DONE
