"""Writing a finished run's file: netCDF-4 by the CF conventions, through h5py."""

import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5ds, h5p, h5s, h5t

from primeq_hpc.arrays import Array
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.declarations import Variable
from primeq_hpc.formats import hdf
from primeq_hpc.formats.catalogue import catalogue_attributes
from primeq_hpc.formats.run_file import Summary, seal, table_row
from primeq_hpc.formats.stored_state import write_state
from primeq_hpc.model.catalogue import catalogue_text
from primeq_hpc.model.summary import attributes
from primeq_hpc.output.kind import RunKind
from primeq_hpc.output.variables import shape_of, variables_of
from primeq_hpc.stop import STOP
from primeq_hpc.storage.spool import Spool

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


def write_run(
    path: Path,
    summary: Summary,
    parameters: Parameters,
    sizes: dict[str, int],
    constants: dict[str, Array],
    spools: Collection[Spool],
    state: bytes = b"",
) -> None:
    """Write a run's file. A failed run has only a summary."""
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
                STOP.check()
                for name, values in block.items():
                    variables.write(name, number * spool.block_rows, values)
        variables.name_dimensions()
        if state:
            write_state(file, state)
    os.utime(path, (seal(summary),) * 2)
