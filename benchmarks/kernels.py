"""The cost of a cell, against PyMPDATA and against merely streaming the fields.

All contestants take turns in each round, so that a slow spell of the machine hits them alike.
"""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from PyMPDATA import Options, ScalarField, Solver, Stepper, VectorField
from PyMPDATA.boundary_conditions import Periodic

from benchmarks.figures import show
from primeq_hpc import simulate
from primeq_hpc.arrays import Array
from primeq_hpc.schemes import SCHEMES
from primeq_hpc.simd.cache import cpu_name
from primeq_hpc.simd.lanes import aligned_zeros

SIDE = 200
ROUNDS = 7

# Does some work, and returns the number of updates of a cell in it.
Contestant = Callable[[], float]


def ours(**parameters: Any) -> Contestant:
    def run() -> float:
        result = simulate(**parameters)
        return float(result.steps * SCHEMES[result.scheme].stages * result.nx * result.nlev)

    return run


def donor_cell(**shape: Any) -> Contestant:
    options, edges = Options(n_iters=1), (Periodic(), Periodic())
    field = 1 + np.random.default_rng(0).random((SIDE, SIDE))
    wind = np.full((SIDE + 1, SIDE), 0.25), np.full((SIDE, SIDE + 1), 0.125)
    solver = Solver(
        stepper=Stepper(options=options, n_threads=1, **shape),
        advectee=ScalarField(field, options.n_halo, edges),
        advector=VectorField(wind, options.n_halo, edges),
    )

    def run() -> float:
        solver.advance(n_steps=8000)
        return 8000.0 * SIDE**2

    return run


@numba.njit
def _stream(state: Array, stage: Array, passes: int) -> None:
    for _ in range(passes):
        for i in range(len(state)):
            stage[i] = state[i] + 0.5 * stage[i]


def streaming() -> Contestant:
    """The least that a stage does: read three fields of the state and of a stage, write three."""
    state, stage = (aligned_zeros(3 * SIDE**2 // 8).ravel() + 1 for _ in range(2))

    def run() -> float:
        _stream(state, stage, 8000)
        return 8000.0 * SIDE**2

    return run


def nanoseconds(contestant: Contestant) -> float:
    began = time.perf_counter()
    updates = contestant()
    return 1e9 * (time.perf_counter() - began) / updates


def has_avx512() -> bool:
    return bool(binding.get_host_cpu_features().get("avx512f"))


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    contestants = {
        "PyMPDATA, any grid": donor_cell(n_dims=2),
        "PyMPDATA, compiled for this grid": donor_cell(grid=(SIDE, SIDE)),
        "streaming": streaming(),
        "paper 200": ours(t_end_s=2000),
        "paper 50": ours(resolution=50, t_end_s=20_000),
        "paper 632": ours(resolution=632, dt_s=0.15, t_end_s=108),
        "paper 100": ours(resolution=100, t_end_s=6000),
        "paper 100, noise": ours(resolution=100, t_end_s=6000, sigma=5),
        "conservative 200": ours(scheme="conservative", t_end_s=1500),
    }
    rounds = [
        {name: nanoseconds(run) for name, run in contestants.items()} for _ in range(ROUNDS + 1)
    ]
    cost = {name: np.array([row[name] for row in rounds[1:]]) for name in contestants}
    print(f"\nns for a cell and stage on one core of {cpu_name()}: median and range of {ROUNDS}")
    for name, samples in cost.items():
        show(name, samples)
    peer = min((cost[name] for name in cost if name.startswith("PyMPDATA")), key=np.median)
    print("\nratios within each round")
    show("paper ÷ the faster PyMPDATA", cost["paper 200"] / peer, most=1.1 if has_avx512() else 1.7)
    show("conservative ÷ the faster PyMPDATA", cost["conservative 200"] / peer, most=4)
    show("paper ÷ streaming", cost["paper 200"] / cost["streaming"])
    show("paper, noise ÷ none at 100 × 100", cost["paper 100, noise"] / cost["paper 100"], most=1.1)
    for side in (50, 632):
        show(
            f"paper, {side} × {side} ÷ 200 × 200",
            cost[f"paper {side}"] / cost["paper 200"],
            most=1.6,
        )
    whole = [[simulate(scheme=scheme).wall_s for scheme in SCHEMES] for _ in range(2)]
    for scheme, seconds in zip(SCHEMES, np.transpose(whole), strict=True):
        show(f"the paper's mountain run with scheme {scheme}, s", seconds)
    show("conservative ÷ paper", [second / first for first, second in whole], most=2)
