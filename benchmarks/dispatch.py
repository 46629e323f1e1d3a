"""On two ranks: rank 0's time for a run's messages, with a worker that computes nothing."""

import contextlib
import io
import time

from primeq_hpc.cluster.world import World
from primeq_hpc.jobfile.job import Run
from primeq_hpc.sweep.dispatch import Dispatcher
from primeq_hpc.sweep.executor import Outcome
from primeq_hpc.sweep.progress import Progress

RUNS = 20_000

world = World.join()
runs = [Run(f"{seed:016x}", {"sigma": 5.0, "seed": seed}, 1.0) for seed in range(RUNS)]
with world.guarded():
    if world.rank == 0:
        dispatcher, began = Dispatcher(world, runs, Progress(runs)), time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()):
            while not dispatcher.own_inbox:
                dispatcher.serve()
        print(1e6 * (time.perf_counter() - began) / RUNS)
    else:
        for _ in runs:
            world.send(0, (1, "want", None))
            _, run = world.comm.recv()
            world.send(0, (1, "progress", (run.id, 0.0)))
            world.send(0, (1, "ended", (run, Outcome("done"))))
        world.comm.recv()
