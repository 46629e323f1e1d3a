"""python -m benchmarks [kernels] [readers] [release] [series] [storms] [sweeps]"""

import importlib
import sys

from primeq_hpc.cluster.mpirun import limit_threads

limit_threads()
for section in sys.argv[1:] or ["kernels", "readers", "release", "series", "storms", "sweeps"]:
    importlib.import_module(f"benchmarks.{section}").main()
