"""python -m benchmarks [SECTION]..., by default all of SECTIONS."""

import importlib
import sys

from primeq_hpc.cluster.mpirun import limit_threads

limit_threads()
SECTIONS = [
    "ensembles",
    "friction",
    "kernels",
    "merge",
    "nonhydrostatic",
    "plugins",
    "readers",
    "release",
    "series",
    "storms",
    "sweeps",
]
for section in sys.argv[1:] or SECTIONS:
    importlib.import_module(f"benchmarks.{section}").main()
