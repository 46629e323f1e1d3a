"""The value of `storm_file`: a table, or a file of several soundings. See docs/inputs.md."""

import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import xarray as xr

from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import InputFile, StormFile
from primeq_hpc.readers import sounding
from primeq_hpc.readers.storm import moments, table
from primeq_hpc.readers.table import Table

_MOST_SURFACE_CHANGE_HPA = 60.0


def _once_each(texts: Iterable[str]) -> tuple[str, ...]:
    """The first of those that differ only in their numbers."""
    kinds: dict[str, str] = {}
    for text in texts:
        kinds.setdefault(re.sub(r"[\d.,]+", "", text), text)
    return tuple(kinds.values())


def _with_its_soundings_notes(storm: StormFile) -> StormFile:
    """The storm says each once, however many of its soundings have it."""
    if not (soundings := storm.soundings):
        return storm
    surfaces = [each.columns["p"][-1] for each in soundings]
    are_stated = all("surface pressure" in each.description["columns"] for each in soundings)
    if np.ptp(surfaces) > _MOST_SURFACE_CHANGE_HPA * (1 + are_stated):
        low, high = (soundings[pick(surfaces)] for pick in (np.argmin, np.argmax))
        raise InputError(
            f"{storm}: {low} begins at {min(surfaces):g} hPa, and {high} at {max(surfaces):g} hPa; "
            "a storm's soundings must all be of one place, and reach its ground"
        )
    notes = {note.removeprefix(each.name): note for each in soundings[::-1] for note in each.notes}
    return replace(
        storm,
        notes=(*storm.notes, *_once_each(reversed(notes.values()))),
        doubts=_once_each(doubt for each in soundings for doubt in each.doubts),
        soundings=tuple(replace(each, notes=(), doubts=()) for each in soundings),
        point=soundings[0].point,
    )


def _of_moments(found: list[moments.Moment], source: str) -> StormFile:
    """Dates count from the earliest that has temperatures."""
    name, hours, soundings, empty, start = Path(source).name, [], [], [], None
    ordered = sorted(found, key=lambda moment: moment.time)
    for number, (time, part) in enumerate(ordered if len(ordered) > 1 else ()):
        if number and time == ordered[number - 1].time:
            place = part.place(0) if part.is_text and len(part.lines) else source
            raise InputError(
                f"{place}: the time {time} is repeated; keep one sounding for each time"
            )
        hour = time if isinstance(time, float) else (time - (start or time)) / timedelta(hours=1)
        try:
            soundings.append(sounding.read(part, f"{name} at {hour:g} h"))
        except sounding.NoTemperatureError:
            empty.append(time)
        except InputError as error:
            raise InputError(f"{error}\nThat is in the sounding of {time}") from None
        else:
            hours.append(hour)
            start = start or time
    if len(soundings) < 2:
        lacking = f"; {len(empty):,} of its times have no temperatures" * bool(empty)
        raise InputError(
            f"{source} does not hold soundings at several times, and is not a table with "
            f"{table.EXAMPLE}; give a single sounding as sounding_file{lacking}"
        )
    storm = StormFile.of_rows(name, {table.TIME: np.array(hours)}, tuple(soundings))
    description = {"format": f"{len(hours):,} soundings, as {soundings[0].description['format']}"}
    if not isinstance(start, float):
        description["0 h"] = str(start)
    notes = []
    if [each.time for each in found] != [each.time for each in ordered]:
        notes.append(f"{name}: its times are out of order, and are sorted")
    if empty:
        more = f", and so are {len(empty) - 1:,} more" * (len(empty) > 1)
        notes.append(f"{name}: the time {empty[0]} has no temperatures and is left out{more}")
    return _with_its_soundings_notes(replace(storm, description=description, notes=tuple(notes)))


def of_text(text: str, path: Path) -> StormFile | Table:
    """A storm's own table is returned as it is, for `of_own_table`."""
    if found := table.in_text(text, path):
        return found
    return _of_moments(moments.in_text(text.split("\n"), str(path)), str(path))


def of_table(found: Table) -> StormFile | Table:
    """As `of_text`, for a DataFrame."""
    if table.is_one(found.headings):
        return found
    return _of_moments(moments.in_table(found), found.source)


def of_dataset(dataset: xr.Dataset, source: str, format: str) -> StormFile:
    """From one column of air."""
    with warnings.catch_warnings(action="ignore"):
        return _of_moments(moments.in_dataset(dataset, source, format), source)


def of_own_table(found: Table, read_sounding: Callable[[str], InputFile]) -> StormFile:
    """With the soundings that it names."""
    return _with_its_soundings_notes(table.read(found, read_sounding))
