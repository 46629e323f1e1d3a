"""Measures the figures of docs/performance.md."""

import argparse
import importlib
import os
from pathlib import Path

from llvmlite.binding import get_host_cpu_features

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
    "release",
    "series",
    "storms",
    "sweeps",
]
parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
parser.add_argument("--cm1", type=Path, help="a serial CM1 program")
parser.add_argument("--cases", type=Path, help="the folder with a folder for each of CM1's cases")
parser.add_argument("--avx2", action="store_true", help="compile as for a CPU without AVX-512")
options = parser.parse_args()
if unknown := set(options.sections) - set(SECTIONS):
    parser.error(f"there is no section {min(unknown)}; choose from {', '.join(SECTIONS)}")
if options.avx2:
    features = get_host_cpu_features()
    features |= {name: False for name in features if name.startswith(("avx512", "avx10", "evex"))}
    os.environ |= {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": features.flatten()}
for section in options.sections or SECTIONS:
    arguments = (options.cm1, options.cases) if section == "cm1" else ()
    importlib.import_module(f"benchmarks.{section}").main(*arguments)
