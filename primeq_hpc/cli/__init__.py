"""The `primeq` command. Each command imports what it needs, so that --help is quick."""

import codecs
import io
import os
import sys

from primeq_hpc.cluster.mpirun import hold_mpi, launched, limit_threads
from primeq_hpc.errors import InputError, StorageError, printable
from primeq_hpc.sweep.stopping import Stopper

BAD_INPUT = 2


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


def main() -> None:
    """Run a command, and turn the errors that a user can mend into one line."""
    _speak_utf8()
    is_launch = sys.argv[1:2] in (["run"], ["verify"], ["merge"])
    stopper = Stopper() if is_launch else None  # before anything slow
    limit_threads()
    hold_mpi()
    from primeq_hpc.cli.app import app

    try:
        app(prog_name="primeq", obj=stopper)
    except (InputError, StorageError, OSError) as error:
        if launched()[1] == 0:  # every rank has the same error
            print(printable(f"error: {error}"), file=sys.stderr)
            sys.exit(BAD_INPUT)
