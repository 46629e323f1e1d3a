"""How a launch talks to its user."""

import json
import os
import sys
from datetime import timedelta
from typing import TextIO

from primeq_hpc.errors import printable

RELAYED = "primeq-relay "
# Set under `run_sweep`, which reads the tagged messages and shows them itself.
is_relayed = False


def _print(message: str, stream: TextIO) -> None:
    """A reader that has left, as `head` does, is no reason to stop or to complain."""
    try:
        print(printable(message), file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    except OSError:  # nor is a log on a full disk, which may not be the sweep's
        pass


def relay(kind: str, *content: object) -> None:
    """Pass a message to `run_sweep`."""
    _print(RELAYED + json.dumps([kind, *content]), sys.stdout)


def say(message: str) -> None:
    """Print a line at once, even into a pipe."""
    if is_relayed:
        relay("say", message)
    else:
        _print(message, sys.stdout)


def warn(message: str) -> None:
    """Print a warning."""
    if is_relayed:
        relay("warn", message)
    else:
        _print(f"warning: {message}", sys.stderr)


def clock(seconds: float) -> str:
    """A duration as h:mm:ss."""
    return str(timedelta(seconds=round(min(seconds, 1e9))))
