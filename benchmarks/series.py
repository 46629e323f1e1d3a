"""What the series of drag, lee wind and rain rate cost with four probes, and what `store` saves."""

import tempfile
import warnings
from pathlib import Path

from benchmarks.figures import show
from benchmarks.release import ours_and_released, ratios
from primeq_hpc import run_sweep

WITHOUT_THE_SERIES = "7e75deb"
ROUNDS = 9
RIDGE = {"case": "ridge"}
PROBES = {f"at_{km}_km": {"x_m": 1000 * km, "height_m": 1500} for km in (0, 15, 30, 60)}


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    print("\nthe default ridge: median and range")
    with ours_and_released(WITHOUT_THE_SERIES) as (ours, without):
        cost = ratios((ours, RIDGE | {"probes": PROBES}), (without, RIDGE), ROUNDS)
        show("with the series and four probes ÷ without", cost, most=1.1)
    for store, most in (("all", None), ("last", None), ("series", 0.5)):
        with tempfile.TemporaryDirectory() as out:
            run_sweep({"parameters": RIDGE | {"store": store}}, out=out)
            size = sum(path.stat().st_size for path in Path(out).rglob("*.h5"))
        show(f"MB on disk with store: {store}", [size / 1e6], most=most)
