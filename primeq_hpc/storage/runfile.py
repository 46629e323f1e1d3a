"""A finished run's file: netCDF-4 by the CF conventions, written with h5py."""

import json
import os
import zlib
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5ds, h5p, h5s, h5t

from primeq_hpc.arrays import Array
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.declarations import Variable
from primeq_hpc.model.catalogue import catalogue_text
from primeq_hpc.model.summary import Summary, attributes, table_row
from primeq_hpc.output.kind import RunKind
from primeq_hpc.output.variables import shape_of, variables_of
from primeq_hpc.state_archive import GROUP
from primeq_hpc.storage import hdf, migration
from primeq_hpc.storage.spool import Spool
from primeq_hpc.storage.stored_state import write_state

_SPARSE = 0.7  # the share of values that are not zero, below which a field is compressed


class _Variables:
    """Creates netCDF variables through h5py's low-level interface, which is far quicker."""

    def __init__(
        self, file: h5py.File, variables: Mapping[str, Variable], sizes: dict[str, int]
    ) -> None:
        self._file, self._variables, self._sizes = file, variables, sizes
        self._ids: dict[str, Any] = {}

    def write(self, name: str, start: int, values: Array) -> None:
        """Store rows from `start`. The first block of a variable sets the size of its chunks."""
        if name not in self._ids:
            self._ids[name] = self._create(name, values)
        memory = place = h5s.ALL
        if values.shape != shape_of(self._variables[name], self._sizes):
            memory, place = h5s.create_simple(values.shape), self._ids[name].get_space()
            place.select_hyperslab((start,) + (0,) * (values.ndim - 1), values.shape)
        self._ids[name].write(memory, place, np.ascontiguousarray(values), h5t.NATIVE_DOUBLE)

    def _create(self, name: str, first: Array) -> Any:
        options = h5p.create(h5p.DATASET_CREATE)
        options.set_obj_track_times(False)
        if first.ndim:
            options.set_chunk(first.shape)
            # Fields of water are mostly zeros. The others would shrink little, and slowly.
            if first.ndim == 3 and np.count_nonzero(first) < _SPARSE * first.size:
                options.set_shuffle()
                options.set_deflate(1)
            options.set_fletcher32()
        space = h5s.create_simple(shape_of(self._variables[name], self._sizes))
        dataset = h5d.create(self._file.id, name.encode(), h5t.IEEE_F64LE, space, dcpl=options)
        hdf.set_attributes(dataset, self._variables[name].attributes)
        return dataset

    def name_dimensions(self) -> None:
        """Tie each axis to its coordinate, which is what makes the file netCDF."""
        for dimension in self._sizes:
            h5ds.set_scale(self._ids[dimension], dimension.encode())
        for name, dataset in self._ids.items():
            if name not in self._sizes:
                for axis, dimension in enumerate(self._variables[name].dimensions):
                    h5ds.attach_scale(dataset, self._ids[dimension], axis)
        self._ids.clear()


def variables_in(file: h5py.File) -> list[str]:
    """The names of a run's variables."""
    return [name for name in file if name != GROUP]


def _seal(summary: Summary) -> float:
    return datetime.fromisoformat(summary["created"]).timestamp()


def write_run(
    path: Path,
    summary: Summary,
    parameters: Parameters,
    sizes: dict[str, int],
    constants: dict[str, Array],
    spools: Collection[Spool],
    beat: Callable[[], None] = lambda: None,
    state: bytes = b"",
) -> None:
    """Write a run's file, with a `beat` for each block. A failed run has only a summary."""
    declared = variables_of(kind := RunKind.of(parameters))
    spooled = tuple(declared[name] for spool in spools for name in spool.names)
    columns = tuple(table_row(summary))
    catalogue = catalogue_attributes(catalogue_text(columns, spooled, parameters.plugins, kind))
    with hdf.create(path) as file:
        hdf.set_attributes(file["/"].id, attributes(summary) | {"record": json.dumps(summary)})
        hdf.set_attributes(file["/"].id, catalogue)
        variables = _Variables(file, declared, sizes)
        for name, values in constants.items():
            variables.write(name, 0, values)
        for spool in spools:
            for number, block in enumerate(spool.blocks()):
                beat()
                for name, values in block.items():
                    variables.write(name, number * spool.block_rows, values)
        variables.name_dimensions()
        if state:
            write_state(file, state)
    os.utime(path, (_seal(summary),) * 2)


def open_run(path: Path) -> AbstractContextManager[h5py.File]:
    """A run's file, to read."""
    return hdf.read(path, "record")


def summary_in(file: h5py.File, path: Path) -> Summary:
    """A run's summary. A file touched since it was written has all its checksums tested."""
    try:
        summary: Summary = json.loads(hdf.text_attribute(file, "record"))
    except (json.JSONDecodeError, UnicodeDecodeError):
        raise hdf.DamagedFileError(path, "its record is not JSON") from None
    if summary["run_id"] != path.stem:
        raise hdf.DamagedFileError(path, f"it holds run {summary['run_id']}")
    if path.stat().st_mtime != _seal(summary):
        hdf.check_whole(path)
        catalogue_in(file, path)
    return migration.summary_of_today(summary, file)


def catalogue_attributes(text: str) -> dict[str, Any]:
    """A catalogue with its checksum; HDF5 keeps none for an attribute as long as that."""
    return {"catalogue": text, "catalogue_crc32": zlib.crc32(text.encode())}


def catalogue_in(file: h5py.File, path: Path) -> str | None:
    """A file's catalogue as JSON; None in format version 1."""
    if (stored := hdf.attribute(file, "catalogue")) is None:
        return None
    content = stored.encode() if isinstance(stored, str) else bytes(stored)
    if zlib.crc32(content) != hdf.attribute(file, "catalogue_crc32"):
        raise hdf.DamagedFileError(path, "its catalogue fails its checksum")
    return content.decode()


def read_summary(path: Path) -> Summary:
    """`summary_in` a file that is not yet open."""
    with open_run(path) as file:
        return summary_in(file, path)


def read_series(path: Path, names: list[str], samples: int) -> Array:
    """Some scalar series, a row each; NaN for one that the run did not store."""
    series = np.full((len(names), samples), np.nan)
    with hdf.read(path) as file:
        space = h5s.create_simple((samples,))
        for name, row in zip(map(str.encode, names), series, strict=True):
            if file.id.links.exists(name):
                h5d.open(file.id, name).read(space, h5s.ALL, row, h5t.NATIVE_DOUBLE)
    return series
