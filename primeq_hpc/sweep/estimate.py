"""What a sweep will cost, from rates measured on this machine."""

import math
import time
from typing import NamedTuple

from primeq_hpc.errors import UnstableRunError
from primeq_hpc.parameters import Parameters, complete
from primeq_hpc.simulation import Simulation, warm_up
from primeq_hpc.sweep.job import Run
from primeq_hpc.validation import memory_bytes, output_bytes

TRIAL_S = 0.3
MAX_TRIALS = 12
MAX_TRIAL_SIDE = 640  # a larger grid costs about the same for each cell


class Cost(NamedTuple):
    """Of one run."""

    seconds: float
    memory_bytes: float
    disk_bytes: float


def _kind(parameters: Parameters) -> tuple[object, ...]:
    """Runs of one kind cost about the same for each unit of work."""
    size = round(math.log2(parameters.nx * parameters.nlev))
    return parameters.scheme, parameters.case, size, parameters.sigma > 0, parameters.moisture


def _rate(run: Run) -> float:
    """Seconds for each unit of work, over the start of a run."""
    smaller = {name: min(getattr(run.parameters, name), MAX_TRIAL_SIDE) for name in ("nx", "nlev")}
    simulation = Simulation(complete(run.chosen | smaller))
    began = time.perf_counter()
    try:
        while not simulation.finished and time.perf_counter() - began < TRIAL_S:
            simulation.advance(lambda *_: None)
    except UnstableRunError:
        pass
    seconds = simulation.wall_s if simulation.finished else time.perf_counter() - began
    return seconds / max(1.0, simulation.scheme.work_done)


def costs(runs: list[Run]) -> list[Cost]:
    """Each run's cost. The kinds of run that hold the most work are timed for a moment."""
    kinds, sizes = [], []
    work: dict[tuple[object, ...], float] = {}
    examples = {}
    for run in runs:
        parameters = run.parameters
        kinds.append(kind := _kind(parameters))
        sizes.append((memory_bytes(parameters), output_bytes(parameters)))
        work[kind], examples[kind] = work.get(kind, 0.0) + run.work, run
    timed = sorted(work, key=lambda kind: -work[kind])[:MAX_TRIALS]
    warm_up({str(kind[0]) for kind in timed})
    rates = {kind: _rate(examples[kind]) for kind in timed}
    typical = sorted(rates.values())[len(rates) // 2]
    return [
        Cost(run.work * rates.get(kind, typical), *size)
        for run, kind, size in zip(runs, kinds, sizes, strict=True)
    ]
