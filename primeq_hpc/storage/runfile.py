"""A finished run's file: netCDF-4 by the CF conventions, written with h5py."""

import json
import os
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5ds, h5p, h5s, h5t

from primeq_hpc.compiler.lanes import Array
from primeq_hpc.storage import hdf
from primeq_hpc.storage.spool import BLOCK_BYTES, Spool
from primeq_hpc.summary import Summary, attributes
from primeq_hpc.variables import VARIABLES, shape_of


class _Variables:
    """Creates netCDF variables through h5py's low-level interface, which is far quicker."""

    def __init__(self, file: h5py.File, sizes: dict[str, int]) -> None:
        self._file, self._sizes = file, sizes
        self._ids: dict[str, Any] = {}

    def write(self, name: str, start: int, values: Array) -> None:
        """Store rows from `start`. The first block of a variable sets the size of its chunks."""
        if name not in self._ids:
            self._ids[name] = self._create(name, values.shape)
        memory = place = h5s.ALL
        if values.shape != shape_of(name, self._sizes):
            memory, place = h5s.create_simple(values.shape), self._ids[name].get_space()
            place.select_hyperslab((start,) + (0,) * (values.ndim - 1), values.shape)
        self._ids[name].write(memory, place, np.ascontiguousarray(values), h5t.NATIVE_DOUBLE)

    def _create(self, name: str, chunk: tuple[int, ...]) -> Any:
        options = h5p.create(h5p.DATASET_CREATE)
        options.set_obj_track_times(False)
        if chunk:
            options.set_chunk(chunk)
            options.set_fletcher32()
        space = h5s.create_simple(shape_of(name, self._sizes))
        dataset = h5d.create(self._file.id, name.encode(), h5t.IEEE_F64LE, space, dcpl=options)
        hdf.set_attributes(dataset, VARIABLES[name].attributes)
        return dataset

    def name_dimensions(self) -> None:
        """Tie each axis to its coordinate, which is what makes the file netCDF."""
        for dimension in self._sizes:
            h5ds.set_scale(self._ids[dimension], dimension.encode())
        for name, dataset in self._ids.items():
            if name not in self._sizes:
                for axis, dimension in enumerate(VARIABLES[name].dimensions):
                    h5ds.attach_scale(dataset, self._ids[dimension], axis)
        self._ids.clear()


def _seal(summary: Summary) -> float:
    return datetime.fromisoformat(summary["created"]).timestamp()


def write_run(
    path: Path,
    summary: Summary,
    sizes: dict[str, int],
    constants: dict[str, Array],
    spools: Iterable[Spool],
) -> None:
    """Write a run's file. A failed run has a summary and nothing else."""
    with hdf.create(path) as file:
        hdf.set_attributes(file["/"].id, attributes(summary) | {"record": json.dumps(summary)})
        variables = _Variables(file, sizes)
        for name, values in constants.items():
            variables.write(name, 0, values)
        for spool in spools:
            for number, block in enumerate(spool.blocks()):
                for name, values in block.items():
                    variables.write(name, number * spool.block_rows, values)
        variables.name_dimensions()
    os.utime(path, (_seal(summary),) * 2)


def row_blocks(dataset: h5py.Dataset) -> Iterator[Any]:
    """Indices that cover a dataset in pieces small enough to hold."""
    if not dataset.shape:
        yield ()
        return
    rows = len(dataset)
    step = max(1, BLOCK_BYTES * rows // dataset.nbytes)
    yield from (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def summary_in(file: h5py.File, path: Path) -> Summary:
    """A run's summary. A file touched since it was written has all its checksums tested."""
    summary: Summary = json.loads(hdf.text_attribute(file, "record"))
    if summary["run_id"] != path.stem:
        raise ValueError(f"it holds run {summary['run_id']}")
    if path.stat().st_mtime != _seal(summary):
        for name in file:
            dict(file[name].attrs)
            for block in row_blocks(file[name]):
                file[name][block]
    return summary


def read_summary(path: Path) -> Summary:
    """`summary_in` a file that is not yet open."""
    with hdf.read(path) as file:
        return summary_in(file, path)


def read_series(path: Path, names: list[str], samples: int) -> Array:
    """Some scalar series, a row each."""
    series = np.empty((len(names), samples))
    with hdf.read(path) as file:
        space = h5s.create_simple((samples,))
        for name, row in zip(names, series, strict=True):
            h5d.open(file.id, name.encode()).read(space, h5s.ALL, row, h5t.NATIVE_DOUBLE)
    return series
