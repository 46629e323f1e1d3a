"""The one flag that tells a launch to stop, on a signal or before a deadline. Quick to import.

Long work calls `STOP.check()` often. That does nothing outside a `STOP.phase`.
"""

import atexit
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from primeq_hpc.errors import StoppedError

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
GRACE_S = 2.0  # in which a phase that is told to stop may yet finish
PLANNING, COMPILING, MERGING = "planning", "compiling", "merging"
WAITING = "waiting for another launch"


class StopFlag:
    """Each process has one, which is `STOP`."""

    def __init__(self) -> None:
        self.causes: list[str] = []  # the names of signals, or another rank's reason
        self.began = time.monotonic()
        self.deadline = math.inf
        self._phases: list[tuple[str, float, Callable[[], None]]] = []

    def catch_signals(self) -> None:
        """From now on, the stopping signals only raise the flag."""
        self.began = time.monotonic()
        for number in SIGNALS:
            signal.signal(number, lambda caught, _: self.causes.append(signal.Signals(caught).name))
            # Python drops its handlers as it exits, and a second signal would change the status.
            atexit.register(signal.signal, number, signal.SIG_IGN)

    @property
    def is_overdue(self) -> bool:
        """Whether the deadline has passed."""
        return time.monotonic() > self.deadline

    @property
    def reason(self) -> str:
        """Why the work must stop; empty while it may go on."""
        return self.causes[0] if self.causes else "the time limit" * self.is_overdue

    @contextmanager
    def phase(self, name: str, meanwhile: Callable[[], None] = lambda: None) -> Iterator[None]:
        """A block that `check` may end. Each check first calls `meanwhile`, such as a heartbeat."""
        self._phases.append((name, time.monotonic(), meanwhile))
        try:
            yield
        finally:
            self._phases.pop()

    def check(self) -> None:
        """Raise StoppedError if the flag is up and the phase has had its grace."""
        if self._phases:
            name, began, meanwhile = self._phases[-1]
            meanwhile()
            if time.monotonic() - began > GRACE_S and self.reason:
                raise StoppedError(self.reason, name)


STOP = StopFlag()
