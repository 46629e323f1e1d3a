"""One launch of a sweep, from the job file to results.h5."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from primeq_hpc.cluster.world import World
from primeq_hpc.config.branching import revision_of
from primeq_hpc.config.cases import had_earlier_defaults
from primeq_hpc.config.parameters import builds_named_by
from primeq_hpc.errors import DamagedFileError, StorageError
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.formats.migration import OLD_FAULT
from primeq_hpc.formats.run_file import cautions_in, read_summary
from primeq_hpc.jobfile.job import Job, Run
from primeq_hpc.model.commit import commit
from primeq_hpc.model.simulation import try_first_steps
from primeq_hpc.statuses import DONE
from primeq_hpc.stop import MERGING, PLANNING, STOP
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.storage.results import stored_cautions, stored_runs
from primeq_hpc.storage.workspace import saved_fraction
from primeq_hpc.sweep.compiling import load_kernels
from primeq_hpc.sweep.dispatch import Dispatcher, Worker
from primeq_hpc.sweep.executor import RunExecutor
from primeq_hpc.sweep.merging import merge
from primeq_hpc.sweep.messages import say, warn
from primeq_hpc.sweep.outline import Outline
from primeq_hpc.sweep.progress import Progress
from primeq_hpc.sweep.session import conclude
from primeq_hpc.sweep.shorter_runs import finished_runs, with_shorter_runs
from primeq_hpc.sweep.standing import Standing, remark_on, tell
from primeq_hpc.sweep.warning import warn_by_cause, warn_of
from primeq_hpc.wording import counted


@dataclass(frozen=True)
class Options:
    """What the command line of `primeq run` asks of a sweep."""

    job: Callable[[], Job]  # which only rank 0 calls
    out: Path | None
    retry_failed: bool = False
    checkpoint_every_s: float = 300.0
    shard: tuple[int, int] | None = None
    recompute_outdated: bool = False


def _cheapest_with_plugins(runs: list[Run]) -> Run | None:
    return min(runs, key=lambda run: run.work) if runs and "plugins" in runs[0].chosen else None


def _tell_of_earlier_defaults(folder: SweepFolder) -> None:
    others = folder.ended().keys() - (planned := set(folder.planned()))
    rows = finished_runs(folder, planned) if others else ()
    if count := sum(row["run_id"] in others and had_earlier_defaults(row) for row in rows):
        say(
            f"The folder has {counted(count, 'run')} from earlier defaults, which stay as they are "
            "and are neither reused for this job nor pooled with it."
        )


class Launch:
    """Computes what a job's folder lacks. Only rank 0 reads the job and holds the runs."""

    def __init__(self, options: Options) -> None:
        self._options, self._world = options, World()
        self.runs: list[Run] = []  # of this launch, which only rank 0 comes to know
        self._missing: list[Run] = []  # of every round so far
        self._later_rounds: Iterator[list[Run]] = iter(())
        self._remark = ""
        self._told: set[str] = set()  # the causes of the cautions that were shown beforehand
        self._standing: Standing | None = None  # once the rounds of a target are over
        self._saved_before = self._saved_after = 0.0

    def has_progressed(self, phase: str) -> bool:
        """What had a whole launch to itself would not fit in the next one either."""
        if phase:
            return bool(self._missing) or phase not in (MERGING, PLANNING)
        return self._saved_after > self._saved_before

    def run(self, world: World) -> int:
        self._world, options = world, self._options
        folder = world.broadcast(self._prepare)
        source = world.broadcast(commit)  # so that only one rank asks git
        executor = RunExecutor(folder, options.checkpoint_every_s, world.library, warn, source)
        runs = list(self._missing)
        while True:
            stopped_by = self._compute(runs, executor)
            with writing_to(folder.path):
                is_cut_short = world.broadcast(partial(self._lacks_runs, folder, stopped_by))
                if options.shard or is_cut_short:
                    break
                runs = world.on_first(self._next_round) or []
                if not world.broadcast(partial(bool, runs)):
                    self._finish(folder)
                    break
        if world.rank != 0:
            return DONE
        with writing_to(folder.path):
            self._saved_after = self._saved(folder) if stopped_by else 0.0
            cause = f"stopped by {stopped_by}" if stopped_by else "stopped"
            return conclude(folder.path, self._statuses(folder), self._standing, cause)

    def _lacks_runs(self, folder: SweepFolder, stopped_by: str) -> bool:
        return bool(stopped_by) and None in self._statuses(folder)

    def _next_round(self) -> list[Run]:
        with STOP.phase(PLANNING):
            self._missing += (runs := next(self._later_rounds, []))
        return runs

    def _compute(self, runs: list[Run], executor: RunExecutor) -> str:
        """On every rank, with the runs that rank 0 has. Returns why it stopped early, if it did."""
        world = self._world
        builds = world.broadcast(
            lambda: {name for run in runs for name in builds_named_by(run.chosen)}
        )
        world.in_turn(lambda: load_kernels(builds))

        if example := world.broadcast(lambda: _cheapest_with_plugins(runs)):
            world.each(lambda: try_first_steps(example.parameters))

        progress = Progress(runs, self._remark)
        dispatcher = Dispatcher(world, runs, progress) if world.rank == 0 else None
        Worker(world, executor, dispatcher).work()
        if dispatcher:
            dispatcher.serve_until_all_have_left()
            progress.display.clear()

        stopped_by = world.broadcast(lambda: dispatcher.stopped_by if dispatcher else "")
        if isinstance(stopped_by, StorageError):
            raise stopped_by
        return stopped_by

    def _finish(self, folder: SweepFolder) -> None:
        """On every rank, once every run has ended."""
        had_fields = self._world.broadcast(lambda: stored_runs(folder).has_fields)
        merge(self._world, folder, fields=had_fields)
        self._world.on_first(lambda: warn_by_cause(self._untold_cautions(folder)))

    def _untold_cautions(self, folder: SweepFolder) -> list[tuple[str, Caution]]:
        """The stored cautions of this launch's runs that its plan did not show."""
        stored = stored_cautions(folder)
        found = ((run.id, caution) for run in self.runs for caution in stored.get(run.id, ()))
        return [(run_id, caution) for run_id, caution in found if caution.cause not in self._told]

    def _prepare(self) -> SweepFolder:
        options = self._options
        with STOP.phase(PLANNING):
            job = options.job()
            folder = self._choose(job, SweepFolder(options.out or job.default_folder))
        with writing_to(folder.path):
            self._saved_before = self._saved(folder)
            if self._missing:
                _tell_of_earlier_defaults(folder)
        say(
            f"{job.name}: {counted(len(self.runs), 'run')}, {len(self._missing):,} to compute "
            f"on {counted(self._world.size, 'rank')}, into {folder.path}"
        )
        return folder

    def _choose(self, job: Job, folder: SweepFolder) -> SweepFolder:
        """Settle which runs this launch has and lacks. Returns the folder to compute them into."""
        if job.target:
            self._later_rounds = self._rounds(job, folder)
            with writing_to(folder.path):
                self._next_round()
            return folder
        outline = Outline.of(job, folder)
        self.runs = outline.share(job, self._options.shard)
        self._told = warn_of(self.runs, outline.notices)
        with writing_to(folder.path):
            folder.take_over(run.id for run in self.runs)
            missing = self._find_missing(self.runs, folder)
            self._missing = with_shorter_runs(missing, folder, outline.runs)
            outline.store(job, folder)
        return folder

    def _rounds(self, job: Job, folder: SweepFolder) -> Iterator[list[Run]]:
        """The runs that this launch lacks of each round. A shard takes no more than one round."""
        from primeq_hpc.sweep.rounds import Rounds  # it needs SciPy and pandas, on one rank

        plan, shard = job.plan(), self._options.shard
        rounds = Rounds(job, plan, folder)
        self._told = warn_of(plan.runs, plan.notices)
        while rounds.new_runs:
            share = rounds.share(shard)
            self.runs += share
            folder.take_over(run.id for run in share)
            missing = self._find_missing(share, folder)
            if missing or not rounds.has_ended:
                planned = [run.id for run in rounds.runs]
                missing = with_shorter_runs(missing, folder, planned)
                rounds.store()
                tell(rounds.standing)
                say(f"round {rounds.number} adds {counted(len(rounds.new_runs), 'run')}")
                self._remark = remark_on(rounds.standing)
                yield missing
            rounds.advance()
        rounds.store()
        self._standing = rounds.standing
        tell(rounds.standing)

    def _find_missing(self, runs: list[Run], folder: SweepFolder) -> list[Run]:
        ended, options = folder.ended(), self._options
        missing, outdated = [], 0
        for run in runs:
            if run.id in ended:
                STOP.check()
                path = folder.file_of(run.id, ended[run.id])
                try:
                    summary = read_summary(path)
                except DamagedFileError as error:
                    warn(f"{error}; it is now {folder.set_aside(path)}, and is computed again")
                    if (failure := folder.file_of(run.id, "failed")).exists():  # it would count now
                        folder.set_aside(failure)
                else:
                    is_old = summary["revision"] != revision_of(run.parameters)
                    is_wrong = OLD_FAULT in cautions_in(summary)
                    if summary["status"] == "failed" and options.retry_failed:
                        path.unlink(missing_ok=True)
                    elif (is_old or is_wrong) and options.recompute_outdated:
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

    def _statuses(self, folder: SweepFolder) -> list[str | None]:
        ended = folder.ended()
        return [ended.get(run.id) for run in self.runs]

    def _saved(self, folder: SweepFolder) -> float:
        """How many of this launch's runs are on the disk, counting a checkpoint as a fraction."""
        begun, ended = folder.begun(run.id for run in self._missing), folder.ended()
        unfinished = [run.id for run in self._missing if run.id not in ended]
        fractions = [saved_fraction(begun[run_id]) for run_id in unfinished if run_id in begun]
        return len(self._missing) - len(unfinished) + sum(fractions)
