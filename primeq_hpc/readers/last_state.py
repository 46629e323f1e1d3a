"""A run's last state: a NumPy archive, which lies in the run's file or on its own."""

import hashlib
import io
import math
from functools import lru_cache
from pathlib import Path
from typing import Any

from primeq_hpc.errors import InputError
from primeq_hpc.formats.state_archive import GROUP, SAMPLED_RAIN, VARIABLE, field_checksum, unpack
from primeq_hpc.physics.inputfile import LastState
from primeq_hpc.readers.text import netcdf_engine, path_of

_ARCHIVE_MARK = b"PK"


def _last_state(archive: bytes, path: Path) -> LastState:
    snapshot, record = unpack(archive, path, *LastState.RECORDED)
    digest = hashlib.sha256()
    for name in sorted(snapshot.keys() - {SAMPLED_RAIN}):
        digest.update(f"{name}{snapshot[name].shape}".encode() + snapshot[name].tobytes())
    entries = {name: record[name] for name in LastState.RECORDED}
    description = {"holds": f"the flow after {record['age_s']:g} s"}
    return LastState(digest.hexdigest()[:16], path.name, snapshot, (), description, None, **entries)


def _is_edited(run: Any, name: str, record: dict[str, Any]) -> bool:
    if name not in run.variables:
        return True
    last = run[name][-1]
    if "checksums" in record:
        return bool(field_checksum(last) != record["checksums"][name])
    area = run["cell_area"][:]  # up to commit 94c9c76, only the run table's rms can tell
    rms = math.sqrt((last**2 * area).sum() / area.sum())
    return not math.isclose(rms, run.attrs[f"rms_{name}"], rel_tol=1e-12, abs_tol=1e-150)


def _check_unedited(run: Any, record: dict[str, Any], path: Path) -> None:
    for name in record.get("checksums", record["fields"]):
        if _is_edited(run, name, record):
            raise InputError(
                f"{path} has been edited: its last {name} is not that of its last state. A run "
                "starts from that state and would ignore the edit, so give the file as it was "
                "written, and make the change with a plugin"
            )


def _archive_in_run_file(file: io.BufferedReader, path: Path) -> bytes:
    import h5netcdf  # few jobs need it

    try:
        with h5netcdf.File(file, "r") as run:
            if GROUP in run.groups:
                archive = bytes(run[GROUP][VARIABLE][:])
                _check_unedited(run, unpack(archive, path, "fields")[1], path)
                return archive
            is_a_run, has_failed = "record" in run.attrs, run.attrs.get("status") == "failed"
            has_only_series = run.attrs.get("store") == "series"
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is damaged, or is not from primeq-hpc ({error})") from None
    if has_failed:
        raise InputError(f"{path} is of a run that failed, which has no last state")
    if has_only_series:
        raise InputError(f"{path} has store: series, and so no last state; use store: last for it")
    if is_a_run:
        raise InputError(
            f"{path} was stored by an earlier version, which kept no last state, or another tool "
            "has saved it anew; compute that run again, in another folder or after `primeq remove`"
        )
    raise _no_run_file(path)


def _no_run_file(path: Path) -> InputError:
    return InputError(f"{path} is not a run's file; start_from takes one like DIR/runs/ID.h5")


@lru_cache(16)
def _read(path: Path, *_unchanged: int) -> LastState:
    with path.open("rb") as file:
        beginning = file.peek(8)
        if beginning.startswith(_ARCHIVE_MARK):
            return _last_state(file.read(), path)
        if netcdf_engine(beginning) == "h5netcdf":
            return _last_state(_archive_in_run_file(file, path), path)
    raise _no_run_file(path)


def read(value: object) -> LastState:
    """What is given for `start_from`."""
    path = path_of(value, "start_from must be the path of a run's file")
    if path.is_dir():
        raise _no_run_file(path)
    try:
        status = path.stat()
        return _read(path, status.st_ino, status.st_ctime_ns, status.st_size)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
