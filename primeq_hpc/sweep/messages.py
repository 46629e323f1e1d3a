"""How a launch talks to its user."""

import sys
from datetime import timedelta

_CAUTIONS_SHOWN = 10


def say(message: str) -> None:
    """Print a line at once, even into a pipe."""
    print(message, flush=True)


def warn(message: str) -> None:
    """Print a warning."""
    print(f"warning: {message}", file=sys.stderr, flush=True)


def clock(seconds: float) -> str:
    """A duration as h:mm:ss."""
    return str(timedelta(seconds=round(min(seconds, 1e9))))


def counted(count: int, noun: str) -> str:
    """`1 run`, `2 runs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def warn_of(cautions: list[str]) -> None:
    """Print the first few of a plan's cautions."""
    for caution in cautions[:_CAUTIONS_SHOWN]:
        warn(caution)
    if len(cautions) > _CAUTIONS_SHOWN:
        warn(f"and {len(cautions) - _CAUTIONS_SHOWN} more like these")
