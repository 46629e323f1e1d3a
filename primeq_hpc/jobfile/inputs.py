"""What a job's input files were read as, for `primeq plan` and for the report."""

import json
import math
import os
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from primeq_hpc.config.parameters import FILES, Parameters
from primeq_hpc.config.places import PLACE, Box
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.inputfile import InputFile, PluginSource, StormFile, digest_of
from primeq_hpc.physics.storm import low_winds, steady_at
from primeq_hpc.physics.thermodynamics import saturation_humidity
from primeq_hpc.plugin.tracking import content_of
from primeq_hpc.readers import SOUNDING_FILE, content_of_input, kept_name
from primeq_hpc.readers.places import Place

READING_FORMAT = 1
_FILES_SHOWN, _BEARINGS_SHOWN = 10, 4
_LEVELS_SHOWN_HPA = (850.0, 700.0, 500.0, 300.0)
_POINTS_KEPT, _TIMES_SHOWN = 2000, 9


def _wind_along_x(parameters: Parameters) -> str:
    assert parameters.sounding_file
    if parameters.wind_ms is not None:
        return "replaced by wind_ms"
    air = atmosphere_of(parameters)
    levels = [p for p in _LEVELS_SHOWN_HPA if parameters.top_hpa <= p < air.surface]
    at_the_ground, *aloft = air.wind(np.array([air.surface, *levels])) + 0.0
    places = [f"{at_the_ground:.1f} m/s at the ground"]
    places += [f"{speed:.1f} at {p:g} hPa" for speed, p in zip(aloft, levels, strict=True)]
    return f"with bearing_deg {parameters.bearing_deg:g}, {', '.join(places)}"


def _course(parameters: Parameters, storm: StormFile) -> Iterator[tuple[str, str]]:
    """The upstream air at a few of a storm's times, which include its peak."""
    hours, winds = storm.columns["time_h"], low_winds(storm, parameters.bearing_deg)
    peak = int(abs(winds).argmax())
    yield "times", f"{len(hours):,}, from {hours[0]:g} to {hours[-1]:g} h"
    for row in sorted({peak, *np.linspace(0, len(hours) - 1, _TIMES_SHOWN).round().astype(int)}):
        air = atmosphere_of(steady_at(parameters, row))
        ground, low = np.array(air.surface), np.linspace(0.85, 1, 7) * air.surface
        saturation = saturation_humidity(air.temperature(low), 1 / low)
        humidity = air.humidity(low, inflow=True) / saturation
        facts = f"{air.wind(low).mean() + 0.0:.1f} m/s along x, {air.temperature(ground):.1f} K"
        facts += f", humidity {humidity.mean():.0%}" * parameters.moisture
        facts += "; the grid is chosen for this air" * bool(row == peak)
        yield f"at {hours[row]:g} h", facts
    yield "", "T is at the ground; wind and humidity are means over the lowest 15% of the air"


class InputsRead:
    """Gathers the input files of a plan's runs."""

    def __init__(self) -> None:
        self._files: dict[tuple[str, InputFile], dict[float | None, str]] = {}
        self._courses: dict[InputFile, list[tuple[str, str]]] = {}  # in the first run with each

    def add(self, parameters: Parameters) -> None:
        """Take note of one run."""
        if (storm := parameters.storm_file) and storm not in self._courses:
            self._courses[storm] = list(_course(parameters, storm))
        for name in FILES:
            if file := getattr(parameters, name):
                winds = self._files.setdefault((name, file), {})
                bearing = parameters.bearing_deg if parameters.wind_ms is None else None
                is_new = bearing not in winds and len(winds) < _BEARINGS_SHOWN
                if name == SOUNDING_FILE and is_new:
                    winds[bearing] = _wind_along_x(parameters)

    def lines(self) -> Iterator[str]:
        """A paragraph for each file."""
        for (name, file), winds in list(self._files.items())[:_FILES_SHOWN]:
            yield f"{name} {file}"
            facts = [*file.description.items(), *(("wind along x", w) for w in winds.values())]
            for label, text in facts + self._courses.get(file, []):
                yield textwrap.fill(
                    text, 80, initial_indent=f"  {label:<14}", subsequent_indent=" " * 16
                )
            yield ""
        if len(self._files) > _FILES_SHOWN:
            yield f"... and {len(self._files) - _FILES_SHOWN:,} more input files\n"


def reading_of(file: InputFile) -> bytes:
    """As JSON, from which the report draws it. Long columns are thinned."""
    columns = {}
    for name, values in file.columns.items():
        kept = np.unique(np.linspace(0, len(values) - 1, _POINTS_KEPT).round().astype(int))
        columns[name] = [None if math.isnan(each) else each for each in values[kept].tolist()]
    content = {"description": file.description, "notes": file.notes, "columns": columns}
    return json.dumps({"format_version": READING_FORMAT} | content).encode()


def _content(name: str, path: Path, places: list[str]) -> bytes:
    """A file, or of a model's grid only the columns at these places."""
    ats: list[Place | None] = [Place.of(place, PLACE) for place in places] or [None]
    first, *others = dict.fromkeys(content_of_input(name, path, at) for at in ats)
    if not others:
        return first
    from primeq_hpc.readers.gridded import side_by_side

    return side_by_side([first, *others])


def _copies(
    name: str, path: Path, read: InputFile, places: list[str], copy: Path
) -> dict[Path, bytes]:
    """A storm's table is written anew, so that it names the copies of its soundings."""
    if not (isinstance(read, StormFile) and read.sounding_paths):
        return {copy: _content(name, path, places), Path(f"{copy.parent}.json"): reading_of(read)}
    from primeq_hpc.readers.storm.table import as_text

    pairs = zip(read.soundings, read.sounding_paths, strict=True)
    paths = {file: Path(sounding.digest, kept_name(file)) for sounding, file in pairs}
    files = {copy.parent / paths[f]: _content(SOUNDING_FILE, Path(f), places) for f in paths}
    files[copy] = as_text(read, [str(paths[file]) for file in read.sounding_paths]).encode()
    return files


def copies_of_an_input(
    name: str, path: Path, read: InputFile | Box, places: list[str]
) -> tuple[Path, dict[Path, bytes]]:
    """The place of a sounding's, a storm's or a transect's copy, and all the files to keep for it.

    A box is kept as the column of each of `places`, and the job names a file with them all.
    """
    columns: dict[InputFile, list[str]] = (
        {read.at(at): [at] for at in places or [""]} if isinstance(read, Box) else {read: []}
    )
    files: dict[Path, bytes] = {}
    for column, own in columns.items():
        files |= _copies(name, path, column, own, copy := Path(column.digest, kept_name(path)))
    if len(columns) > 1:
        copy = Path(digest_of(" ".join(column.digest for column in columns)), kept_name(path))
        files |= _copies(name, path, column, places, copy)
    return copy, files


def copies_of_a_plugin(source: PluginSource) -> tuple[Path, dict[Path, bytes]]:
    """The place of its copy, and that copy with the files that it reads, laid out as they were."""
    # A plugin that reads ../forcing.txt must lie one folder down.
    depth = max((Path(file.name).parts.count("..") for file in source.files), default=0)
    place = Path(source.digest, *["_"] * depth, Path(source.path).name)
    files = {place: source.text.encode()}
    for file in source.files:
        files[Path(os.path.normpath(place.parent / file.name))] = content_of(file)
    if source.files:
        listing = {"format_version": READING_FORMAT, "files": list(map(str, files))}
        files[Path(f"{source.digest}.json")] = json.dumps(listing).encode()
    return place, files
