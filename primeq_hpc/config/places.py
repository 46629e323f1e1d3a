"""`sounding_at`, which chooses the column of air that a file with a box of grid points gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.readers import SOUNDING_FILE, STORM, read_input
from primeq_hpc.readers.places import Place, distance_km

PLACE = "sounding_at"


@dataclass(frozen=True)
class Box:
    """The value of a file of several grid points, until `placed` puts one column in its stead."""

    name: str  # of the parameter
    refusal: str  # for a run without a place; it names the file
    source: object = field(compare=False)
    columns: dict[str, InputFile] = field(default_factory=dict, compare=False)

    def at(self, place: str | None) -> InputFile:
        """Raises InputError."""
        if not place:
            raise InputError(self.refusal, self.name)
        if place not in self.columns:
            self.columns[place] = read_input(self.name, self.source, Place.of(place, PLACE))
        return self.columns[place]

    def __str__(self) -> str:
        return str(self.source)


def place_text(value: object) -> str:
    """`LAT,LON`, from text or from a pair of numbers."""
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return str(Place.of(text, PLACE))


def placed(given: Mapping[str, Any]) -> dict[str, Any]:
    """One run's values, with the column at its place instead of a box. Raises InputError."""
    values, place = dict(given), given.get(PLACE)
    for name in (SOUNDING_FILE, STORM):
        if isinstance(box := values.get(name), Box):
            values[name] = box.at(place)
    if not place:
        return values
    files = filter(None, map(values.get, (SOUNDING_FILE, STORM)))
    if not (file := next((each for each in files if each.point), None)):
        needed = "a sounding_file or storm_file in netCDF or GRIB, with latitudes and longitudes"
        raise InputError(f"{PLACE} has no effect without {needed}; leave it out", PLACE)
    if (gap := distance_km(file.point, Place.of(place, PLACE))) > file.point.reach_km:
        message = f"{file} has only the point {file.point}, {gap:,.0f} km from {PLACE} {place}"
        raise InputError(f"{message}; leave {PLACE} out to use that point", PLACE)
    return values
