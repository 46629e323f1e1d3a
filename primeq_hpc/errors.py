"""The failures that users meet, each with a message that stands without a traceback."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike
from pathlib import Path

# What Python makes of the bytes in a name that are not UTF-8. No file can store these.
_SURROGATES = r"\ud800-\udfff"
# Control characters but the tab and the line feed, and those that reverse the text's direction.
_STEERING = re.compile(rf"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069{_SURROGATES}]")


class InputError(ValueError):
    """A job, parameter or input file that cannot be used.

    `names` are the parameters at fault, most likely first, so that a caller can point at a line.
    """

    def __init__(self, message: str, *names: str) -> None:
        super().__init__(message)
        self.names = names


class PluginError(InputError):
    """A mistake in a plugin, whose message begins with its file and line."""


class UnstableRunError(RuntimeError):
    """A run that blew up or left the range in which the physics holds."""


class StorageError(RuntimeError):
    """A file or folder that cannot be written or read."""


class DamagedFileError(StorageError):
    """A file that is truncated, fails a checksum or is not ours."""

    def __init__(self, path: PathLike[str], cause: object) -> None:
        super().__init__(path, cause)
        self.path = Path(path)

    def __str__(self) -> str:
        return "{} is damaged or is not from primeq-hpc ({})".format(*self.args)


class StoppedError(StorageError):
    """A signal or a deadline that ended a phase, such as "merging". The message is the reason."""

    def __init__(self, reason: str, phase: str = "") -> None:
        super().__init__(reason)
        self.phase = phase


def printable(message: str) -> str:
    """A message in which a user's names cannot steer the terminal."""
    return _STEERING.sub("?", message)


def check_storable(text: str, what: str) -> None:
    """Refuse text that the results could not hold. `what` names it, as the sentence's subject."""
    if re.search(rf"[\x00{_SURROGATES}]", text):
        raise InputError(f"{what} {text!a} has a character that is not UTF-8 text; change it")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of an error message about `word`: the nearest known word, or else all of them."""
    choices = list(known)
    lowered = word.lower()
    nearest = [choice for choice in choices if choice.startswith(lowered + "_")]
    nearest = nearest or get_close_matches(lowered, choices, n=1)
    if nearest:
        return "did you mean " + " or ".join(map(repr, nearest)) + "?"
    return "choose from " + ", ".join(choices)
