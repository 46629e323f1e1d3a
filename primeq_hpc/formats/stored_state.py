"""A state's archive inside a run's file or a checkpoint."""

import math
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import DamagedFileError, InputError
from primeq_hpc.formats import hdf
from primeq_hpc.formats.state_archive import GROUP, VARIABLE, unpack


def write_state(file: h5py.File, archive: bytes) -> None:
    """In a group, which xarray passes over. The dimension is one that has no coordinate."""
    group, size = file.create_group(GROUP), len(archive)
    dimension = group.create_dataset("byte", (size,), "u1")
    dimension.make_scale(f"This is a netCDF dimension but not a netCDF variable.{size:10d}")
    chunks = math.ceil(size / hdf.BLOCK_BYTES)
    dataset = group.create_dataset(
        VARIABLE,
        data=np.frombuffer(archive, "u1"),
        chunks=(math.ceil(size / chunks),),
        fletcher32=True,
    )
    dataset.dims[0].attach_scale(dimension)
    hdf.set_attributes(dataset.id, {"long_name": "the last state, as a NumPy .npz archive"})


def read_state(file: h5py.File, path: Path) -> dict[str, Array]:
    """The arrays of the state in an open file."""
    if GROUP in file:
        with suppress(InputError):
            return unpack(file[GROUP][VARIABLE][()].tobytes(), path)[0]
    raise DamagedFileError(path, "it holds no whole state")
