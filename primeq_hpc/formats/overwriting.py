"""Writing into a folder without losing a file of the user's own that has one of our names."""

import hashlib
import json
import os
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from primeq_hpc.errors import StorageError
from primeq_hpc.formats.json_files import our_json

SET_ASIDE = "set-aside"
# The checksum of each table, figure and page that was last written in a folder.
_WRITTEN, _WRITTEN_FORMAT = ".primeq-written.json", 1
_MOST_NAMED = 5


def checksum(path: Path) -> str:
    """The SHA-256 of a file; empty if there is no plain file."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A hidden name beside a file. Whatever still has that name after the block is removed."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def set_aside(path: Path, folder: Path, *, keep_name: bool = False) -> Path:
    """Move a file out of use, without deleting it. A name that is taken is never kept."""
    target = folder / SET_ASIDE / path.name
    if os.path.lexists(target) or not keep_name:
        target = target.with_stem(f"{path.stem}.{time.time_ns()}")
    try:
        target.parent.mkdir(exist_ok=True)
    except FileExistsError:
        problem = f"{path} cannot be set aside, since {target.parent} is a file"
        raise StorageError(f"{problem}; rename that, or use another folder") from None
    with suppress(FileNotFoundError):  # another launch was quicker
        path.rename(target)
    return target


def moved_text(paths: list[Path], folder: Path) -> str:
    """The message for files that were set aside to make room for ours."""
    names = ", ".join(path.name for path in paths[:_MOST_NAMED])
    names += f" and {len(paths) - _MOST_NAMED} more" * (len(paths) > _MOST_NAMED)
    return (
        f"moved {names} to {folder / SET_ASIDE}, since primeq-hpc needs the name and has no record "
        "of writing what was there"
    )


@contextmanager
def outputs_of(folder: Path) -> Iterator[Path]:
    """A folder for drafts. When the block ends, each draft takes its name in `folder`.

    A file that has that name is set aside, unless it is as an earlier call left it.
    """
    with tempfile.TemporaryDirectory(prefix=".primeq-", dir=folder) as scratch:
        yield (drafts := Path(scratch))
        listing = our_json(folder / _WRITTEN, "files")
        known = listing["files"] if isinstance(listing.get("files"), dict) else {}
        files = [path for path in sorted(drafts.rglob("*")) if path.is_file()]
        new = {str(path.relative_to(drafts)): checksum(path) for path in files}
        foreign = [n for n in new if checksum(folder / n) not in (known.get(n), new[n])]
        foreign += [_WRITTEN] * (not listing)
        # A file may also have the name of one of our subfolders.
        foreign += [p.name for p in drafts.iterdir() if p.is_dir() and (folder / p.name).is_file()]
        if moved := [folder / name for name in foreign if os.path.lexists(folder / name)]:
            for path in moved:
                set_aside(path, folder, keep_name=True)
            warnings.warn(moved_text(moved, folder), stacklevel=3)
        content = {"format_version": _WRITTEN_FORMAT, "files": known | new}
        (drafts / _WRITTEN).write_text(json.dumps(content, indent=1), encoding="utf-8")
        for name in [*new, _WRITTEN]:
            (folder / name).parent.mkdir(exist_ok=True)
            (drafts / name).replace(folder / name)
