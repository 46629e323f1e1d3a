"""One file from which a reader can redo a sweep's tables, and rerun it."""

import io
import itertools
import json
import lzma
import os
import platform
import tarfile
import time
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from importlib import metadata
from pathlib import Path
from typing import IO, Any

from primeq_hpc import __version__
from primeq_hpc.errors import InputError, printable
from primeq_hpc.formats.overwriting import draft_of
from primeq_hpc.model.commit import commit

ARCHIVE_FORMAT = 1
_NOTES = ("README.txt", "versions.json", "requirements.txt")
# By the ending of the file's name: how a tar file is compressed, or None for a zip file.
_KINDS = {
    ".zip": None,
    ".tar": "",
    ".tar.gz": "gz",
    ".tgz": "gz",
    ".tar.bz2": "bz2",
    ".tar.xz": "xz",
}
_MOST_VERSIONS_BYTES = 10**8

Members = Mapping[str, Path | bytes]  # by name: a file to copy, or the content

# Their versions can change a result or a table.
_PACKAGES = ("h5netcdf", "h5py", "llvmlite", "numba", "numpy", "pandas", "scipy", "xarray")
_README = """\
The sweep {name}, archived by primeq-hpc {version} (commit {commit}).

inputs/job.yaml is the job, and its input files lie beside it. results.h5 has the run table and the
series, and runs/ has each run's fields. versions.json says which versions computed the runs.

In a clone of primeq-hpc at that commit, and with Python {python}, install it with the libraries of
this archive:

    pip install '.[mpich]' -r PATH/TO/{name}/requirements.txt

Then, in this folder:

    primeq analyze .                                  # the tables
    primeq report .                                   # the report
    primeq run inputs/job.yaml --out ../rerun -n 2    # the same runs, computed anew
"""


def _notes(name: str, provenance: list[dict[str, str]], files: Members) -> dict[str, bytes]:
    """The files that the archive adds to the sweep's own."""
    packages = {package: metadata.version(package) for package in _PACKAGES}
    python = platform.python_version()
    versions = {
        "format_version": ARCHIVE_FORMAT,
        "computed_by": provenance,
        "archived_by": {
            "primeq_version": __version__,
            "primeq_commit": commit(),
            "python_version": python,
            "packages": packages,
        },
        "files": [*_NOTES, *files],
    }
    pins = "".join(f"{each}=={number}\n" for each, number in packages.items())
    readme = _README.format(name=name, version=__version__, commit=commit(), python=python)
    texts = readme, json.dumps(versions, indent=2) + "\n", f"# For Python {python}\n{pins}"
    return {file: text.encode() for file, text in zip(_NOTES, texts, strict=True)}


def _write_zip(file: IO[bytes], members: Members) -> None:
    options: dict[str, Any] = {"compresslevel": 1, "strict_timestamps": False}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, **options) as archive:
        for name, source in members.items():
            if isinstance(source, Path):
                archive.write(source, name)
            else:
                archive.writestr(zipfile.ZipInfo(name, time.localtime()[:6]), source)
                archive.getinfo(name).external_attr = 0o100644 << 16


def _write_tar(file: IO[bytes], compression: str, members: Members) -> None:
    """The headers name neither the file's owner, nor the archive's own file."""
    mode: Any = f"w:{compression}"
    with tarfile.open("", mode, file) as archive:
        for name, source in members.items():
            member = tarfile.TarInfo(name)
            member.mtime = source.stat().st_mtime if isinstance(source, Path) else time.time()
            with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as content:
                member.size = content.seek(0, os.SEEK_END)
                content.seek(0)
                archive.addfile(member, content)


def _is_ours(path: Path) -> bool:
    """Whether a file is an archive as we wrote it. A user may have packed one anew, with more."""
    of_packing = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)
    of_reading = (OSError, ValueError, LookupError, TypeError, RuntimeError)
    with suppress(*of_packing, *of_reading), ExitStack() as stack:
        open_member: Any
        if tarfile.is_tarfile(path):
            tar = stack.enter_context(tarfile.open(path))
            members, open_member = (each.name for each in tar), tar.extractfile
        else:
            zipped = stack.enter_context(zipfile.ZipFile(path))
            members, open_member = (name for name in zipped.namelist()), zipped.open
        first = list(itertools.islice(members, len(_NOTES)))
        if tuple(name.partition("/")[2] for name in first) == _NOTES:
            rest = {name.partition("/")[2] for name in members}
            notes: Any = open_member(first[1])
            versions = json.loads(notes.read(_MOST_VERSIONS_BYTES))
            # Commit 94c9c76 did not list its files.
            return "archived_by" in versions and rest <= set(versions.get("files", rest))
    return False


def check_target(target: Path) -> str | None:
    """Refuse a name that cannot be used. Returns its entry in _KINDS."""
    if target.is_dir():
        raise InputError(f"--out {target} is a folder; name the archive, such as study.zip")
    if os.path.lexists(target) and not (target.is_file() and _is_ours(target)):
        raise InputError(f"--out {target} exists and is no archive of ours; choose another name")
    for ending, kind in _KINDS.items():
        if target.name.lower().endswith(ending):
            return kind
    raise InputError(f"--out {target} must end in one of {', '.join(_KINDS)}")


def write_archive(
    target: Path, name: str, files: Members, provenance: list[dict[str, str]]
) -> None:
    """Pack the files in a folder of this name. The archive appears whole or not at all."""
    kind, name = check_target(target), printable(name).replace("?", "_")
    files = {**_notes(name, provenance, files), **files}
    members = {f"{name}/{file}": source for file, source in files.items()}
    with draft_of(target) as draft:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            if kind is None:
                _write_zip(file, members)
            else:
                _write_tar(file, kind, members)
        draft.replace(target)
