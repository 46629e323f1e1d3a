"""How a launch talks to its user."""

import os
import sys
from datetime import timedelta
from typing import TextIO


def _print(message: str, stream: TextIO) -> None:
    """A reader that has left, as `head` does, is no reason to stop or to complain."""
    try:
        print(message, file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    except OSError:  # nor is a log on a full disk, which may not be the sweep's
        pass


def say(message: str) -> None:
    """Print a line at once, even into a pipe."""
    _print(message, sys.stdout)


def warn(message: str) -> None:
    """Print a warning."""
    _print(f"warning: {message}", sys.stderr)


def clock(seconds: float) -> str:
    """A duration as h:mm:ss."""
    return str(timedelta(seconds=round(min(seconds, 1e9))))


def counted(count: int, noun: str) -> str:
    """`1 run`, `2 runs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
