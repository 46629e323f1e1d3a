"""python -m benchmarks [kernels] [sweeps]"""

import importlib
import sys

from primeq_hpc.sweep.launcher import limit_threads

limit_threads()
for section in sys.argv[1:] or ["kernels", "sweeps"]:
    importlib.import_module(f"benchmarks.{section}").main()
