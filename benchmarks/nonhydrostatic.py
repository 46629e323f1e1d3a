"""`hydrostatic: false` beside split steps on the same grid, and its growth with the grid."""

import time
import warnings

from benchmarks.costs import bytes_for_a_cell, ratios
from benchmarks.figures import show
from tests.support import start
from tests.validation.lee_wave_cases import SHEAR

# CM1's grid for this case, with few samples, so that the flow alone sets the steps.
TRAPPED_SHEAR = SHEAR | {"length_m": 240_000, "nx": 480, "nlev": 112, "series_every_s": 600}
FULL = TRAPPED_SHEAR | {"hydrostatic": False}
TEN_TIMES = {
    "ten times the columns": {"nx": 4800, "nlev": 112},
    "five times the columns, twice the levels": {"nx": 2400, "nlev": 224},
    "3.2 times both": {"nx": 1518, "nlev": 354},
}
ROUNDS = 7


def seconds_for_a_cell_and_step(given: dict) -> float:
    simulation = start(**given | {"t_end_s": 1e6, "series_every_s": 1e5, "fields_every_s": 1e6})
    scheme = simulation.scheme
    scheme.advance(1e6)
    steps, began = scheme.steps, time.perf_counter()
    scheme.advance(1e6)
    return (time.perf_counter() - began) / ((scheme.steps - steps) * given["nx"] * given["nlev"])


def main() -> None:
    warnings.simplefilter("ignore")
    print(f"\nhydrostatic: false on trapped-shear: median and range of {ROUNDS}")
    show("÷ split steps", ratios(FULL, TRAPPED_SHEAR, ROUNDS), most=2.5)
    print("for a cell and step, at ten times the cells ÷ at 480 × 112")
    for name, grid in TEN_TIMES.items():
        times = [
            seconds_for_a_cell_and_step(FULL | grid) / seconds_for_a_cell_and_step(FULL)
            for _ in range(ROUNDS)
        ]
        show(f"time, {name}", times, most=1.5)
        show(f"memory, {name}", [bytes_for_a_cell(FULL | grid) / bytes_for_a_cell(FULL)], most=1.5)
