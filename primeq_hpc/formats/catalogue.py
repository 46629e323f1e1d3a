"""The attribute in which a file says what its columns and series are."""

import zlib
from pathlib import Path
from typing import Any

import h5py

from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats import hdf, migration


def catalogue_attributes(text: str) -> dict[str, Any]:
    """A catalogue with its checksum; HDF5 keeps none for an attribute as long as that."""
    return {"catalogue": text, "catalogue_crc32": zlib.crc32(text.encode())}


def catalogue_in(file: h5py.File, path: Path) -> str:
    """A file's catalogue, as JSON."""
    if (stored := hdf.attribute(file, "catalogue")) is None:
        return migration.catalogue(None)
    content = stored.encode() if isinstance(stored, str) else bytes(stored)
    if zlib.crc32(content) != hdf.attribute(file, "catalogue_crc32"):
        raise DamagedFileError(path, "its catalogue fails its checksum")
    return migration.catalogue(content.decode())
