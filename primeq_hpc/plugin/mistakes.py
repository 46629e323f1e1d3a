"""Turns whatever a plugin raises into one sentence that gives its file and line."""

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from primeq_hpc.errors import InputError, PluginError
from primeq_hpc.physics.inputfile import PluginSource

_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_LONGEST_MESSAGE = 300
_FROM_ITS_FOLDER = 'put the file beside the plugin, and list it there, as in INPUTS = ["a.txt"]'
# What to do about an error whose message has these words.
_REMEDIES = {
    "read-only": "the air cannot be changed in place, so return a tendency",
    "cannot cache function": "leave out cache=True, with which an edit could meet stale code",
    "No module named": "a plugin can import only what is installed, or lies beside it",
    "No such file": _FROM_ITS_FOLDER,
    " not found.": _FROM_ITS_FOLDER,
}


def code_name(source: PluginSource) -> str:
    """The file name of its code. It is no real path, so numba cannot cache code under it."""
    return f"<{source.path}>"


def mistake(source: PluginSource, line: int, problem: str) -> PluginError:
    """The error for a problem at a line."""
    return PluginError(f"{source.path}:{line}: {problem}")


def _line_of(error: BaseException, source: PluginSource) -> int | None:
    if isinstance(error, SyntaxError) and error.filename == code_name(source):
        return error.lineno
    # numba's errors say where in the compiled function they arose.
    if found := re.search(rf'File "{re.escape(code_name(source))}", line (\d+)', str(error)):
        return int(found[1])
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == code_name(source)]
    return lines[-1] if lines else None


def _problem(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    text = error.msg if isinstance(error, SyntaxError) else _COLOURS.sub("", str(error))
    text = re.sub(r"^Failed in nopython mode.*\n", "", text, flags=re.MULTILINE)
    message = " ".join(re.split(r"\n\s*\n(?! >>>)", text.strip())[0].split())[:_LONGEST_MESSAGE]
    remedies = [remedy for words, remedy in _REMEDIES.items() if words in message]
    return "; ".join([": ".join(filter(None, [type(error).__name__, message])), *remedies])


@contextmanager
def blamed_on(source: PluginSource, line: int, when: str = "") -> Iterator[None]:
    """Raise PluginError for a failure in the block. `line` serves if it shows no better one."""
    try:
        yield
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise mistake(source, _line_of(error, source) or line, _problem(error) + when) from None
