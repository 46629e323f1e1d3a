"""The time of whole runs, taken in turn on one core, and their memory."""

import os
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from primeq_hpc import simulate
from primeq_hpc.model.simulation import Simulation
from tests import support


@contextmanager
def on_one_core() -> Iterator[None]:
    """It holds for child processes too."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


# Nine hours over the usual ridge with the simplest physics, which take about a second.
BARE_RIDGE: dict[str, Any] = {"case": "ridge", "hydrostatic": True, "roughness_m": 0}
BARE_RIDGE |= {"coriolis_per_s": 0, "top_hpa": 9.23, "sponge_base_hpa": 193, "t_end_s": 32_400}


def timed(parameters: dict[str, Any]) -> tuple[float, xr.Dataset]:
    """The seconds that a run takes, with its set-up and its sampling, and the run."""
    with warnings.catch_warnings(action="ignore"):
        began = time.perf_counter()
        run = simulate(**parameters)
        return time.perf_counter() - began, run


def ratios(first: dict[str, Any], second: dict[str, Any], rounds: int) -> list[float]:
    """The first's time over the second's. Each round is ABBA, which cancels a steady drift."""
    for parameters in (first, second):  # to compile
        timed(parameters | {"t_end_s": 1})
    with on_one_core():
        turns = (first, second, second, first)
        times = np.array([[timed(run)[0] for run in turns] for _ in range(rounds)])
    return list((times[:, 0] + times[:, 3]) / (times[:, 1] + times[:, 2]))


def bytes_for_a_cell(given: dict[str, Any]) -> float:
    """At the peak of setting a run up and taking a step."""
    parameters = support.parameters(**given)
    tracemalloc.start()
    Simulation(parameters).scheme.advance(1.0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / (parameters.nx * parameters.nlev)
