"""The value of `storm_file`: a table, or a file of several soundings. See docs/storms.md."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import xarray as xr

from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import InputFile, StormFile
from primeq_hpc.readers import sounding
from primeq_hpc.readers.headings import SOUNDING
from primeq_hpc.readers.labelled import opened_netcdf, read_object
from primeq_hpc.readers.storm import moments, table
from primeq_hpc.readers.table import Table
from primeq_hpc.readers.text import decode, netcdf_engine, read_bytes, refuse_known_binary

_MOST_SURFACE_CHANGE_HPA = 60.0


def _of_moments(found: list[moments.Moment], source: str, name: str) -> StormFile:
    if len(found) < 2:
        raise InputError(
            f"{source} does not hold soundings at several times, and is not a table with "
            f"{table.EXAMPLE}; give a single sounding as sounding_file"
        )
    hours = np.array(moments.hours_of(found))
    order = np.argsort(hours, kind="stable")
    if (is_repeated := np.diff(hours[order]) < 1e-6).any():
        time, again = found[order[is_repeated.argmax() + 1]]
        place = again.place(0) if again.is_text and len(again.lines) else source
        raise InputError(f"{place}: the time {time} is repeated; keep one sounding for each time")
    soundings = []
    for index in order:
        try:
            soundings.append(sounding.read(found[index].table, f"{name} at {hours[index]:g} h"))
        except InputError as error:
            raise InputError(f"{error}\nThat is in the sounding of {found[index].time}") from None
    storm = StormFile.of_rows(name, {table.TIME: hours[order]}, tuple(soundings))
    description = {"format": f"{len(found):,} soundings, as {soundings[0].description['format']}"}
    if not isinstance(first := found[order[0]].time, float):
        description["0 h"] = str(first)
    is_sorted = (np.diff(hours) > 0).all()
    notes = () if is_sorted else (f"{name}: its times are out of order, and are sorted",)
    return replace(storm, description=description, notes=notes)


def _with_its_soundings_notes(storm: StormFile) -> StormFile:
    """The storm says each once, however many of its soundings have it."""
    if not storm.soundings:
        return storm
    surfaces = [each.columns["p"][-1] for each in storm.soundings]
    if np.ptp(surfaces) > _MOST_SURFACE_CHANGE_HPA:
        low, high = (storm.soundings[pick(surfaces)] for pick in (np.argmin, np.argmax))
        raise InputError(
            f"{storm}: {low} begins at {min(surfaces):g} hPa, and {high} at {max(surfaces):g} hPa; "
            "a storm's soundings must all be of one place, and reach its ground"
        )
    notes: dict[str, str] = {}
    for each in storm.soundings:
        for note in each.notes:
            notes.setdefault(note.removeprefix(each.name), note)
    return replace(
        storm,
        notes=(*storm.notes, *notes.values()),
        doubts=tuple({doubt: None for each in storm.soundings for doubt in each.doubts}),
        soundings=tuple(replace(each, notes=(), doubts=()) for each in storm.soundings),
    )


@lru_cache(64)
def _parsed(path: Path, content: bytes) -> StormFile | Table:
    """A table is not yet a storm, since the soundings that it names may change."""
    source = str(path)
    if netcdf_engine(content):
        with opened_netcdf(content, source) as dataset:
            return _of_moments(moments.in_dataset(dataset, source, "netCDF"), source, path.name)
    refuse_known_binary(content, path)
    if not (text := decode(content, path)).strip():
        raise InputError(f"{path} is empty")
    if found := table.in_text(text, path):
        return found
    return _of_moments(moments.in_text(text.split("\n"), source), source, path.name)


def _in_memory(value: object) -> StormFile | Table:
    if isinstance(value, xr.Dataset) and len(value.sizes) > 1:
        with warnings.catch_warnings(action="ignore"):
            return _of_moments(
                moments.in_dataset(value, "Dataset", "Dataset"), "Dataset", "Dataset"
            )
    if not (found := read_object(value, SOUNDING)):
        kinds = "the path of a file, a DataFrame or a Dataset"
        raise InputError(f"storm_file must be {kinds}, not {repr(value)[:80]}", "storm_file")
    if table.is_one(found.headings):
        return found
    return _of_moments(moments.in_table(found), found.source, found.source)


def read(value: object, limit: int, read_sounding: Callable[[str], InputFile]) -> StormFile:
    """From a path of at most `limit` bytes, a DataFrame or a Dataset."""
    if isinstance(value, str | os.PathLike):
        path = Path(os.path.expanduser(value))
        found = _parsed(path, read_bytes(path, limit, "keep only the storm"))
    else:
        found = _in_memory(value)
    if isinstance(found, Table):
        source = Path(found.source)
        found = table.read(found, source.name, source.parent, read_sounding)
    return _with_its_soundings_notes(found)
