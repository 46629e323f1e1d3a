"""One file from which a reader can redo a sweep's tables, and rerun it."""

import io
import json
import os
import platform
import tarfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from primeq_hpc import __version__
from primeq_hpc.errors import InputError
from primeq_hpc.model.commit import commit
from primeq_hpc.storage.folder import SweepFolder

ARCHIVE_FORMAT = 1
# results.h5 is last, so that no run file is newer once they are unpacked.
_KEPT = (
    *("inputs/**/*", "plan.json", "derived/*.json", "runs/*.h5", "failed/*.h5"),
    *("verify/*.json", "verify/runs/*.h5", "verify/failed/*.h5", "verify/results.h5"),
    "results.h5",
)
_TAR_MODES = {".tar": "w", ".gz": "w:gz", ".tgz": "w:gz"}
# Their versions can change a result or a table.
_PACKAGES = ("h5netcdf", "h5py", "llvmlite", "numba", "numpy", "pandas", "scipy", "xarray")
_README = """\
The sweep {name}, archived by primeq-hpc {version} (commit {commit}).

inputs/job.yaml is the job, and its input files lie beside it. results.h5 has the run table and the
series, and runs/ has each run's fields. versions.json says which versions computed the runs.

In a clone of primeq-hpc at that commit, install it with the libraries of this archive:

    pip install '.[mpich]' -r PATH/TO/{name}/requirements.txt

Then, in this folder:

    primeq analyze .                                  # the tables
    primeq report .                                   # the report
    primeq run inputs/job.yaml --out ../rerun -n 2    # the same runs, computed anew
"""


def _kept_files(folder: Path) -> Iterator[Path]:
    for pattern in _KEPT:
        yield from (p for p in sorted(folder.glob(pattern)) if p.is_file() and p.name[0] != ".")


def _notes(name: str, provenance: list[dict[str, str]]) -> dict[str, bytes]:
    """The files that the archive adds to the sweep's own."""
    packages = {package: metadata.version(package) for package in _PACKAGES}
    versions = {
        "format_version": ARCHIVE_FORMAT,
        "computed_by": provenance,
        "archived_by": {
            "primeq_version": __version__,
            "primeq_commit": commit(),
            "python_version": platform.python_version(),
            "packages": packages,
        },
    }
    texts = {
        "README.txt": _README.format(name=name, version=__version__, commit=commit()),
        "versions.json": json.dumps(versions, indent=2) + "\n",
        "requirements.txt": "".join(f"{each}=={number}\n" for each, number in packages.items()),
    }
    return {f"{name}/{file}": text.encode() for file, text in texts.items()}


def _write_zip(path: Path, notes: dict[str, bytes], files: dict[str, Path]) -> None:
    options: dict[str, Any] = {"compresslevel": 1, "strict_timestamps": False}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, **options) as archive:
        for name, content in notes.items():
            archive.writestr(zipfile.ZipInfo(name, time.localtime()[:6]), content)
            archive.getinfo(name).external_attr = 0o100644 << 16
        for name, file in files.items():
            archive.write(file, name)


def _write_tar(path: Path, mode: Any, notes: dict[str, bytes], files: dict[str, Path]) -> None:
    with tarfile.open(path, mode, dereference=True) as archive:
        for name, content in notes.items():
            member = tarfile.TarInfo(name)
            member.size, member.mtime = len(content), time.time()
            archive.addfile(member, io.BytesIO(content))
        for name, file in files.items():
            archive.add(file, name)


def _check_target(target: Path) -> None:
    if target.is_dir():
        raise InputError(f"--out {target} is a folder; name the archive, such as study.zip")
    if target.exists() and (
        target.suffix == ".h5" or not (zipfile.is_zipfile(target) or tarfile.is_tarfile(target))
    ):
        raise InputError(f"--out {target} exists and is no archive; choose another name")


def write_archive(folder: SweepFolder, target: Path, provenance: list[dict[str, str]]) -> None:
    """A tar file if its name says so, and otherwise a zip file. It appears whole or not at all."""
    _check_target(target)
    name = folder.path.resolve().name
    notes = _notes(name, provenance)
    files = {f"{name}/{path.relative_to(folder.path)}": path for path in _kept_files(folder.path)}
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if mode := _TAR_MODES.get(target.suffix.lower()):
            _write_tar(draft, mode, notes, files)
        else:
            _write_zip(draft, notes, files)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
