"""Soundings, storms and transects, as docs/inputs.md describes them.

A format's module gives a `Table`. `Columns` takes its numbers by the one table of `quantities`.
"""

import gc
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from primeq_hpc.errors import InputError, check_storable
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.readers import last_state, sounding, terrain, text
from primeq_hpc.readers.headings import SOUNDING, TERRAIN
from primeq_hpc.readers.places import Place
from primeq_hpc.readers.table import Table

SOUNDING_FILE, STORM, START, PLUGINS = "sounding_file", "storm_file", "start_from", "plugins"
# The parameters whose values are files.
FILES = (SOUNDING_FILE, "terrain_file", STORM, START, PLUGINS)
MOST_SOUNDINGS = 1000  # in a storm
_MOST_TIMES = {SOUNDING_FILE: 10**6, STORM: MOST_SOUNDINGS}


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A long table is a million small objects and no cycles, which the collector would go over."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def content_of_input(name: str, path: Path, at: Place | None = None) -> bytes:
    """What is read of a file, and what a sweep keeps: of a model's grid, only one column."""
    if name not in _MOST_TIMES:
        advice = "`primeq transect` cuts a line from a large map"
        return text.read_bytes(path, text.MAX_INPUT_BYTES, advice)
    beginning = text.beginning_of(path, 100_000) if path.is_file() else b""
    if text.is_gridded(beginning) or beginning.startswith(text.ZIP):
        from primeq_hpc.readers.gridded import column_in  # xarray is slow to import

        if column := column_in(path, beginning, at, _MOST_TIMES[name]):
            return column
    return text.read_bytes(path, text.MAX_INPUT_BYTES, "keep only the soundings that you want")


def kept_name(path: str | Path) -> str:
    """The name of a file's copy. The column of a zip or of GRIB is kept as netCDF."""
    return re.sub(r"\.(zip|gri?b[12]?)$", ".nc", Path(path).name, flags=re.IGNORECASE)


def _of_table(name: str, table: Table) -> InputFile | Table:
    """A storm's own table is not yet a storm, since the soundings that it names may change."""
    if name == STORM:
        from primeq_hpc.readers import storm

        return storm.of_table(table)
    return (sounding.read if name == SOUNDING_FILE else terrain.read)(
        table, Path(table.source).name
    )


def _of_dataset(
    name: str, dataset: Any, at: Place | None, source: str, format: str
) -> InputFile | Table:
    from primeq_hpc.readers import gridded, labelled, storm

    if name not in _MOST_TIMES:
        return _of_table(name, labelled.table_of(dataset, TERRAIN, source, format))
    point = (grid := labelled.grid_of(dataset)) and grid.point()
    if grid and grid.size > 1:
        point, indices = grid.nearest(at, source)
        dataset = dataset.isel(indices)
    dataset = gridded.with_one_version(dataset)
    format = dataset.attrs.get(labelled.ORIGINAL_FORMAT, format)
    found: InputFile | Table
    if name == STORM and len(dataset.sizes) > 1:
        found = storm.of_dataset(dataset, source, format)
    else:
        found = _of_table(name, labelled.table_of(dataset, SOUNDING, source, format))
    if isinstance(found, Table) or not point:
        return found
    return replace(found, point=point, description={**found.description, "grid point": str(point)})


@lru_cache(64)
@_without_collecting()
def _parsed(name: str, path: Path, content: bytes) -> InputFile | Table:
    if engine := text.netcdf_engine(content):
        import xarray as xr

        from primeq_hpc.readers.labelled import refusing_damage

        with (
            refusing_damage(f"{path} cannot be read as netCDF"),
            xr.open_dataset(io.BytesIO(content), engine=engine, decode_times=False) as dataset,
        ):
            return _of_dataset(name, dataset, None, str(path), "netCDF")
    text.refuse_known_binary(content, path)
    if not (decoded := text.decode(content, path)).strip():
        raise InputError(f"{path} is empty")
    if name == STORM:
        from primeq_hpc.readers import storm

        return storm.of_text(decoded, path)
    reader = sounding if name == SOUNDING_FILE else terrain
    return _of_table(name, reader.table_in(decoded.split("\n"), str(path)))


def _in_memory(name: str, value: object, at: Place | None) -> InputFile | Table:
    import pandas as pd
    import xarray as xr

    from primeq_hpc.readers.labelled import table_of_frame

    if isinstance(value, xr.DataArray):
        value = value.to_dataset(name=value.name or "height")
    if isinstance(value, xr.Dataset):
        return _of_dataset(name, value, at, "Dataset", "Dataset")
    if not isinstance(value, pd.DataFrame | pd.Series):
        kinds = "the path of a file, a DataFrame or a Dataset"
        raise InputError(f"{name} must be {kinds}, not {repr(value)[:80]}", name)
    frame = value.to_frame() if isinstance(value, pd.Series) else value
    return _of_table(name, table_of_frame(frame, SOUNDING if name in _MOST_TIMES else TERRAIN))


def read_input(name: str, value: object, at: Place | None = None) -> InputFile:
    """What is given for the parameter `name`: a path, a DataFrame or a Dataset.

    Raises SeveralPlacesError for a model's grid, unless `at` chooses a column of it.
    """
    if name == START:
        return last_state.read(value)
    if isinstance(value, str | os.PathLike):
        check_storable(Path(value).name, "the file name")
        path = Path(os.path.expanduser(value))
        found = _parsed(name, path, content_of_input(name, path, at))
    else:
        found = _in_memory(name, value, at)
    if isinstance(found, Table):
        from primeq_hpc.readers import storm

        return storm.of_own_table(found, partial(read_input, SOUNDING_FILE, at=at))
    return found
