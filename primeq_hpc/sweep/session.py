"""What surrounds every launch: the time limit, a stop, a requeue and the exit status.

`primeq run`, `verify` and `merge`, and `run_sweep`, all come through `launch`. Quick to import.
"""

import math
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Protocol

from primeq_hpc.cluster import slurm
from primeq_hpc.cluster.world import World
from primeq_hpc.errors import StoppedError
from primeq_hpc.statuses import DONE, SOME_FAILED, STOPPED, TARGET_NOT_MET
from primeq_hpc.stop import STOP
from primeq_hpc.sweep.messages import say
from primeq_hpc.sweep.standing import Standing, missed
from primeq_hpc.watchdog import WATCHDOG

_USR1_WAIT_S = 2.0


class Work(Protocol):
    """What a launch does, on every rank."""

    def run(self, world: World) -> int:
        """Returns the exit status, of which rank 0's counts. May raise StoppedError."""

    def has_progressed(self, phase: str) -> bool:
        """Whether another launch could get further, after a stop in this phase or between runs."""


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


def catch_stops() -> None:
    """Call this before anything slow. From then on, a signal only asks the launch to stop."""
    STOP.catch_signals()
    WATCHDOG.listen()


def launch(
    work: Work, *, alone: bool = False, time_limit_s: float = math.inf, requeues: int = 0
) -> int:
    """Do the work as one of the launcher's ranks, or `alone`. Returns the exit status."""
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
            if slurm.is_being_preempted():  # which is no fault of this launch's
                say(f"preempted; {slurm.requeue(requeues, progressed=True)}")
            elif _ran_out_of_time():
                say(slurm.requeue(requeues, progressed=work.has_progressed(phase)))
    return status


def conclude(
    folder: Path, statuses: Iterable[str | None], standing: Standing | None, cause: str
) -> int:
    """Print the last line, and return the exit status. `cause` says why any runs have no status."""
    tally = Counter(statuses)
    counts = f"{tally['done']:,} done, {tally['failed']:,} failed"
    if tally[None]:
        say(f"{cause}: {counts}, {tally[None]:,} to go. All is saved; launch again to go on")
        return STOPPED
    counts += "; the target is not met" * bool(missed(standing))
    if tally["failed"] or missed(standing):
        say(f"{counts}; `primeq status {folder}` says why")
        return SOME_FAILED if tally["failed"] else TARGET_NOT_MET
    say(counts)
    return DONE
