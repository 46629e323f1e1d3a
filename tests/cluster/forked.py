"""Launches of `primeq` that start in milliseconds, on a file system that is slow or fails.

This runs in a process that has faults.c preloaded. It imports the product once and forks for
each launch, so that thousands of launches fit into a test.
"""

import ctypes
import gc
import os
import sys
import tempfile
import traceback
from typing import NamedTuple

import primeq_hpc.cli.app
import primeq_hpc.sweep.launch  # noqa: F401
from primeq_hpc.cli import main
from primeq_hpc.model.simulation import warm_up

LOOKS, READS, WRITES, CREATES, REMOVES = 1, 2, 4, 8, 16
EVERY_KIND = 31


class Fault(NamedTuple):
    """The variables of faults.c."""

    kinds: int = EVERY_KIND
    number: int = 0
    errno: int = 0
    lasts: int = 0
    delay_us: int = 0


class Launch:
    """`primeq arguments`, with a fault in `folder`."""

    def __init__(self, arguments, folder, fault, before=lambda: None):
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self.pid = os.fork()
        if not self.pid:
            try:
                before()
                os._exit(self._launch(arguments, folder, fault))
            finally:
                traceback.print_exc()
                os._exit(70)

    def _launch(self, arguments, folder, fault):
        library = ctypes.CDLL(None)
        for stream in (1, 2):
            os.dup2(self._log.fileno(), stream)
        for name, value in fault._asdict().items():
            ctypes.c_int.in_dll(library, f"fault_{name}").value = value
        (ctypes.c_char * 4096).in_dll(library, "fault_folder").value = bytes(folder)
        sys.argv = ["primeq", *map(str, arguments)]
        try:
            main()
        except SystemExit as end:
            print(ctypes.c_int.in_dll(library, "fault_count").value, flush=True)
            return end.code or 0

    def wait(self):
        """Sets `status` and `said`, and `operations` unless the process died."""
        self.status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        with self._log:
            self._log.seek(0)
            self.said = self._log.read()
        last = self.said.split()[-1:]
        self.operations = int(last[0]) if last and last[0].isdigit() else None
        return self


def prepare():
    warm_up(["paper"])
    gc.freeze()  # or a collection in each fork would copy all its memory
