"""One launch of `primeq verify`: a few of a job's runs, each with its variants."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from primeq_hpc.config.branching import revision_of
from primeq_hpc.config.cautions.wave import Wave
from primeq_hpc.config.variants import variants_of
from primeq_hpc.errors import DamagedFileError, InputError
from primeq_hpc.formats import FORMAT_VERSION
from primeq_hpc.formats.json_files import read_json
from primeq_hpc.formats.overwriting import moved_text
from primeq_hpc.formats.run_file import open_run, summary_in
from primeq_hpc.jobfile.estimate import Estimate
from primeq_hpc.jobfile.job import Job, Run
from primeq_hpc.output.measures import DRAG
from primeq_hpc.schemes import scheme_of
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.sweep.launch import Launch, Options
from primeq_hpc.sweep.messages import clock, say, warn
from primeq_hpc.sweep.outline import store_plan
from primeq_hpc.sweep.warning import warn_of
from primeq_hpc.wording import counted

_NUMERICAL = ("nx", "nlev", "refinement", "dt_s", "courant", "step_divisor", "seed")
_MOST_CANDIDATES = 300


def _named(runs: list[Run], names: Sequence[str], job: Job) -> Iterator[Run]:
    for name in names:
        found = [run for run in runs if run.id.startswith(name)]
        if len(found) != 1:
            problem = f"{len(found):,} runs whose ids begin so" if found else "no such run"
            raise InputError(f"--run {name}: {job.path} has {problem}; `primeq plan` lists its ids")
        yield found[0]


def _representative(runs: list[Run]) -> list[Run]:
    """The lowest, the middle and the highest Nh/U, each on its finest grid and its first seed."""
    finest: dict[tuple[tuple[str, Any], ...], Run] = {}
    for run in runs:
        physics = tuple([item for item in run.chosen.items() if item[0] not in _NUMERICAL])
        if run.work > finest.setdefault(physics, run).work:
            finest[physics] = run
    candidates = list(finest.values())[:: len(finest) // _MOST_CANDIDATES + 1]
    waves = {run.id: Wave(run.parameters) for run in candidates}
    candidates = [run for run in candidates if waves[run.id].has_mountain] or candidates
    candidates.sort(key=lambda run: round(waves[run.id].nh_over_u, 6))
    return [candidates[i] for i in sorted({0, len(candidates) // 2, len(candidates) - 1})]


def _known_variants(folder: SweepFolder) -> dict[str, Any]:
    """Those of earlier launches. A damaged list is set aside, and its runs are still reused."""
    try:
        return read_json(folder.variants, lambda content: dict(content["runs"])) or {}
    except DamagedFileError:
        warn(moved_text([folder.set_aside(folder.variants, keep_name=True)], folder.path))
        return {}


def _is_older(run: Run, folder: SweepFolder) -> bool:
    """Whether the folder's file of a run is too old to compare with those that are made today.

    The means of a run that an earlier release stored or began rest on its stored fields.
    """
    if not (path := folder.file_of(run.id)).exists():
        return False
    with open_run(path) as file:
        is_revised = summary_in(file, path)["revision"] != revision_of(run.parameters)
        return is_revised or DRAG.name not in file or math.isnan(file[DRAG.name][0])


def _state_the_cost(verified: list[Run], missing: list[Run]) -> None:
    estimate = Estimate()
    for run in missing:
        estimate.add(run, run.parameters)
    costs = estimate.costs() if missing else []
    seconds, disk = sum(cost.seconds for cost in costs), sum(cost.disk_bytes for cost in costs)
    say(f"verifying {' '.join(run.id for run in verified)}")
    say(
        f"cost: {counted(len(missing), 'run')}, about {seconds / 3600:.2g} core-hours "
        f"({clock(seconds)} on one core) and {disk / 1e6:,.0f} MB"
    )


class Verification(Launch):
    """Computes into the folder's `verify/`, and then moves in whatever the folder's job holds."""

    def __init__(self, options: Options, run_ids: Sequence[str]) -> None:
        super().__init__(options)
        self._named = run_ids
        self._of_the_job: list[str] = []
        self._moved: list[str] = []
        # Only the first rank comes to know these.
        self.folder: Path | None = None
        self.verified: list[Run] = []

    def _choose(self, job: Job, folder: SweepFolder) -> SweepFolder:
        plan = job.plan()
        named = {run.id: run for run in _named(plan.runs, self._named, job)}
        if any(run.parameters.is_manufactured for run in list(named.values()) or plan.runs[:1]):
            raise InputError(
                f"{job.path}: a manufactured case has no drag or rain to verify; its errors are "
                "known exactly, and `primeq analyze` gives their orders"
            )
        physical = [run for run in plan.runs if "manufactured" not in run.chosen.get("case", "")]
        self.verified = list(named.values()) or _representative(physical)
        self._told = warn_of(self.verified, plan.notices)
        needed, listed = self._with_variants()
        with writing_to(folder.path):
            self._of_the_job, is_empty = folder.planned(), not folder.ended()
            if is_empty and not self._of_the_job:  # a folder that has a job keeps it
                self._of_the_job = [run.id for run in plan.runs]
                store_plan(job, folder, self._of_the_job)
            if is_empty:  # the budget is shown from a sweep, which needs a run
                self._of_the_job += [run.id for run in self.verified]
            lacking = {run.id for run in self._find_missing(needed, folder)}
            self.runs = [run for run in needed if run.id in lacking or _is_older(run, folder)]
            made = folder.verification
            for run in self.runs:
                with suppress(DamagedFileError):  # `_find_missing` names it and sets it aside
                    if _is_older(run, made):
                        made.set_aside(made.file_of(run.id))
            self._missing = self._find_missing(self.runs, made)
            listed = _known_variants(folder) | listed
            content = json.dumps({"format_version": FORMAT_VERSION, "runs": listed}, indent=1)
            folder.store({folder.variants: content.encode()})
        self.folder = folder.path
        _state_the_cost(self.verified, self._missing)
        return made

    def _with_variants(self) -> tuple[list[Run], dict[str, Any]]:
        """Every run that is needed, and each verified run's variants as they are stored."""
        needed = {run.id: run for run in self.verified}
        listed: dict[str, Any] = {run.id: {} for run in self.verified}
        for run in self.verified:
            for source, (parameters, change, against) in variants_of(run.parameters).items():
                run_id = parameters.run_id() if parameters else ""
                listed[run.id][source] = {"run_id": run_id, "change": change, "against": against}
                if parameters:
                    work = scheme_of(parameters).work(parameters)
                    needed[run_id] = Run(run_id, parameters.chosen(), work)
        return list(needed.values()), listed

    def _finish(self, folder: SweepFolder) -> None:
        sweep = SweepFolder(folder.path.parent)

        def take_over() -> int:
            with writing_to(sweep.path):
                self._moved = sweep.take_over(dict.fromkeys(self._of_the_job))
                folder.tidy()
                sweep.tidy()
            return len(self._moved)

        if self._world.broadcast(take_over):
            super()._finish(sweep)

    def _statuses(self, folder: SweepFolder) -> list[str | None]:
        of_the_sweep = SweepFolder(folder.path.parent).ended()
        ended = {run: of_the_sweep[run] for run in self._moved} | folder.ended()
        return [ended.get(run.id) for run in self.runs]
