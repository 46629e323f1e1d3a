"""When to stop early: on a signal, or before a time limit. Quick to import."""

import math
import os
import re
import signal
import subprocess
import time
from types import FrameType

from primeq_hpc.errors import InputError

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def parse_duration(text: str) -> float:
    """Seconds in `90m`, `1h30m`, `45s`, `2d`, `12:00:00` or `1-12:00:00`."""
    tidy = text.strip().lower()
    part = r"(\d+(?:\.\d*)?) ?([smhd])(?:ec|in|r|ay)?s? ?"
    seconds = 0.0
    if re.fullmatch(f"(?:{part})+", tidy):
        seconds = sum(float(number) * _UNITS[unit] for number, unit in re.findall(part, tidy))
    elif clock := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", tidy):
        counts = zip(clock.groups("0"), "dhms", strict=True)
        seconds = sum(float(count) * _UNITS[unit] for count, unit in counts)
    if not 0 < seconds < 1e9:
        raise InputError(f"{text!r} is not a clear length of time; write 45s, 90m, 4h or 04:00:00")
    return seconds


def slurm_seconds_left() -> float:
    """The time until SLURM ends the job that this process is in; infinite if unknown."""
    if not (job := os.environ.get("SLURM_JOB_ID")):
        return math.inf
    if task := os.environ.get("SLURM_ARRAY_TASK_ID"):  # one task's own id is the whole array's
        job = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{task}"
    try:
        command = ["squeue", "--noheader", "--jobs", job, "--format", "%L"]
        left = subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.strip()
        return parse_duration(left if left.count(":") == 2 else f"0:{left:0>5}")
    except (OSError, subprocess.TimeoutExpired, InputError):
        end = os.environ.get("SLURM_JOB_END_TIME", "")  # set from SLURM 23.02 on
        return int(end) - time.time() if end.isdigit() else math.inf


class Stopper:
    """Catches the stopping signals from the moment it is made."""

    def __init__(self) -> None:
        self._reason = ""
        self._born = time.monotonic()
        self._deadline = math.inf
        for number in SIGNALS:
            signal.signal(number, self._caught)

    def _caught(self, number: int, _: FrameType | None) -> None:
        self._reason = self._reason or signal.Signals(number).name

    def stop_within(self, limit: float, slurm_left: float) -> None:
        """Leave time to save before `limit` seconds from the start, or `slurm_left` from now."""
        seconds = min(limit, time.monotonic() - self._born + slurm_left)
        self._deadline = self._born + seconds - min(60.0, 0.1 * seconds)

    @property
    def reason(self) -> str:
        """Why the work must stop; empty while it may go on."""
        return self._reason or ("the time limit" if time.monotonic() > self._deadline else "")
