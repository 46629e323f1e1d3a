"""`run_sweep`: a launch in processes of its own, followed from the caller's.

So MPI, the signal handlers and any crash stay out of a notebook's kernel.
"""

import json
import numbers
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from primeq_analysis import Sweep, open_sweep
from primeq_analysis.sweep import as_job
from primeq_hpc.errors import InputError, StorageError, printable
from primeq_hpc.jobfile.job import Job
from primeq_hpc.jobfile.mapping import node_of
from primeq_hpc.statuses import DONE, SOME_FAILED, TARGET_NOT_MET
from primeq_hpc.storage.folder import writing_to
from primeq_hpc.sweep.child_process import PROGRAM
from primeq_hpc.sweep.messages import RELAYED, say
from primeq_hpc.sweep.progress import Display


class _Follower:
    """Shows what the ranks relay. A notebook or a terminal gets a bar, and a log gets lines."""

    def __init__(self) -> None:
        self.error: Exception | None = None
        self.status: int | None = None  # by the first rank's word; Python's own failures exit 1
        self.run_ids: list[str] = []
        self.last_said = ""
        self._display = Display(can_redraw="ipykernel" in sys.modules or sys.stdout.isatty())

    def follow(self, launch: "subprocess.Popen[str]") -> None:
        """Until the ranks end. On an interrupt they save their work; a second kills them."""
        assert launch.stdin
        assert launch.stdout
        try:
            self._show(launch.stdout)
            launch.wait()
        except BaseException:
            launch.stdin.close()
            try:
                with warnings.catch_warnings(action="ignore"):
                    self._show(launch.stdout)
                launch.wait()
            finally:
                if launch.poll() is None:
                    os.killpg(launch.pid, signal.SIGKILL)
            raise

    def _show(self, lines: Iterable[str]) -> None:
        for line in lines:
            message: list[Any] = ["say", line.rstrip()]
            if line.startswith(RELAYED):
                with suppress(ValueError):  # two ranks spoke at once
                    message = json.loads(line.removeprefix(RELAYED))
            if message[0] != "progress":
                self._display.clear()
            match message:
                case "progress", fraction, text if self._display.is_due(fraction):
                    self._display.show(fraction, text)
                case "error", is_of_the_input, text:
                    self.error = InputError(text) if is_of_the_input else StorageError(text)
                case "status", status:
                    self.status = status
                case "runs", *run_ids:
                    self.run_ids += run_ids
                case "warn", text:
                    warnings.warn(printable(text), stacklevel=5)
                case "say", text:
                    self.last_said = text
                    say(text)


def _job_of(job: object) -> Job:
    if isinstance(job, Mapping):
        return Job(Path("job"), root=node_of(job))
    if not isinstance(job, str | os.PathLike):
        raise InputError(f"job must be a job file's path or a mapping, not {repr(job)[:80]}")
    return Job(Path(job).expanduser())


def _request_beside(folder: Path) -> IO[bytes]:
    """A temporary file that the first rank can read, although it may be on another node."""
    with writing_to(folder):
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.is_dir())
        return tempfile.NamedTemporaryFile(prefix=".primeq-", dir=nearest.absolute())


def launch_and_open(job: object, out: str | os.PathLike[str] | None, ranks: int) -> Sweep:
    """The body of `primeq_hpc.run_sweep`."""
    if isinstance(ranks, bool) or not isinstance(ranks, numbers.Integral) or ranks < 1:
        raise InputError(f"ranks must be a whole number from 1, not {ranks!r}")
    asked, follower = _job_of(job), _Follower()
    folder = asked.default_folder if out is None else Path(out).expanduser()
    with _request_beside(folder) as request:
        pickle.dump(asked, request)
        request.flush()
        with subprocess.Popen(
            [*PROGRAM, request.name, str(folder), str(ranks)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,  # so that Ctrl-C reaches us alone
        ) as launch:
            follower.follow(launch)
    if follower.error:
        raise follower.error
    if follower.status not in (DONE, SOME_FAILED, TARGET_NOT_MET):
        raise RuntimeError(
            f"the sweep ended early, with status {launch.returncode}: {follower.last_said}\n"
            "Finished runs are safe; call run_sweep again to go on"
        )
    return as_job(open_sweep(folder), follower.run_ids)
