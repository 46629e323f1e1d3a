"""Soundings, storms and transects, as docs/soundings.md, storms.md and terrain.md describe them.

A format's module gives a `Table`. `Columns` takes its numbers by the one table of `quantities`.
"""

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from primeq_hpc.errors import InputError, check_storable
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.readers import last_state, sounding, terrain
from primeq_hpc.readers.headings import SOUNDING, TERRAIN, Vocabulary
from primeq_hpc.readers.table import Table
from primeq_hpc.readers.text import decode, netcdf_engine, read_bytes, refuse_known_binary

MAX_INPUT_BYTES = 50_000_000


class Reader(NamedTuple):
    """How one kind of input is read."""

    vocabulary: Vocabulary
    table_in: Callable[[list[str], str], Table]  # from the lines of a text file, and its path
    read: Callable[[Table, str], InputFile]  # and its name
    if_too_large: str


READERS = {
    "sounding_file": Reader(
        SOUNDING, sounding.table_in, sounding.read, "keep only the sounding that you want"
    ),
    "terrain_file": Reader(
        TERRAIN, terrain.table_in, terrain.read, "`primeq transect` cuts a line from a large map"
    ),
}
STORM, START, PLUGINS = "storm_file", "start_from", "plugins"
# The parameters whose values are files.
FILES = (*READERS, STORM, START, PLUGINS)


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


@lru_cache(64)
@_without_collecting()
def _parsed(name: str, path: Path, content: bytes) -> InputFile:
    reader = READERS[name]
    if netcdf_engine(content):
        from primeq_hpc.readers.labelled import read_netcdf  # xarray is slow to import

        return reader.read(read_netcdf(content, str(path), reader.vocabulary), path.name)
    refuse_known_binary(content, path)
    if not (text := decode(content, path)).strip():
        raise InputError(f"{path} is empty")
    return reader.read(reader.table_in(text.split("\n"), str(path)), path.name)


def read_input(name: str, value: object) -> InputFile:
    """What is given for the parameter `name`: a path, a DataFrame or a Dataset."""
    if isinstance(value, str | os.PathLike):
        check_storable(Path(value).name, "the file name")
    if name == START:
        return last_state.read(value)
    if name == STORM:
        from primeq_hpc.readers import storm  # it imports xarray, which is slow

        return storm.read(value, MAX_INPUT_BYTES, partial(read_input, "sounding_file"))
    reader = READERS[name]
    if isinstance(value, str | os.PathLike):
        path = Path(os.path.expanduser(value))
        return _parsed(name, path, read_bytes(path, MAX_INPUT_BYTES, reader.if_too_large))
    from primeq_hpc.readers.labelled import read_object

    if not (table := read_object(value, reader.vocabulary)):
        kinds = "the path of a file, a DataFrame or a Dataset"
        raise InputError(f"{name} must be {kinds}, not {repr(value)[:80]}", name)
    return reader.read(table, table.source)
