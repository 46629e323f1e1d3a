"""When to stop early: on a signal, or before a time limit. Quick to import."""

import atexit
import math
import signal
import time
from collections.abc import Callable
from types import FrameType
from typing import TYPE_CHECKING

from primeq_hpc.cluster import slurm
from primeq_hpc.sweep.messages import say
from primeq_hpc.watchdog import WATCHDOG

if TYPE_CHECKING:
    from primeq_hpc.cluster.world import World

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
_USR1_WAIT_S = 2.0


class Stopper:
    """Catches the stopping signals from the moment it is made."""

    def __init__(self) -> None:
        self._signals: list[signal.Signals] = []
        self._born = time.monotonic()
        self._deadline = math.inf
        for number in SIGNALS:
            signal.signal(number, self._caught)
            # Python drops its handlers as it exits, and a second signal would change the status.
            atexit.register(signal.signal, number, signal.SIG_IGN)
        WATCHDOG.listen()

    def _caught(self, number: int, _: FrameType | None) -> None:
        self._signals.append(signal.Signals(number))

    def stop_within(self, limit_s: float, world: "World") -> None:
        """Leave time to save before `limit_s` from the start, or the end of the SLURM job.

        Every rank calls it, and takes the deadline of rank 0, which alone asks SLURM.
        """

        def seconds_left() -> float:
            slurm_left, age = slurm.seconds_left(), time.monotonic() - self._born
            seconds = min(limit_s, age + slurm_left)
            return seconds - min(60.0, 0.1 * seconds) - age

        left = world.broadcast(seconds_left)
        self._deadline = WATCHDOG.deadline = time.monotonic() + left

    def why(self) -> str:
        """`reason`, to hand to work that asks for itself."""
        return self.reason

    @property
    def reason(self) -> str:
        """Why the work must stop; empty while it may go on."""
        if self._signals:
            return self._signals[0].name
        return "the time limit" if time.monotonic() > self._deadline else ""

    def _ran_out_of_time(self) -> bool:
        """Whether the stop is for time. SIGTERM is a cancellation, unless SIGUSR1 soon follows."""
        for _ in range(20):
            if signal.SIGUSR1 in self._signals or time.monotonic() > self._deadline:
                return True
            time.sleep(_USR1_WAIT_S / 20)
        return False

    def requeue(self, most: int, *, progressed: Callable[[], bool]) -> None:
        """Put the SLURM job back in the queue, up to `most` times, unless it was cancelled."""
        if not most:
            return
        if slurm.is_being_preempted():  # which is no fault of this launch's
            say(f"preempted; {slurm.requeue(most, progressed=True)}")
        elif self._ran_out_of_time():
            say(slurm.requeue(most, progressed=progressed()))
