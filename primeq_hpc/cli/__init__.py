"""The `primeq` command. Each command imports what it needs, so that --help is quick."""

import codecs
import contextlib
import io
import os
import sys

from primeq_hpc.cluster.mpirun import hold_mpi, launched, limit_threads
from primeq_hpc.errors import InputError, StorageError, printable
from primeq_hpc.statuses import BAD_INPUT
from primeq_hpc.sweep.session import catch_stops


def _speak_utf8() -> None:
    """Where the locale has only ASCII, start again in Python's UTF-8 mode.

    Job files are UTF-8, and the names in them become the names of folders.
    """
    if codecs.lookup(sys.getfilesystemencoding()).name == "ascii" and not sys.flags.utf8_mode:
        os.environ["PYTHONUTF8"] = "1"
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    for stream in (sys.stdout, sys.stderr):  # another legacy code page lacks some of our signs
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")


def _import_matplotlib_elsewhere() -> None:
    """It obeys a matplotlibrc in the current folder, which can name programs for it to run.

    That folder may be a sweep from someone else.
    """
    if os.path.exists("matplotlibrc"):
        with contextlib.chdir(os.path.dirname(__file__)):
            import matplotlib  # noqa: F401


def main() -> None:
    """Run a command, and turn the errors that a user can mend into one line."""
    _speak_utf8()
    if sys.argv[1:2] in (["run"], ["verify"], ["merge"]):
        catch_stops()
    limit_threads()
    hold_mpi()
    _import_matplotlib_elsewhere()
    from primeq_hpc.cli.app import app

    try:
        app(prog_name="primeq")
    except (InputError, StorageError, OSError) as error:
        if launched()[1] == 0:  # every rank has the same error
            print(printable(f"error: {error}"), file=sys.stderr)
            sys.exit(BAD_INPUT)
