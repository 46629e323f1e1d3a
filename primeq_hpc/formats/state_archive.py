"""The one form in which a state is stored: a NumPy archive of arrays, with a record in JSON.

A checkpoint, a finished run's last state and the copy that `start_from` keeps are all such.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError

# Where an HDF5 file holds the archive's bytes.
GROUP, VARIABLE = "last_state", "archive"
# The rain along x at the last sample of the series. It is no part of the flow.
SAMPLED_RAIN = "rain_at_last_sample"
_FORMAT = 1


def field_checksum(values: Array) -> int:
    """The record keeps one for each last field of the run's file, so that an edit there shows."""
    return zlib.crc32(np.ascontiguousarray(values, "<f8").tobytes())


def pack(arrays: Mapping[str, Array], **record: Any) -> bytes:
    """The archive's bytes."""
    text = json.dumps({"format_version": _FORMAT} | record).encode()
    members: dict[str, Any] = {"record": np.frombuffer(text, np.uint8), **arrays}
    np.savez(archive := io.BytesIO(), **members)
    return archive.getvalue()


def unpack(archive: bytes, path: Path, *entries: str) -> tuple[dict[str, Array], dict[str, Any]]:
    """The arrays, and the record, which must have these entries. The archive lay at `path`."""
    try:
        with np.load(io.BytesIO(archive), allow_pickle=False) as stored:
            arrays = dict(stored)
        record = json.loads(arrays.pop("record").tobytes())
        if (version := record["format_version"]) <= _FORMAT:
            return arrays, record | {name: record[name] for name in entries}
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError, NotImplementedError) as error:
        raise InputError(f"{path} is damaged, or is not from primeq-hpc ({error})") from None
    raise InputError(f"{path} has a state of format version {version}; upgrade primeq-hpc")
