"""Hands out runs, longest first, as ranks come free.

Every rank is a `Worker`. Rank 0 also holds the `Dispatcher`, and serves it between the slices
of its own run. A worker asks for its next run shortly before it needs it, so it does not wait.

    worker to dispatcher:  want, progress, ended, stop, bye
    dispatcher to worker:  run, finish (exactly once, with any reason to stop, and answered by bye)
"""

import time
from collections import deque
from typing import Any

from primeq_hpc.cluster.world import World, back_off
from primeq_hpc.errors import StorageError
from primeq_hpc.jobfile.job import Run
from primeq_hpc.model.simulation import Simulation
from primeq_hpc.stop import STOP
from primeq_hpc.sweep.executor import Outcome, RunExecutor
from primeq_hpc.sweep.progress import Progress

ASK_AHEAD_S = 0.2
RETRY_BUSY_S = 1.0


class Dispatcher:
    """The queue of runs, on rank 0."""

    def __init__(self, world: World, runs: list[Run], progress: Progress) -> None:
        self._world, self._progress = world, progress
        self._queue = deque(sorted(runs, key=lambda run: -run.work))
        self._busy: deque[tuple[float, Run]] = deque()
        self._waiting: deque[int] = deque()
        self._unfinished, self._present = len(runs), world.size
        self._finishing = False
        self.own_inbox: deque[tuple[str, Any]] = deque()
        self.stopped_by: str | StorageError = ""

    def handle(self, rank: int, kind: str, body: Any) -> None:
        """Take in one message."""
        if kind == "want":
            self._waiting.append(rank)
        elif kind == "progress":
            self._progress.advanced(*body)
        elif kind == "ended":
            self._ended(*body)
        elif kind == "stop" and (not self.stopped_by or isinstance(body, StorageError)):
            self.stopped_by = body
        elif kind == "bye":
            self._present -= 1

    def _ended(self, run: Run, outcome: Outcome) -> None:
        if outcome.status == "busy":
            self._busy.append((time.monotonic() + RETRY_BUSY_S, run))
            self._progress.waits_for(run)
        elif outcome.status != "paused":
            self._unfinished -= 1
            self._progress.ended(run, outcome.message)

    def _send(self, rank: int, kind: str, body: Any = None) -> None:
        if rank == 0:
            self.own_inbox.append((kind, body))
        else:
            self._world.send(rank, (kind, body))

    def serve(self) -> None:
        """Answer whatever has arrived."""
        for message in self._world.received():
            self.handle(*message)
        self._progress.show()
        if self._finishing:
            return
        if self.stopped_by or not self._unfinished:
            self._finishing = True
            for rank in range(self._world.size):
                self._send(rank, "finish", str(self.stopped_by))
            return
        while self._busy and self._busy[0][0] < time.monotonic():
            self._queue.append(self._busy.popleft()[1])
        while self._waiting and self._queue:
            self._send(self._waiting.popleft(), "run", self._queue.popleft())

    def serve_until_all_have_left(self) -> None:
        """Serve until every worker has said goodbye."""
        for _ in back_off():
            self.serve()
            if not self._present:
                return


class Worker:
    """Computes runs until it is told to finish."""

    def __init__(self, world: World, executor: RunExecutor, dispatcher: Dispatcher | None) -> None:
        self._world, self._executor = world, executor
        self._dispatcher = dispatcher
        self._next: Run | None = None
        self._asked = self._stopping = self._finished = False
        self._report_every_s = max(0.25, world.size / 500)
        self._reported = 0.0

    def work(self) -> None:
        """The rank's whole share of the sweep."""
        while run := self._wait_for_run():
            self._reported = 0.0
            try:
                outcome = self._executor.compute(run, lambda now: self._between_slices(run, now))
                self._send("ended", (run, outcome))
            except StorageError as error:
                self._stop(error)
        self._send("bye")

    def _send(self, kind: str, body: Any = None) -> None:
        if self._dispatcher:
            self._dispatcher.handle(0, kind, body)
        else:
            self._world.send(0, (self._world.rank, kind, body))

    def _stop(self, cause: str | StorageError) -> None:
        self._stopping = True
        self._send("stop", cause)

    def _ask(self) -> None:
        if not self._asked:
            self._asked = True
            self._send("want")

    def _listen(self) -> None:
        if not self._stopping and STOP.reason:
            self._stop(STOP.reason)
        if self._dispatcher:
            self._dispatcher.serve()
            inbox = self._dispatcher.own_inbox
            messages = [inbox.popleft() for _ in range(len(inbox))]
        else:
            messages = list(self._world.received())
        for kind, body in messages:
            if kind == "run":
                self._next = body
            else:
                self._finished = self._stopping = True
                STOP.causes += [body] if body else []

    def _wait_for_run(self) -> Run | None:
        self._ask()
        for _ in back_off():
            self._listen()
            if self._finished or (self._next and not self._stopping):
                break
        run, self._next, self._asked = self._next, None, False
        return None if self._finished else run

    def _between_slices(self, run: Run, simulation: Simulation) -> None:
        """Report, ask ahead and listen."""
        fraction = simulation.fraction
        if (now := time.monotonic()) - self._reported > self._report_every_s:
            self._reported = now
            self._send("progress", (run.id, run.work * fraction))
        is_nearly_done = simulation.wall_s * (1 - fraction) < ASK_AHEAD_S * fraction
        if is_nearly_done and not self._dispatcher:
            self._ask()
        self._listen()
