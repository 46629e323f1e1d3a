"""A sweep's folder: what lies where, and how far the sweep has come."""

import errno
import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from primeq_hpc.errors import InputError, StorageError
from primeq_hpc.formats import FORMAT_VERSION
from primeq_hpc.formats.json_files import our_json
from primeq_hpc.formats.overwriting import checksum, set_aside
from primeq_hpc.formats.run_file import DIGEST
from primeq_hpc.storage.claim import Claim, is_gone, is_live, owners, patiently


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn the system's refusals into an error that says what to do."""
    try:
        yield
    except OSError as error:
        failure, remedy = "write", "make room or mend the permissions, and launch again"
        if error.errno in (errno.EIO, errno.ESTALE):
            failure, remedy = "read or write", "launch again once the file system is well"
        raise StorageError(
            f"cannot {failure} in {folder}: {error.strerror or error}. Finished runs and "
            f"checkpoints are unharmed; {remedy}"
        ) from None


def _names(folder: Path, suffix: str = "") -> set[str]:
    try:
        names = os.listdir(folder)
    except OSError as error:
        if is_gone(error) and (error.errno != errno.ESTALE or not os.path.isdir(folder)):
            return set()
        raise
    return {n.removesuffix(suffix) for n in names if n.endswith(suffix) and n[0] != "."}


def _run_ids(folder: Path) -> set[str]:
    """A file under any other name is the user's own."""
    return set(filter(DIGEST.fullmatch, _names(folder, ".h5")))


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError as error:
        if is_gone(error):
            return False
        raise


class SweepFolder:
    """The folder given by --out."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.results = path / "results.h5"
        self.partial = path / "partial"
        self.variants = path / "verify" / "variants.json"
        self.inputs = path / "inputs"
        self.job = self.inputs / "job.yaml"
        self._plan = path / "plan.json"

    @classmethod
    def existing(cls, path: Path) -> "SweepFolder":
        """The folder of a sweep that has been launched."""
        folder = cls(path)
        if not (folder._plan.exists() or (path / "runs").is_dir() or folder.results.exists()):
            raise InputError(f"{path} holds no sweep; give the folder that `primeq run` wrote")
        return folder

    @property
    def verification(self) -> "SweepFolder":
        """Where the runs of `primeq verify` lie, apart from the sweep's own."""
        return SweepFolder(self.path / "verify")

    def take_over(self, run_ids: Iterable[str]) -> list[str]:
        """Move in those of these runs that `primeq verify` has made. Returns their ids."""
        made = self.verification.ended()
        moved = [run for run in run_ids if run in made and not self.file_of(run).exists()]
        for run_id in moved:
            with suppress(FileNotFoundError):  # another launch was quicker
                self.publish(self.verification.file_of(run_id, made[run_id]), run_id, made[run_id])
        return moved

    def file_of(self, run_id: str, status: str = "done") -> Path:
        """Where a run that has ended is stored."""
        return self.path / ("runs" if status == "done" else "failed") / f"{run_id}.h5"

    def ended(self) -> dict[str, str]:
        """The status, done or failed, of each run that has a file."""
        failed = dict.fromkeys(_run_ids(self.path / "failed"), "failed")
        return failed | dict.fromkeys(_run_ids(self.path / "runs"), "done")

    def begun(self, among: Iterable[str] | None = None) -> dict[str, Path]:
        """The working folder of each run that is under way or paused."""
        names = _names(self.partial) if among is None else _names(self.partial).intersection(among)
        return {name: owner for name in names for owner in owners(self.partial / name)}

    def publish(self, draft: Path, run_id: str, status: str) -> None:
        """Give a complete run file its name."""
        target = self.file_of(run_id, status)
        target.parent.mkdir(exist_ok=True)
        draft.replace(target)
        if status == "done":
            self.file_of(run_id, "failed").unlink(missing_ok=True)

    def set_aside(self, path: Path, *, keep_name: bool = False) -> Path:
        """Move a file out of use, without deleting it. A name that is taken is never kept."""
        return set_aside(path, self.path, keep_name=keep_name)

    def stored_plan(self) -> dict[str, Any]:
        """All of plan.json; empty if it is absent, damaged, of a newer format or the user's own."""
        plan = our_json(self._plan, "runs")
        with suppress(LookupError, TypeError):
            return plan if DIGEST.fullmatch(plan["runs"][0]) else {}
        return {}

    def planned(self) -> list[str]:
        """The runs of the job that was launched last."""
        if not (plan := self.stored_plan()) and self._plan.exists():
            problem = "is damaged, or is not from this primeq-hpc"
            raise InputError(f"{self._plan} {problem}; `primeq run` writes it anew")
        return list(plan.get("runs", ()))

    def standing(self) -> dict[str, Any] | None:
        """How far the job that was launched last is from its target, if it has one."""
        return self.stored_plan().get("target")

    def _is_ours(self, path: Path) -> bool:
        """Whether a file that `store` would replace is as an earlier launch wrote it."""
        if path == self._plan:
            return bool(self.stored_plan())
        if path == self.job:  # commit 94c9c76 kept no checksum
            plan, found = self.stored_plan(), checksum(path)
            return bool(plan) and plan.get("job_checksum", found) == found
        return path.suffix == ".json" and bool(our_json(path))

    def describe(self, run_ids: list[str], files: dict[Path, bytes], **more: Any) -> list[Path]:
        """`store` the plan, and the files from which the sweep can be repeated."""
        if self.job in files:
            more["job_checksum"] = hashlib.sha256(files[self.job]).hexdigest()
        else:
            more["job_checksum"] = checksum(self.job) if self._is_ours(self.job) else ""
        plan = json.dumps({"format_version": FORMAT_VERSION, "runs": run_ids} | more).encode()
        return self.store(files | {self._plan: plan})

    def store(self, files: dict[Path, bytes]) -> list[Path]:
        """Write small files, each whole or not at all. Returns the user's own that it set aside.

        Of many shards that bring the same files, one writes them and the rest need no claim.
        """
        self.path.mkdir(parents=True, exist_ok=True)
        claim = patiently(
            lambda: all(map(_holds, files, files.values())) or Claim.take(self.partial / "plan")
        )
        if not isinstance(claim, Claim):
            return []
        moved = []
        try:
            for target, content in files.items():
                if not _holds(target, content):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    (claim.folder / "draft").write_bytes(content)
                    if os.path.lexists(target) and not self._is_ours(target):
                        moved.append(self.set_aside(target, keep_name=True))
                    (claim.folder / "draft").replace(target)
        finally:
            claim.release()
        return moved

    def tidy(self) -> None:
        """Remove what killed launches left behind and nobody needs."""
        useless = {"plan", "results"} | _run_ids(self.path / "runs")
        for name in _names(self.partial):
            for owner in owners(self.partial / name):
                if name in useless and not is_live(owner):
                    Claim(owner).release()
            with suppress(OSError):
                (self.partial / name).rmdir()
        for empty in (self.partial, self.path / "failed"):
            with suppress(OSError):
                empty.rmdir()
