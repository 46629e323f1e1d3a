"""One launch of a sweep, from the job file to results.h5."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from primeq_hpc.errors import StorageError
from primeq_hpc.parameters import Parameters
from primeq_hpc.schemes import SCHEMES
from primeq_hpc.simulation import warm_up
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.storage.hdf import HAS_PARALLEL_HDF5, DamagedFileError
from primeq_hpc.storage.results import Merge, stored_runs
from primeq_hpc.storage.runfile import read_summary
from primeq_hpc.storage.workspace import saved_fraction
from primeq_hpc.sweep import slurm
from primeq_hpc.sweep.compute import Computer
from primeq_hpc.sweep.dispatch import Dispatcher, Worker
from primeq_hpc.sweep.job import Job, Run
from primeq_hpc.sweep.messages import counted, say, warn, warn_of
from primeq_hpc.sweep.progress import Progress
from primeq_hpc.sweep.stopping import Stopper
from primeq_hpc.sweep.world import World

DONE, SOME_FAILED, STOPPED = 0, 1, 75


@dataclass(frozen=True)
class Options:
    """The command line of `primeq run`."""

    job: Path
    out: Path | None
    settings: list[str]
    time_limit_s: float
    checkpoint_every_s: float
    shard: tuple[int, int] | None
    retry_failed: bool
    recompute_outdated: bool
    max_requeues: int


def shard_of(runs: list[Run], index: int, shards: int) -> list[Run]:
    """Runs dealt out longest first, there and back, so that shards are about equal."""
    ordered = sorted(runs, key=lambda run: -run.work)
    seats = (index % shards, 2 * shards - 1 - index % shards)
    return [run for number, run in enumerate(ordered) if number % (2 * shards) in seats]


def merge(world: World, folder: SweepFolder, *, fields: bool) -> None:
    """Rebuild results.h5, on every rank if h5py can do that."""
    together = all(world.collect(lambda: HAS_PARALLEL_HDF5)) and world.size > 1
    with writing_to(folder.path):
        if together:
            count = Merge(folder, world, fields=fields, warn=warn).write()
        else:
            count = world.share(Merge(folder, World(), fields=fields, warn=warn).write)
        world.share(folder.tidy)
    if world.rank == 0:
        how = (
            f"by {world.size} ranks through the mpio driver"
            if together
            else "by one rank, serially"
        )
        say(f"{folder.results}: {counted(count, 'run')}, written {how}")


class Launch:
    """Runs on every rank. Only rank 0 reads the job and holds the runs."""

    def __init__(self, world: World, options: Options, stopper: Stopper) -> None:
        self._world, self._options, self._stopper = world, options, stopper
        self._runs: list[Run] = []
        self._missing: list[Run] = []
        self._saved_before = 0.0

    def run(self) -> int:
        """Returns the exit status."""
        world, options = self._world, self._options
        folder, schemes = world.share(self._prepare)
        computer = Computer(folder, options.checkpoint_every_s, world.library, warn)
        world.in_turn(lambda: None if self._stopper.reason else warm_up(schemes))

        progress = Progress(self._missing)
        dispatcher = Dispatcher(world, self._missing, progress) if world.rank == 0 else None
        Worker(world, computer, self._stopper, dispatcher).work()
        if dispatcher:
            dispatcher.see_everyone_off()
            progress.clear()

        stopped_by = world.share(lambda: dispatcher.stopped_by if dispatcher else "")
        if isinstance(stopped_by, StorageError):
            raise stopped_by
        if not (options.shard or (stopped_by and world.share(lambda: self._tally(folder)[None]))):
            merge(world, folder, fields=world.share(lambda: stored_runs(folder)[1]))
        return self._conclude(folder, stopped_by) if dispatcher else DONE

    def _prepare(self) -> tuple[SweepFolder, set[str]]:
        options = self._options
        job = Job(options.job, options.settings)
        plan = job.plan()
        warn_of(plan.cautions)
        folder = SweepFolder(options.out or job.default_folder)
        self._runs = shard_of(plan.runs, *options.shard) if options.shard else plan.runs
        with writing_to(folder.path):
            self._missing = self._find_missing(folder)
            folder.describe([run.id for run in plan.runs], job.inputs(folder.path / "inputs"))
        self._saved_before = self._saved(folder)
        self._stopper.stop_within(options.time_limit_s, slurm.seconds_left())
        say(
            f"{job.name}: {counted(len(self._runs), 'run')}, {len(self._missing):,} to compute "
            f"on {counted(self._world.size, 'rank')}, into {folder.path}"
        )
        default = Parameters.model_fields["scheme"].default
        return folder, {run.chosen.get("scheme", default) for run in self._missing}

    def _find_missing(self, folder: SweepFolder) -> list[Run]:
        ended, options = folder.ended(), self._options
        missing, outdated = [], 0
        for run in self._runs:
            if run.id in ended:
                path = folder.file_of(run.id, ended[run.id])
                try:
                    summary = read_summary(path)
                except DamagedFileError as error:
                    warn(f"{error}; it is now {folder.set_aside(path)}, and is computed again")
                else:
                    is_old = summary["revision"] != SCHEMES[run.parameters.scheme].revision
                    if summary["status"] == "failed" and options.retry_failed:
                        path.unlink(missing_ok=True)
                    elif is_old and options.recompute_outdated:
                        folder.set_aside(path)
                    else:
                        outdated += is_old
                        continue
            missing.append(run)
        if outdated:
            warn(
                f"another revision of the numerics made {counted(outdated, 'run')} here; the "
                "analysis keeps revisions apart, and --recompute-outdated replaces them"
            )
        return missing

    def _tally(self, folder: SweepFolder) -> Counter[str | None]:
        ended = folder.ended()
        return Counter(ended.get(run.id) for run in self._runs)

    def _saved(self, folder: SweepFolder) -> float:
        """How many of this launch's runs are on the disk, counting a checkpoint as a fraction."""
        begun, ended = folder.begun(), folder.ended()
        return sum(
            1 if run.id in ended else saved_fraction(begun[run.id]) if run.id in begun else 0
            for run in self._missing
        )

    def _conclude(self, folder: SweepFolder, stopped_by: str) -> int:
        tally = self._tally(folder)
        counts = f"{tally['done']:,} done, {tally['failed']:,} failed"
        if tally[None]:
            cause = f"stopped by {stopped_by}" if stopped_by else "stopped"
            say(f"{cause}: {counts}, {tally[None]:,} to go. All is saved; launch again to go on")
            if self._options.max_requeues and self._stopper.ran_out_of_time():
                progressed = self._saved(folder) > self._saved_before
                say(slurm.requeue(self._options.max_requeues, progressed=progressed))
            return STOPPED
        say(counts + (f"; `primeq status {folder.path}` says why" if tally["failed"] else ""))
        return SOME_FAILED if tally["failed"] else DONE
