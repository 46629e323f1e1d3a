"""Reading a finished run's file."""

import json
import re
from collections.abc import Iterable
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from typing import Any, TypedDict

import h5py
import numpy as np
from h5py import h5d, h5s, h5t

from primeq_hpc.arrays import Array
from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats import hdf, migration
from primeq_hpc.formats.catalogue import catalogue_in
from primeq_hpc.formats.cautions import Caution, as_text

DIGEST = re.compile("[0-9a-f]{16}")  # the form of a run's id, and of an input's


class Summary(TypedDict):
    """The attribute `record`: all that is known of a run apart from its arrays."""

    run_id: str
    status: str
    message: str
    cautions: list[dict[str, str]]
    revision: int
    created: str
    parameters: dict[str, Any]
    chosen: list[str]
    results: dict[str, float]
    provenance: dict[str, str]


def cautions_in(summary: Summary) -> list[Caution]:
    """The run's cautions."""
    return [Caution(**each) for each in summary["cautions"]]


def table_row(summary: Summary) -> dict[str, Any]:
    """The run's row in the run table."""
    return {
        "run_id": summary["run_id"],
        "status": summary["status"],
        "message": summary["message"],
        **summary["parameters"],
        **summary["results"],
        "revision": summary["revision"],
        "cautions": as_text(cautions_in(summary)),
    }


def seal(summary: Summary) -> float:
    """The modification time that a run's file is given, by which a later touch shows."""
    return datetime.fromisoformat(summary["created"]).timestamp()


def open_run(path: Path) -> AbstractContextManager[h5py.File]:
    """A run's file, to read."""
    return hdf.read(path, "record")


def record_in(file: h5py.File, path: Path) -> Summary:
    """A run's summary."""
    try:
        stored = json.loads(hdf.text_attribute(file, "record"))
    except (json.JSONDecodeError, UnicodeDecodeError):
        raise DamagedFileError(path, "its record is not JSON") from None
    if stored["run_id"] != path.stem:
        raise DamagedFileError(path, f"it holds run {stored['run_id']}")
    summary: Summary = migration.record(stored, file)
    return summary


def summary_in(file: h5py.File, path: Path) -> Summary:
    """`record_in`, after a test of every checksum if the file has been touched."""
    if path.stat().st_mtime != seal(summary := record_in(file, path)):
        hdf.check_whole(path)
        catalogue_in(file, path)
    return summary


def read_summary(path: Path) -> Summary:
    """`summary_in` a file that is not yet open."""
    with open_run(path) as file:
        return summary_in(file, path)


def samples_in(file: h5py.File, path: Path) -> int:
    """The length of a run's series; 0 if it failed."""
    samples = len(file["series_time"]) if "series_time" in file else 0
    hdf.check_claim(8 * samples, path)
    return samples


def read_series(path: Path, names: Iterable[str]) -> Array:
    """Some scalar series, a row each; NaN for one that the run did not store."""
    encoded = [name.encode() for name in names]
    with hdf.read(path, "series_time") as file:
        series = np.full((len(encoded), samples_in(file, path)), np.nan)
        space = h5s.create_simple(series.shape[1:])
        for name, row in zip(encoded, series, strict=True):
            if file.id.links.exists(name):
                h5d.open(file.id, name).read(space, h5s.ALL, row, h5t.NATIVE_DOUBLE)
    return series
