"""Who is working on what, told by folder names alone: many file systems have no locks.

The folder `partial/<name>/<owner>` is a claim on `name`, and holds the work in progress. It is
renamed to `paused` when its owner stops, and to a new owner when that one takes it over. Only
one of several renames can succeed.
"""

import hashlib
import os
import shutil
import socket
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

PAUSED = "paused"
HEARTBEAT_S = 5.0
# An owner that has been silent this long is taken for dead.
SILENCE_S = 120.0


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
        return time.time() - owner.stat().st_mtime < SILENCE_S
    except FileNotFoundError:
        return True  # it has just changed hands


def owners(place: Path) -> list[Path]:
    """The claims on one name."""
    try:
        return sorted(owner for owner in place.iterdir() if not owner.name.startswith("."))
    except (FileNotFoundError, NotADirectoryError):
        return []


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
        except (FileNotFoundError, FileExistsError):
            return None
        claim = cls(mine)
        rivals = [owner for owner in owners(place) if owner != mine]
        if any(map(is_live, rivals)):
            claim.pause()
            return None
        for rival in rivals:
            shutil.rmtree(rival, ignore_errors=True)
        return claim

    @classmethod
    def wait_for(cls, place: Path) -> "Claim":
        """Claim `place` as soon as it is free."""
        while not (claim := cls.take(place)):
            time.sleep(0.05 + os.getpid() % 16 / 160)  # out of step with any rival
        return claim

    @property
    def lost(self) -> bool:
        """Whether another process took this one for dead, and took over."""
        return not self.folder.exists()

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
