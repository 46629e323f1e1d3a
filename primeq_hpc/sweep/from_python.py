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
from collections.abc import Mapping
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

    def take(self, line: str) -> None:
        """One line of the ranks' output."""
        kind, *content = "say", line.rstrip()
        if line.startswith(RELAYED):
            with suppress(ValueError):  # two ranks spoke at once
                kind, *content = json.loads(line.removeprefix(RELAYED))
        self._show(kind, *content)

    def _show(self, kind: str, *content: Any) -> None:
        if kind == "progress":
            if self._display.is_due(content[0]):
                self._display.show(*content)
            return
        self._display.clear()
        if kind == "error":
            is_of_the_input, message = content
            self.error = InputError(message) if is_of_the_input else StorageError(message)
        elif kind == "status":
            (self.status,) = content
        elif kind == "runs":
            self.run_ids += content
        elif kind == "warn":
            warnings.warn(printable(content[0]), stacklevel=6)
        else:
            self.last_said = content[0]
            say(self.last_said)


def _follow(launch: "subprocess.Popen[str]", follower: _Follower) -> int:
    """Returns the exit status. On an interrupt the ranks save their work; a second kills them."""
    assert launch.stdin
    assert launch.stdout
    try:
        for line in launch.stdout:
            follower.take(line)
        return launch.wait()
    except BaseException:
        launch.stdin.close()
        try:
            with warnings.catch_warnings(action="ignore"):
                for line in launch.stdout:
                    follower.take(line)
            launch.wait()
        finally:
            if launch.poll() is None:
                os.killpg(launch.pid, signal.SIGKILL)
        raise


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
            status = _follow(launch, follower)
    if follower.error:
        raise follower.error
    if follower.status not in (DONE, SOME_FAILED, TARGET_NOT_MET):
        raise RuntimeError(
            f"the sweep ended early, with status {status}: {follower.last_said}\n"
            "Finished runs are safe; call run_sweep again to go on"
        )
    return as_job(open_sweep(folder), follower.run_ids)
