"""What driving a `Model` by hand costs, on the default ridge."""

import itertools
import pickle
import time
import warnings
from collections.abc import Callable
from functools import partial

from benchmarks.figures import show
from primeq_hpc import Model

ROUNDS, PIECES = 5, 100


def seconds(work: Callable[[], object], times: int = 1) -> float:
    began = time.process_time()
    for _ in range(times):
        work()
    return (time.process_time() - began) / times


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    print("\na model in memory, on the default ridge with noise: median and range")
    model = Model(case="ridge", sigma=0.01)
    model.advance(3600)
    span, state = 20_000, model.get_state()
    pieces, steps = [], []
    for _ in range(ROUNDS):
        whole, broken = model.copy(), model.copy()
        in_one = seconds(partial(whole.advance, span))
        pieces.append(PIECES * seconds(partial(broken.advance, span / PIECES), PIECES) / in_one)
        steps.append(in_one / (whole.scheme.steps - model.scheme.steps))
    show(f"advance in {PIECES} pieces that miss the samples ÷ in one", pieces, most=1.1)

    states = itertools.cycle([state + 1e-9, state])
    for name, work in {
        "get_state": model.get_state,
        "set_state": lambda: model.set_state(next(states)),
        "copy": model.copy,
        "copy with a seed": partial(model.copy, 1),
        "pickling and loading": lambda: pickle.loads(pickle.dumps(model)),
    }.items():
        work()
        show(f"{name}, in steps", (seconds(work, 10) / step for step in steps))
