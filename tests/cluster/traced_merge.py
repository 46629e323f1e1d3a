"""For each rank to run: merges the folder given, and prints the ranks' peaks of memory."""

import json
import sys
import tracemalloc
from pathlib import Path

from primeq_hpc.cluster.world import World
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.storage.results import Merge

world = World.join()
with world.guarded():
    tracemalloc.start()
    Merge(SweepFolder(Path(sys.argv[1])), world, fields=False, warn=print).write()
    peaks = world.gather(lambda: tracemalloc.get_traced_memory()[1])
    world.on_first(lambda: print(json.dumps(peaks)))
