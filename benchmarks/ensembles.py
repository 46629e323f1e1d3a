"""What smooth noise adds to a run's time, and what multilevel sampling saves."""

import resource
import tempfile
import warnings
from typing import Any

from benchmarks.costs import BARE_RIDGE
from benchmarks.figures import show
from primeq_hpc import run_sweep, simulate

ROUNDS = 9
NOISE = {"noise_radius_m": 6000, "noise_depth_m": 1500, "noise_time_s": 600}
STORM = NOISE | {
    **BARE_RIDGE,
    "mountain_height_m": 400,
    "mountain_width_m": 10_000,
    "length_m": 120_000,
    "t_end_s": 14_400,
    "sigma": 0.05,
    "noise_west_m": 15_000,
    "noise_east_m": 45_000,
    "noise_top_m": 3000,
    "series_every_s": 400,
    "fields_every_s": 14_400,
    "store": "series",
}
GRIDS = {"nx": [30, 60, 120], "nlev": [30, 60, 120]}
UNTIL = {"quantity": "rain_total_kg_per_m", "margin": "1%"}


def _noise_cost(label: str, calm: dict[str, Any], **strengths: float) -> None:
    """The noise is weak, so that the flow takes the same steps."""
    simulate(**calm)
    pairs = [(simulate(**calm, **NOISE, **strengths), simulate(**calm)) for _ in range(ROUNDS)]
    show(f"{label}: noisy ÷ calm time", [a.wall_s / b.wall_s for a, b in pairs], most=1.15)
    show("    noisy ÷ calm steps", [pairs[0][0].steps / pairs[0][1].steps])


def _cpu_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _sampled(grids: dict[str, list[int]], *, multilevel: bool) -> float:
    """The CPU time of the whole launch, with its start, its decisions and its files."""
    seed = {"until": UNTIL, "at_most": 5000, "multilevel": multilevel}
    with tempfile.TemporaryDirectory() as out:
        before = _cpu_seconds()
        sweep = run_sweep({"parameters": STORM, "sweep": {"zip": grids, "seed": seed}}, out=out)
        seconds = _cpu_seconds() - before
        print(sweep.multilevel(UNTIL["quantity"]).iloc[0].to_string())
    return seconds


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    print("\nsmooth noise: median and range")
    region = {"noise_west_m": 288_000, "noise_east_m": 480_000, "noise_top_m": 2000}
    ridge: dict[str, Any] = BARE_RIDGE | region | {"series_every_s": 210}
    _noise_cost("the bare ridge", ridge, sigma=0.01)
    _noise_cost("the same with noise on T too", ridge, sigma=0.01, sigma_temperature=0.001)
    _noise_cost("the dry ridge", ridge | {"moisture": False}, sigma=0.01)
    _noise_cost("with explicit steps", ridge | {"stepping": "explicit"}, sigma=0.01)
    print("\nmean rain to 1%")
    multilevel = _sampled(GRIDS, multilevel=True)
    plain = _sampled({name: cells[-1:] for name, cells in GRIDS.items()}, multilevel=False)
    show("CPU seconds, plain on the finest grid", [plain])
    show("multilevel ÷ plain", [multilevel / plain], most=0.2)
