"""The bare ridge with the manual's multiplicative noise, beside the same run without it."""

import tempfile
from pathlib import Path

from benchmarks.costs import BARE_RIDGE, ratios
from benchmarks.figures import show
from tests.plugins.support import of_the_manual

RUNS = {
    "split steps": BARE_RIDGE,
    "explicit steps": {**BARE_RIDGE, "stepping": "explicit", "t_end_s": 3000},
}


def main() -> None:
    print("\nthe bare ridge with gusts.py ÷ without it: median and range of 5")
    with tempfile.TemporaryDirectory() as scratch:
        plugin = {"plugins": str(of_the_manual(Path(scratch))[0]), "gain": 0.01}
        for name, run in RUNS.items():
            show(name, ratios(run | plugin, run, 5))
