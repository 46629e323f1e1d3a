"""One launch of a sweep, from the job file to results.h5."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from primeq_hpc.cluster.world import World
from primeq_hpc.config.branching import revision_of
from primeq_hpc.config.parameters import builds_named_by
from primeq_hpc.errors import StoppedError, StorageError
from primeq_hpc.formats.cautions import OLD_FAULT, Caution
from primeq_hpc.jobfile.job import Job, Plan, Run
from primeq_hpc.model.commit import commit
from primeq_hpc.model.outcome_cautions import OF_THE_OUTCOME
from primeq_hpc.model.simulation import try_first_steps
from primeq_hpc.model.summary import cautions_in
from primeq_hpc.statuses import DONE, STOPPED
from primeq_hpc.storage.claim import stop_check
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.storage.hdf import DamagedFileError
from primeq_hpc.storage.results import MERGING, stored_cautions, stored_runs
from primeq_hpc.storage.runfile import read_summary
from primeq_hpc.storage.workspace import saved_fraction
from primeq_hpc.sweep.compiling import load_kernels
from primeq_hpc.sweep.dispatch import Dispatcher, Worker
from primeq_hpc.sweep.executor import RunExecutor
from primeq_hpc.sweep.merging import merge
from primeq_hpc.sweep.messages import counted, say, warn
from primeq_hpc.sweep.outline import Outline
from primeq_hpc.sweep.progress import Progress
from primeq_hpc.sweep.shorter_runs import with_shorter_runs
from primeq_hpc.sweep.standing import Standing, remark_on, tell
from primeq_hpc.sweep.stopping import Stopper
from primeq_hpc.sweep.verdict import conclude
from primeq_hpc.sweep.warning import warn_by_cause, warn_of

_PLANNING = "planning"


@dataclass(frozen=True)
class Options:
    """The command line of `primeq run`."""

    job: Path | Job
    out: Path | None
    settings: list[str]
    time_limit_s: float
    retry_failed: bool
    checkpoint_every_s: float = 300.0
    shard: tuple[int, int] | None = None
    recompute_outdated: bool = False
    max_requeues: int = 0


def _cheapest_with_plugins(runs: list[Run]) -> Run | None:
    return min(runs, key=lambda run: run.work) if runs and "plugins" in runs[0].chosen else None


class Launch:
    """Runs on every rank. Only rank 0 reads the job and holds the runs."""

    def __init__(self, world: World, options: Options, stopper: Stopper) -> None:
        self._world, self._options, self._stopper = world, options, stopper
        self._runs: list[Run] = []
        self._missing: list[Run] = []  # of every round so far
        self._later_rounds: Iterator[list[Run]] = iter(())
        self._remark = ""
        self._standing: Standing | None = None  # once the rounds of a target are over
        self._saved_before = 0.0
        self._check_stop = stop_check(stopper.why, _PLANNING)

    def run(self) -> int:
        """Returns the exit status."""
        try:
            return self._run()
        except StoppedError as stop:  # on every rank alike
            if self._world.rank != 0:
                return DONE
            say(f"stopped by {stop} while {stop.phase}. All is saved; launch again to go on")
            # What had a whole launch to itself would not fit in the next one either.
            may_fit = bool(self._missing) or stop.phase not in (MERGING, _PLANNING)
            self._stopper.requeue(self._options.max_requeues, progressed=lambda: may_fit)
            return STOPPED

    @property
    def run_ids(self) -> list[str]:
        """Those of this launch, once it has run. Only rank 0 knows them."""
        return [run.id for run in self._runs]

    def _run(self) -> int:
        world, options = self._world, self._options
        self._stopper.stop_within(options.time_limit_s, world)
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
        with writing_to(folder.path):
            return self._conclude(folder, stopped_by) if world.rank == 0 else DONE

    def _lacks_runs(self, folder: SweepFolder, stopped_by: str) -> bool:
        return bool(stopped_by and self._tally(folder)[None])

    def _next_round(self) -> list[Run]:
        self._missing += (runs := next(self._later_rounds, []))
        return runs

    def _compute(self, runs: list[Run], executor: RunExecutor) -> str:
        """On every rank, with the runs that rank 0 has. Returns why it stopped early, if it did."""
        world = self._world
        builds = world.broadcast(
            lambda: {name for run in runs for name in builds_named_by(run.chosen)}
        )
        world.in_turn(lambda: load_kernels(builds, self._stopper.why))

        if example := world.broadcast(lambda: _cheapest_with_plugins(runs)):
            world.each(lambda: try_first_steps(example.parameters))

        progress = Progress(runs, self._remark)
        dispatcher = Dispatcher(world, runs, progress) if world.rank == 0 else None
        Worker(world, executor, self._stopper, dispatcher).work()
        if dispatcher:
            dispatcher.serve_until_all_have_left()
            progress.clear()

        stopped_by = world.broadcast(lambda: dispatcher.stopped_by if dispatcher else "")
        if isinstance(stopped_by, StorageError):
            raise stopped_by
        return stopped_by

    def _finish(self, folder: SweepFolder) -> None:
        """On every rank, once every run has ended."""
        had_fields = self._world.broadcast(lambda: stored_runs(folder).has_fields)
        merge(self._world, folder, fields=had_fields, why_stop=self._stopper.why)
        self._world.on_first(lambda: warn_by_cause(self._of_outcomes(folder)))

    def _of_outcomes(self, folder: SweepFolder) -> list[tuple[str, Caution]]:
        """The cautions that only the results of this launch's runs could show, in their order."""
        places = {run.id: place for place, run in enumerate(self._runs)}
        found = [
            (run_id, caution)
            for run_id, caution in stored_cautions(folder)
            if run_id in places and caution.cause in OF_THE_OUTCOME
        ]
        return sorted(found, key=lambda each: places[each[0]])

    def _prepare(self) -> SweepFolder:
        options = self._options
        job = options.job if isinstance(options.job, Job) else Job(options.job, options.settings)
        folder = self._choose(job, SweepFolder(options.out or job.default_folder))
        with writing_to(folder.path):
            self._saved_before = self._saved(folder)
        say(
            f"{job.name}: {counted(len(self._runs), 'run')}, {len(self._missing):,} to compute "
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
        outline = Outline.of(job, folder, self._check_stop)
        self._runs = outline.share(job, self._options.shard)
        warn_of(Plan(self._runs, [], outline.notices), self._check_stop)
        with writing_to(folder.path):
            folder.take_over(run.id for run in self._runs)
            missing = self._find_missing(self._runs, folder)
            self._missing = with_shorter_runs(missing, folder, outline.runs, self._check_stop)
            outline.store(job, folder, self._stopper.why)
        return folder

    def _rounds(self, job: Job, folder: SweepFolder) -> Iterator[list[Run]]:
        """The runs that this launch lacks of each round. A shard takes no more than one round."""
        from primeq_hpc.sweep.rounds import Rounds  # it needs SciPy and pandas, on one rank

        plan, shard = job.plan(lambda *_: self._check_stop()), self._options.shard
        rounds = Rounds(job, plan, folder)
        warn_of(plan, self._check_stop)
        while rounds.new_runs:
            share = rounds.share(shard)
            self._runs += share
            folder.take_over(run.id for run in share)
            missing = self._find_missing(share, folder)
            if missing or not rounds.has_ended:
                planned = [run.id for run in rounds.runs]
                missing = with_shorter_runs(missing, folder, planned, self._check_stop)
                rounds.store(self._stopper.why)
                tell(rounds.standing)
                say(f"round {rounds.number} adds {counted(len(rounds.new_runs), 'run')}")
                self._remark = remark_on(rounds.standing)
                yield missing
            rounds.advance()
        rounds.store(self._stopper.why)
        self._standing = rounds.standing
        tell(rounds.standing)

    def _find_missing(self, runs: list[Run], folder: SweepFolder) -> list[Run]:
        ended, options = folder.ended(), self._options
        missing, outdated, wrong = [], 0, 0
        for run in runs:
            if run.id in ended:
                self._check_stop()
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
                        outdated, wrong = outdated + is_old, wrong + is_wrong
                        continue
            missing.append(run)
        if outdated:
            warn(
                f"another revision of the numerics made {counted(outdated, 'run')} here; the "
                "analysis keeps revisions apart, and --recompute-outdated replaces them"
            )
        if wrong:
            warn(
                f"{counted(wrong, 'run')} here may be wrong, since an earlier release misread some "
                "soundings and terrain; --recompute-outdated replaces them"
            )
        return missing

    def _tally(self, folder: SweepFolder) -> Counter[str | None]:
        ended = folder.ended()
        return Counter(ended.get(run.id) for run in self._runs)

    def _saved(self, folder: SweepFolder) -> float:
        """How many of this launch's runs are on the disk, counting a checkpoint as a fraction."""
        begun, ended = folder.begun(run.id for run in self._missing), folder.ended()
        unfinished = [run.id for run in self._missing if run.id not in ended]
        fractions = [saved_fraction(begun[run_id]) for run_id in unfinished if run_id in begun]
        return len(self._missing) - len(unfinished) + sum(fractions)

    def _conclude(self, folder: SweepFolder, stopped_by: str) -> int:
        cause = f"stopped by {stopped_by}" if stopped_by else "stopped"
        if (status := conclude(folder, self._tally(folder), self._standing, cause)) == STOPPED:
            self._stopper.requeue(
                self._options.max_requeues,
                progressed=lambda: self._saved(folder) > self._saved_before,
            )
        return status
