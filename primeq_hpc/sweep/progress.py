"""How far a launch has come: a bar on a terminal, a few plain lines in a log."""

import time

from primeq_hpc.cluster.mpirun import writes_to_terminal
from primeq_hpc.jobfile.job import Run
from primeq_hpc.sweep import messages
from primeq_hpc.sweep.messages import clock, relay, say

_FAILURES_SHOWN = 10


class Display:
    """A bar where a line can be redrawn. A log gets a line for each tenth of the work."""

    def __init__(self, *, can_redraw: bool) -> None:
        self._shown_at, self._shown_fraction, self._bar = time.monotonic(), 0.0, None
        if can_redraw:
            from rich import console, progress  # only one rank of an interactive launch needs it

            self._bar = progress.Progress(
                progress.BarColumn(30),
                progress.TaskProgressColumn(),
                progress.TextColumn("{task.description}", markup=False),
                # Under mpirun and in a notebook, stdout is no terminal.
                console=console.Console(force_terminal=True, force_jupyter=False),
                auto_refresh=False,  # a rank has one thread
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._task = self._bar.add_task("", total=1.0)

    def is_due(self, fraction: float) -> bool:
        """A log has no bursts of lines, and no long silence."""
        in_a_log_s = 5.0 if fraction - self._shown_fraction >= 0.1 else 900.0
        pause_s = 0.3 if self._bar or messages.is_relayed else in_a_log_s
        return time.monotonic() - self._shown_at > pause_s

    def show(self, fraction: float, text: str) -> None:
        """Draw the bar or write a line. Under `run_sweep`, the caller's own display does that."""
        self._shown_at, self._shown_fraction = time.monotonic(), fraction
        if messages.is_relayed:
            relay("progress", fraction, text)
        elif not self._bar:
            say(f"{fraction:4.0%}  {text}")
        else:
            self._bar.update(self._task, completed=fraction, description=text, refresh=True)
            if not self._bar.live.is_started:
                self._bar.start()
                self._bar.console.show_cursor()  # or a killed launch would leave it hidden

    def clear(self) -> None:
        """Take the bar off the screen."""
        if self._bar and self._bar.live.is_started:
            self._bar.stop()


class Progress:
    """Counts work, not runs, so that the time remaining holds for unequal runs."""

    def __init__(self, runs: list[Run], remark: str = "") -> None:
        self._remark = f" ({remark})" if remark else ""
        self._runs, self._total = len(runs), sum(run.work for run in runs)
        self._ended = self._failed = 0
        self._done = self._inherited = 0.0
        self._under_way: dict[str, float] = {}
        self._began = time.monotonic()
        self._has_waited = False
        self.display = Display(can_redraw=not messages.is_relayed and writes_to_terminal())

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
        self.display.clear()
        say(message)

    def show(self) -> None:
        """Draw the bar or write a line, if one is due."""
        now, fraction = time.monotonic(), min(1.0, self._done / (self._total or 1))
        if not self.display.is_due(fraction):
            return
        text = f"{self._ended}/{self._runs} runs"
        if self._failed:
            text += f", {self._failed} failed"
        if (computed := self._done - self._inherited) > 0:
            left = max(0.0, self._total - self._done) * (now - self._began) / computed
            text += f", {clock(left)} remaining"
        self.display.show(fraction, text + self._remark)
