"""Who is working on what, told by folder names alone: many file systems have no locks.

The folder `partial/<name>/<owner>` is a claim on `name`, and holds the work in progress. It is
renamed to `paused` when its owner stops, and to a new owner when that one takes it over. Only
one of several renames can succeed.
"""

import errno
import hashlib
import os
import random
import re
import shutil
import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from primeq_hpc.stop import STOP, WAITING

Value = TypeVar("Value")

PAUSED = "paused"
_OWNER = re.compile(rf"{PAUSED}|[0-9a-f]{{12}}-\d+")  # any other name is the user's own
HEARTBEAT_S = 5.0
# An owner that has been silent this long is taken for dead.
SILENCE_S = 120.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.05, 3.0


def is_gone(error: OSError) -> bool:
    """NFS says ESTALE, not ENOENT, of what another node has removed."""
    return error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ESTALE)


def _is_absent(path: Path) -> bool:
    try:
        path.stat()
    except OSError as error:
        return is_gone(error)
    return False


def patiently(attempt: Callable[[], Value | None]) -> Value:
    """Try until there is a result. Random pauses that grow keep many rivals out of step."""
    bound = _FIRST_PAUSE_S
    with STOP.phase(WAITING):
        while not (result := attempt()):
            STOP.check()
            time.sleep(random.SystemRandom().uniform(0, bound))
            bound = min(2 * bound, _LONGEST_PAUSE_S)
    return result


def file_system_time(folder: Path) -> float:
    """Now, by the clock that stamps the files in `folder`, which may be minutes off ours."""
    with tempfile.NamedTemporaryFile(dir=folder, prefix=".clock-") as probe:
        os.utime(probe.name)
        return os.stat(probe.name).st_mtime


_CLOCKS: dict[int, tuple[float, float]] = {}  # by device: when it was read, and its time then


def _silence_s(owner: Path) -> float:
    status, now = owner.stat(), time.monotonic()
    if status.st_dev not in _CLOCKS or now - _CLOCKS[status.st_dev][0] > SILENCE_S:
        try:
            _CLOCKS[status.st_dev] = now, file_system_time(owner.parent.parent)
        except OSError:  # one who cannot write there can take nothing over either
            return time.time() - status.st_mtime
    read_at, time_then = _CLOCKS[status.st_dev]
    return time_then + (now - read_at) - status.st_mtime


@cache
def _machine() -> str:
    """The same for processes that can see each other's ids."""
    marks = socket.gethostname()
    with suppress(OSError):
        marks += Path("/proc/sys/kernel/random/boot_id").read_text()
        marks += os.readlink("/proc/self/ns/pid")
    return hashlib.sha256(marks.encode()).hexdigest()[:12]


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        return True
    with suppress(OSError):  # a killed process lingers as a zombie until it is reaped
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][:1] != "Z"
    return True


def is_live(owner: Path) -> bool:
    """Whether some other process is at work in this folder."""
    machine, _, pid = owner.name.partition("-")
    if not pid.isdigit():
        return False
    if machine == _machine() and (int(pid) == os.getpid() or not _is_running(int(pid))):
        return False
    try:
        return _silence_s(owner) < SILENCE_S
    except OSError as error:
        if is_gone(error):
            return True  # it has just changed hands
        raise


def owners(place: Path) -> list[Path]:
    """The claims on one name."""
    try:
        return sorted(owner for owner in place.iterdir() if _OWNER.fullmatch(owner.name))
    except OSError as error:
        if is_gone(error):
            return []
        raise


class Claim:
    """The sole right to work on something, with a folder to work in."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._beaten = time.monotonic()

    @classmethod
    def take(cls, place: Path) -> "Claim | None":
        """Claim `place`, with whatever an earlier owner left. None if it is busy."""
        mine = place / f"{_machine()}-{os.getpid()}"
        earlier = owners(place)
        if any(map(is_live, earlier)):
            return None
        try:
            if earlier:
                fullest = max(earlier, key=lambda owner: len(os.listdir(owner)))
                fullest.rename(mine)
                os.utime(mine)
            else:
                mine.mkdir(parents=True)
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ESTALE, errno.EEXIST):  # a rival was quicker
                return None
            raise
        claim = cls(mine)
        rivals = [owner for owner in owners(place) if owner != mine]
        if any(map(is_live, rivals)):
            claim.pause()
            return None
        for rival in rivals:
            shutil.rmtree(rival, ignore_errors=True)
        return claim

    @property
    def lost(self) -> bool:
        """Whether another process took this one for dead, and took over."""
        return _is_absent(self.folder) and _is_absent(self.folder)  # a stale handle may pass

    def beat(self) -> None:
        """Show that the owner is alive. Cheap enough to call all the time."""
        if time.monotonic() - self._beaten > HEARTBEAT_S:
            os.utime(self.folder)
            self._beaten = time.monotonic()

    def pause(self) -> None:
        """Leave the work for another to take over."""
        with suppress(OSError):
            if any(self.folder.iterdir()):
                self.folder.rename(self.folder.with_name(PAUSED))
            else:
                self.release()

    def release(self) -> None:
        """Remove the claim with all that is in it."""
        shutil.rmtree(self.folder, ignore_errors=True)
        with suppress(OSError):
            self.folder.parent.rmdir()
