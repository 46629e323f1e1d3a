"""Ends a launch that was told to stop, when a plugin does not return. Quick to import.

Compiled code can keep Python from running any thread or signal handler. So a small process of its
own does the watching. It reads the launch's signals from a pipe, and the call in hand from shared
memory.
"""

import atexit
import mmap
import os
import select
import signal
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager

from primeq_hpc.errors import printable
from primeq_hpc.statuses import BAD_INPUT
from primeq_hpc.stop import STOP

PATIENCE_S = 5.0
_LOOK_EVERY_S, _LONGEST_WAIT_S = 0.1, 1e8
_CALL = struct.Struct("Q256s")  # its number, which is 0 between calls, and its place


class Watchdog:
    """The launch's side. It does nothing outside a launch, or before the first plugin runs."""

    def __init__(self) -> None:
        self._signals: int | None = None
        self._board: mmap.mmap | None = None
        self._calls = 0

    def listen(self) -> None:
        """From now on, keep every signal that has a handler for the watching process."""
        self._signals, inlet = os.pipe()
        os.set_blocking(inlet, False)
        signal.set_wakeup_fd(inlet, warn_on_full_buffer=False)

    def _start(self, signals: int) -> mmap.mmap:
        signal.signal(signal.SIGUSR2, lambda *_: os._exit(BAD_INPUT))
        with tempfile.TemporaryFile(buffering=0) as file:
            file.write(bytes(_CALL.size))
            arguments = map(str, (os.getpid(), file.fileno(), STOP.deadline))
            # It inherits the mask, and so outlives a signal to the whole group or job step.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            try:
                command = [sys.executable, "-P", "-m", __name__, *arguments]
                process = subprocess.Popen(command, stdin=signals, pass_fds=[file.fileno()])
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            atexit.register(process.wait)
            atexit.register(process.kill)
            return mmap.mmap(file.fileno(), _CALL.size)

    @contextmanager
    def over(self, place: str) -> Iterator[None]:
        """Watch a block that runs the plugin's code at this file and line."""
        if self._signals is None:
            yield
            return
        self._board = self._board or self._start(self._signals)
        self._calls += 1
        _CALL.pack_into(self._board, 0, self._calls, os.fsencode(place)[-256:])
        try:
            yield
        finally:
            _CALL.pack_into(self._board, 0, 0, b"")


def _watch(launch: int, board: mmap.mmap, deadline: float) -> None:
    select.select([sys.stdin], [], [], min(max(0.0, deadline - time.monotonic()), _LONGEST_WAIT_S))
    seen, since = 0, time.monotonic()
    while os.getppid() == launch:
        call, place = _CALL.unpack_from(board)
        if not call or call != seen:
            seen, since = call, time.monotonic()
        elif time.monotonic() - since > PATIENCE_S:
            message = (
                f"error: {os.fsdecode(place.rstrip(bytes(1)))}: the plugin did not return within "
                f"{PATIENCE_S:g} s of the stop, so the launch is ended. Finished runs and "
                "checkpoints are unharmed"
            )
            try:
                print(printable(message), file=sys.stderr, flush=True)
            finally:
                os.kill(launch, signal.SIGUSR2)
                time.sleep(1)
                if os.getppid() == launch:
                    os.kill(launch, signal.SIGKILL)
            return
        time.sleep(_LOOK_EVERY_S)


WATCHDOG = Watchdog()

if __name__ == "__main__":
    _watch(int(sys.argv[1]), mmap.mmap(int(sys.argv[2]), _CALL.size), float(sys.argv[3]))
