"""What four probes cost, and what `store` saves."""

import tempfile
import warnings
from pathlib import Path

from benchmarks.costs import BARE_RIDGE, ratios
from benchmarks.figures import show
from primeq_hpc import run_sweep

ROUNDS = 9
PROBES = {f"at_{km}_km": {"x_m": 1000 * km, "height_m": 1500} for km in (0, 15, 30, 60)}


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    print("\nthe bare ridge: median and range")
    show(
        "with four probes ÷ without",
        ratios(BARE_RIDGE | {"probes": PROBES}, BARE_RIDGE, ROUNDS),
        most=1.1,
    )
    for store, most in (("all", None), ("last", None), ("series", 0.5)):
        with tempfile.TemporaryDirectory() as out:
            run_sweep({"parameters": BARE_RIDGE | {"store": store}}, out=out)
            size = sum(path.stat().st_size for path in Path(out).rglob("*.h5"))
        show(f"MB on disk with store: {store}", [size / 1e6], most=most)
