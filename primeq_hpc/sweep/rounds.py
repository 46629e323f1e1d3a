"""The rounds in which a job with a target adds seeds.

A round's seeds follow from the results of the rounds before it, and from nothing else. So no state
is kept: every launch goes through the finished rounds again, and comes to the same runs.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from primeq_analysis import AnalysisError
from primeq_analysis.estimators.margins import ENOUGH_ALIKE
from primeq_analysis.estimators.sampling import next_seeds, seeds_for
from primeq_analysis.reader import SweepFiles
from primeq_analysis.run_means import set_spinup
from primeq_analysis.tables.groups import swept_parameters
from primeq_analysis.tables.multilevel import GridSeeds
from primeq_analysis.tables.quantities import Quantity, quantity_named
from primeq_hpc.errors import StorageError
from primeq_hpc.jobfile.job import Job, Plan, Run
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.outline import shard_of, store_plan, work_of
from primeq_hpc.sweep.set_ups import SetUp, seeded, set_ups_of
from primeq_hpc.sweep.standing import MET, NO_VALUE, NOT_MET, UNDER_WAY

# A test of the series, such as that for a trend, can rule out a sound set-up by chance. So one
# without values gets this many seeds before it is given up.
_SEEDS_FOR_NO_VALUE = 32
# Seeds seldom fail at random, so the mean of the others is biased by more than its margin shows.
_MOST_SHARE_WITHOUT_A_VALUE = 0.1


class Rounds:
    """It begins at round 1, and `advance` takes it on once that round's runs have ended."""

    def __init__(self, job: Job, plan: Plan, folder: SweepFolder) -> None:
        assert job.target
        self.target, self._job, self._folder = job.target, job, folder
        self._set_ups = set_ups_of(plan, self.target)
        self._runs: list[list[list[Run]]] = [[[] for _ in each.grids] for each in self._set_ups]
        self._standing: list[dict[str, Any]] = []
        self._files: SweepFiles | None = None
        self.number = 1
        # Those that this round adds; none once the rounds are over.
        self.new_runs = list(self._add([each.first_seeds(self.target) for each in self._set_ups]))

    def _add(self, seeds: list[list[int]]) -> Iterator[Run]:
        for set_up, grids, counts in zip(self._set_ups, self._runs, seeds, strict=True):
            for first, runs, count in zip(set_up.grids, grids, counts, strict=True):
                runs += (new := [seeded(first, seed) for seed in range(len(runs), count)])
                yield from new

    @property
    def runs(self) -> list[Run]:
        """Those of this round and of all before it."""
        return [run for grids in self._runs for runs in grids for run in runs]

    def share(self, shard: tuple[int, int] | None) -> list[Run]:
        """One shard's part of this round, or all of it."""
        runs = self.new_runs
        return [runs[place] for place in shard_of(work_of(runs), *shard)] if shard else runs

    @property
    def has_ended(self) -> bool:
        """Whether every run of this round is done or has failed."""
        return self._folder.ended().keys() >= {run.id for run in self.new_runs}

    def _read(self) -> tuple[Quantity, dict[str, Any]]:
        """The quantity, and each run's row of the run table. Other runs have no say in either."""
        wanted = {run.id for run in self.runs}
        if not (self._files and wanted <= set(self._files.table.run_id)):
            self._files = SweepFiles(self._folder.path)
            set_spinup(self._files, self._job.spinup_s)
        table = self._files.table[self._files.table.run_id.isin(wanted)].sort_values("seed")
        if lost := wanted.difference(table.run_id):
            raise AnalysisError(f"the file of run {min(lost)} is damaged or gone")
        name, rows = self.target.quantity, {str(row.run_id): row for row in table.itertuples()}
        if name not in table and name.partition(".")[0] not in self._files.catalogue.series:
            return Quantity(name), rows
        swept, spinup_s = swept_parameters(table), self.target.spinup_s
        return quantity_named(name, self._files, table, swept, spinup_s), rows

    def _assess(
        self, set_up: SetUp, found: GridSeeds, seeds: list[int]
    ) -> tuple[list[int], dict[str, Any]]:
        """The seeds that it should have after the next round, and its entry in plan.json."""
        target, (value, margin, cautious_margin) = self.target, found.mean
        following, wanted, needed = np.array(seeds), target.wanted(value), math.nan
        outcome = MET if margin <= wanted else NO_VALUE if math.isnan(cautious_margin) else NOT_MET
        if outcome == NO_VALUE and set_up.is_noisy:
            following = np.maximum(seeds, min(_SEEDS_FOR_NO_VALUE, target.at_most, 2 * seeds[-1]))
        elif set_up.is_noisy:
            costs, have = np.array(set_up.costs)[found.used], following[found.used].tolist()
            following[found.used] = next_seeds(found.values, have, costs, wanted, target.at_most)
            if outcome == NOT_MET:
                likely = seeds_for(found.values, costs, wanted) if margin > 0 else ENOUGH_ALIKE
                needed = max(likely, have[0] + 1)
        counts = found.seeds_on_each_grid
        lacking = max((1 - counts[grid] / seeds[grid] for grid in found.used), default=0.0)
        if outcome != NO_VALUE and round(lacking, 9) > _MOST_SHARE_WITHOUT_A_VALUE:
            outcome, needed = NOT_MET, math.nan
        if following.tolist() != seeds:
            outcome = UNDER_WAY
        numbers = {"value": value, "margin": margin, "wanted": wanted, "seeds_needed": needed}
        entry: dict[str, Any] = {"run_id": set_up.grids[-1].id, "label": set_up.label}
        entry |= {"quantity": target.quantity, "outcome": outcome}
        entry |= {"note": "; ".join(found.notes()), "seeds": counts}
        for name, number in numbers.items():
            entry[name] = number if math.isfinite(number) else None  # JSON has no NaN
        return following.tolist(), entry

    def advance(self) -> None:
        """Assess every set-up, and go on to the next round, which may have no runs."""
        try:
            quantity, rows = self._read()
        except AnalysisError as error:
            problem = f"round {self.number} cannot be assessed: {error}"
            advice = "launch again, without --shard, to compute it anew"
            raise StorageError(f"{problem}; {advice}") from None
        self._standing, seeds = [], []
        for set_up, grids in zip(self._set_ups, self._runs, strict=True):
            found = GridSeeds(quantity, [[rows[run.id] for run in runs] for runs in grids])
            following, entry = self._assess(set_up, found, [len(runs) for runs in grids])
            seeds.append(following)
            self._standing.append(entry)
        self.new_runs = list(self._add(seeds))
        self.number += bool(self.new_runs)

    @property
    def standing(self) -> dict[str, Any]:
        """The entry `target` of plan.json; docs/files.md describes it."""
        target = self.target
        return {
            "aim": str(target),
            "is_relative": target.is_relative,
            "at_most": target.at_most,
            "multilevel": target.multilevel,
            "round": self.number,
            "is_over": not self.new_runs,
            "set_ups": self._standing,
        }

    def store(self) -> None:
        """Write plan.json and the job's inputs."""
        run_ids = [run.id for run in self.runs]
        store_plan(self._job, self._folder, run_ids, target=self.standing)
