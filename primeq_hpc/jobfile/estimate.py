"""What a sweep will cost, from rates measured on this machine."""

import math
import time
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

from primeq_hpc.config.parameters import Parameters, builds_named_by
from primeq_hpc.config.size import footprint
from primeq_hpc.errors import UnstableRunError
from primeq_hpc.jobfile.job import Run
from primeq_hpc.model.simulation import Simulation, warm_up
from primeq_hpc.output.kind import RunKind

TRIAL_S = 0.3
MAX_TRIALS = 12
MAX_TRIAL_SIDE = 640  # a larger grid costs about the same for each cell


class Cost(NamedTuple):
    """Of one run."""

    seconds: float
    memory_bytes: float
    disk_bytes: float


# Runs of one class cost about the same for each unit of work.
_CostClass = tuple[tuple[str, ...], str, RunKind, int]  # builds, case, kind, and log2 of the cells


def _rate(run: Run) -> float:
    """Seconds for each unit of work, over the start of a run.

    They are seconds of this thread's own CPU time, which other users of the node do not stretch.
    """
    smaller = {name: min(getattr(run.parameters, name), MAX_TRIAL_SIDE) for name in ("nx", "nlev")}
    parameters, before_set_up = run.parameters.model_copy(update=smaller), time.thread_time()
    simulation = Simulation(parameters)
    began = time.thread_time()
    with suppress(UnstableRunError):
        while not simulation.finished and time.thread_time() - began < TRIAL_S:
            simulation.advance(lambda *_: None)
    seconds = time.thread_time() - (before_set_up if simulation.finished else began)
    return seconds / max(1.0, simulation.scheme.work_done)


class Estimate:
    """Gathers runs, and then times the classes that hold the most work for a moment."""

    def __init__(self) -> None:
        self._runs: list[tuple[_CostClass, float, float, float]] = []
        self._work: defaultdict[_CostClass, float] = defaultdict(float)
        self._examples: dict[_CostClass, Run] = {}

    def add(self, run: Run, parameters: Parameters) -> None:
        """Count a run in."""
        kind, memory, disk = footprint(parameters)
        log2_cells = round(math.log2(parameters.nx * parameters.nlev))
        alike = builds_named_by(run.chosen), parameters.case, kind, log2_cells
        self._runs.append((alike, run.work, memory, disk))
        self._work[alike] += run.work
        self._examples[alike] = run

    def costs(self) -> list[Cost]:
        """Each run's, in the order added."""
        timed = sorted(self._work, key=lambda alike: -self._work[alike])[:MAX_TRIALS]
        warm_up({name for builds, _, _, _ in timed for name in builds})
        rates = {alike: _rate(self._examples[alike]) for alike in timed}
        typical = sorted(rates.values())[len(rates) // 2]
        return [Cost(work * rates.get(alike, typical), *size) for alike, work, *size in self._runs]
