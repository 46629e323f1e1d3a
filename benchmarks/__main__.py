"""Measures the figures of docs/performance.md."""

import argparse
import importlib
from pathlib import Path

from primeq_hpc.cluster.mpirun import limit_threads

limit_threads()
SECTIONS = [
    "cm1",
    "ensembles",
    "friction",
    "kernels",
    "merge",
    "model",
    "nonhydrostatic",
    "plugins",
    "readers",
    "series",
    "storms",
    "sweeps",
]
parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
parser.add_argument("--cm1", type=Path, help="a serial CM1 program")
parser.add_argument("--cases", type=Path, help="the folder with a folder for each of CM1's cases")
options = parser.parse_args()
if unknown := set(options.sections) - set(SECTIONS):
    parser.error(f"there is no section {min(unknown)}; choose from {', '.join(SECTIONS)}")
for section in options.sections or SECTIONS:
    arguments = (options.cm1, options.cases) if section == "cm1" else ()
    importlib.import_module(f"benchmarks.{section}").main(*arguments)
