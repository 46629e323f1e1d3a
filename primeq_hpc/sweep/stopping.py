"""When to stop early: on a signal, or before a time limit. Quick to import."""

import atexit
import math
import signal
import time
from types import FrameType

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

    def _caught(self, number: int, _: FrameType | None) -> None:
        self._signals.append(signal.Signals(number))

    def stop_within(self, limit: float, slurm_left: float) -> None:
        """Leave time to save before `limit` seconds from the start, or `slurm_left` from now."""
        seconds = min(limit, time.monotonic() - self._born + slurm_left)
        self._deadline = self._born + seconds - min(60.0, 0.1 * seconds)

    @property
    def reason(self) -> str:
        """Why the work must stop; empty while it may go on."""
        if self._signals:
            return self._signals[0].name
        return "the time limit" if time.monotonic() > self._deadline else ""

    def ran_out_of_time(self) -> bool:
        """Whether the stop is for time. SIGTERM is a cancellation, unless SIGUSR1 soon follows."""
        for _ in range(20):
            if signal.SIGUSR1 in self._signals or time.monotonic() > self._deadline:
                return True
            time.sleep(_USR1_WAIT_S / 20)
        return False
