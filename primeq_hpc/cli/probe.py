"""Run under a launcher by `primeq doctor`: do the ranks connect, and can they share a file?"""

import sys
from pathlib import Path

from primeq_hpc.cluster.world import World

if __name__ == "__main__":
    world = World.join()
    with world.guarded():
        from primeq_hpc.formats.hdf import HAS_PARALLEL_HDF5, create_together

        if HAS_PARALLEL_HDF5:
            create_together(Path(sys.argv[1]), world.comm).close()
        if world.rank == 0:
            print(world.size)
