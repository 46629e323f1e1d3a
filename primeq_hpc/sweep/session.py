"""What surrounds every launch: starting the ranks, the time limit, a stop and a requeue.

`primeq run`, `verify` and `merge`, and `run_sweep`, all come through `launch`. Quick to import.
"""

import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from primeq_hpc.cluster import slurm
from primeq_hpc.cluster.mpirun import launched, relaunch
from primeq_hpc.errors import InputError, StoppedError
from primeq_hpc.statuses import DONE, STOPPED
from primeq_hpc.stop import STOP
from primeq_hpc.sweep.messages import say
from primeq_hpc.watchdog import WATCHDOG

if TYPE_CHECKING:
    from primeq_hpc.cluster.world import World

_USR1_WAIT_S = 2.0


class Work:
    """What a launch does, on every rank."""

    def run(self, world: "World") -> int:
        """Returns the exit status, of which rank 0's counts. May raise StoppedError."""
        raise NotImplementedError

    def has_progressed(self, phase: str) -> bool:
        """Whether another launch could get further, after a stop in this phase or between runs."""
        raise NotImplementedError


def _seconds_left(limit_s: float) -> float:
    """Until the deadline, which leaves time to save before the limit or the SLURM job's end."""
    slurm_left, age = slurm.seconds_left(), time.monotonic() - STOP.began
    seconds = min(limit_s, age + slurm_left)
    return seconds - min(60.0, 0.1 * seconds) - age


def _ran_out_of_time() -> bool:
    """SIGTERM is a cancellation, unless SIGUSR1 soon follows."""
    for _ in range(20):
        if "SIGUSR1" in STOP.causes or STOP.is_overdue:
            return True
        time.sleep(_USR1_WAIT_S / 20)
    return False


def _requeue(most: int, work: Work, phase: str) -> None:
    if slurm.is_being_preempted():  # which is no fault of this launch's
        say(f"preempted; {slurm.requeue(most, progressed=True)}")
    elif _ran_out_of_time():
        say(slurm.requeue(most, progressed=work.has_progressed(phase)))


def catch_stops() -> None:
    """Call this before anything slow. From then on, a signal only asks the launch to stop."""
    STOP.catch_signals()
    WATCHDOG.listen()


def start_ranks(ranks: int | None, program: Sequence[str], option: str) -> None:
    """For several ranks, become the launcher of `program`. `option` is what asked for them."""
    if ranks and ranks > 1 and not STOP.reason:
        if launched()[0] != 1:
            raise InputError(f"{option} starts the ranks itself; leave it out under mpirun or srun")
        relaunch(ranks, list(program))


def launch(
    work: Work, *, alone: bool = False, time_limit_s: float = math.inf, requeues: int = 0
) -> int:
    """Do the work as one of the launcher's ranks, or `alone`. Returns the exit status."""
    from primeq_hpc.cluster.world import World

    world, status, phase = World() if alone else World.join(), DONE, ""
    with world.guarded():
        left = world.broadcast(lambda: _seconds_left(time_limit_s))  # only one rank asks SLURM
        STOP.deadline = time.monotonic() + left
        try:
            status = work.run(world)
        except StoppedError as stop:  # on every rank alike
            if world.rank == 0:
                status, phase = STOPPED, stop.phase
                say(f"stopped by {stop} while {phase}. All is saved; launch again to go on")
        if status == STOPPED and requeues and STOP.reason:
            _requeue(requeues, work, phase)
    return status
