"""How far a launch has come: a bar on a terminal, a few plain lines in a log."""

import shutil
import time

from primeq_hpc.sweep.job import Run
from primeq_hpc.sweep.launcher import writes_to_terminal
from primeq_hpc.sweep.messages import clock, say

_LOG_AT_MOST_EVERY_S, _LOG_AT_LEAST_EVERY_S = 5.0, 900.0
_FAILURES_SHOWN = 10


class Progress:
    """Counts work, not runs, so that the time remaining holds for unequal runs."""

    def __init__(self, runs: list[Run]) -> None:
        self._runs, self._total = len(runs), sum(run.work for run in runs)
        self._ended = self._failed = 0
        self._done = self._inherited = 0.0
        self._under_way: dict[str, float] = {}
        self._began = self._shown = time.monotonic()
        self._shown_fraction = 0.0
        self._has_waited = False
        self._terminal = writes_to_terminal()

    def advanced(self, run_id: str, work: float) -> None:
        """A run has done this much. What it had done at its first report, it did earlier."""
        if run_id not in self._under_way:
            self._inherited += work
        self._done += work - self._under_way.get(run_id, 0.0)
        self._under_way[run_id] = work

    def ended(self, run: Run, failure: str) -> None:
        """A run is done, or has failed for this reason."""
        rest = run.work - self._under_way.get(run.id, 0.0)
        if self._under_way.pop(run.id, None) is None or failure:
            self._inherited += rest
        self._done += rest
        self._ended += 1
        self._failed += bool(failure)
        if failure and self._failed <= _FAILURES_SHOWN:
            self._interject(failure)

    def waits_for(self, run: Run) -> None:
        """Another launch holds a run."""
        if not self._has_waited:
            self._has_waited = True
            self._interject(f"another launch holds run {run.id}; such runs are left until last")

    def _interject(self, message: str) -> None:
        self.clear()
        say(message)

    def clear(self) -> None:
        """Take the bar off the screen."""
        if self._terminal:
            print("\r\x1b[K", end="", flush=True)

    def show(self) -> None:
        """Draw the bar or write a line, if one is due."""
        now = time.monotonic()
        since, fraction = now - self._shown, min(1.0, self._done / (self._total or 1))
        if self._terminal:
            due = since > 0.2
        else:
            notable = fraction - self._shown_fraction >= 0.1
            due = since > (_LOG_AT_MOST_EVERY_S if notable else _LOG_AT_LEAST_EVERY_S)
        if not due:
            return
        self._shown, self._shown_fraction = now, fraction
        text = f"{fraction:4.0%}  {self._ended}/{self._runs} runs"
        if self._failed:
            text += f", {self._failed} failed"
        if (computed := self._done - self._inherited) > 0:
            left = max(0.0, self._total - self._done) * (now - self._began) / computed
            text += f", {clock(left)} remaining"
        if self._terminal:
            width = max(0, min(30, shutil.get_terminal_size().columns - len(text) - 4))
            print(f"\r[{'#' * round(fraction * width):.<{width}}] {text}\x1b[K", end="", flush=True)
        else:
            say(text)
