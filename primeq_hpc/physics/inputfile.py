"""A sounding, a storm, a transect, a last state or some plugins as the value of a parameter."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from primeq_hpc.formats.migration import uses_seed


def digest_of(text: str) -> str:
    """The short hash by which an input is known."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class GridPoint(NamedTuple):
    """Where a model's column of air stands."""

    latitude: float
    longitude: float
    reach_km: float  # the distance up to which it stands for a place

    def __str__(self) -> str:
        return f"{self.latitude:g},{self.longitude:g}"


@dataclass(frozen=True)
class InputFile:
    """Two are equal if they hold the same numbers, however the files were named or saved."""

    digest: str
    name: str = field(compare=False)
    columns: Mapping[str, NDArray[np.float64]] = field(compare=False, repr=False)
    notes: tuple[str, ...] = field(compare=False)
    description: Mapping[str, str] = field(compare=False, repr=False)  # of what was read
    track_bearing: float | None = field(compare=False)  # what a transect's coordinates show
    # A transect's own distance at its first point, where `columns` has x = 0.
    start_m: float = field(default=0.0, kw_only=True)
    doubts: tuple[str, ...] = field(default=(), kw_only=True)  # each is a caution on its runs
    latitude_deg: float | None = field(default=None, kw_only=True)  # where the file states it
    point: GridPoint | None = field(default=None, kw_only=True, compare=False)

    @classmethod
    def of(
        cls,
        name: str,
        columns: Mapping[str, NDArray[np.float64]],
        notes: Iterable[str] = (),
        description: Mapping[str, str] | None = None,
        *,
        track_bearing: float | None = None,
        start_m: float = 0.0,
        doubts: Iterable[str] = (),
        latitude_deg: float | None = None,
    ) -> "InputFile":
        """Keeps nine digits, so that the last bits of a change of units make no other run."""
        text = {key: [f"{v + 0.0:.9g}" for v in values.tolist()] for key, values in columns.items()}
        digest = digest_of(repr(text))
        numbers = {key: np.array(list(map(float, values))) for key, values in text.items()}
        named_notes = tuple(f"{name}: {note}" for note in notes)
        about, start_m = description or {}, float(f"{start_m + 0.0:.9g}")
        file = cls(digest, name, numbers, named_notes, about, track_bearing, start_m=start_m)
        return replace(file, doubts=tuple(doubts), latitude_deg=latitude_deg)

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class LastState(InputFile):
    """The end of a finished run, as the value of `start_from`. `columns` is a scheme's snapshot."""

    # The entries of its archive's record.
    RECORDED: ClassVar[tuple[str, ...]] = ("parameters", "revision", "fields", "age_s")

    parameters: Mapping[str, Any] = field(compare=False, repr=False)  # as its run table has them
    revision: int = field(compare=False)
    fields: tuple[str, ...] = field(compare=False)
    age_s: float = field(compare=False)  # of the flow, with that of any run that it started from

    @property
    def randomness(self) -> str:
        """What decided any noise in its past; empty if it can have had none."""
        if uses_seed(self.parameters):
            return str(self.parameters["seed"])
        return str(self.parameters.get("start_from_digest", ""))

    @property
    def set_up(self) -> str:
        """A hash that is the same for runs that differ, with their parents, only in their seeds."""
        names = ["seed", "start_from", "plugins", *(n for n in self.parameters if "_file" in n)]
        names += ["start_from_digest"] * ("start_from_set_up" in self.parameters)
        return digest_of(
            repr(sorted(each for each in self.parameters.items() if each[0] not in names))
        )


class PluginInput(NamedTuple):
    """A data file or a module of the user's own that a plugin reads."""

    name: str  # its path from the plugin's folder
    path: str  # where it was read
    checksum: str


class PluginSource(NamedTuple):
    """One file of Python."""

    path: str  # as the user gave it
    folder: str  # absolute
    text: str
    files: tuple[PluginInput, ...] = ()  # known once it has been run

    @property
    def digest(self) -> str:
        """A hash of the code, and of all that it reads."""
        return digest_of("\0".join([self.text, *(f"{f.name} {f.checksum}" for f in self.files)]))


@dataclass(frozen=True)
class PluginFiles(InputFile):
    """The value of `plugins`. It holds the code, so every rank runs what the first one read."""

    sources: tuple[PluginSource, ...] = field(repr=False)

    @classmethod
    def of_sources(cls, sources: Iterable[PluginSource]) -> "PluginFiles":
        """With nothing yet said of them."""
        sources = tuple(sources)
        name = " ".join(os.path.basename(source.path) for source in sources)
        digest = digest_of(" ".join(source.digest for source in sources))
        return cls(digest, name, {}, (), {}, None, sources)


@dataclass(frozen=True)
class StormFile(InputFile):
    """The value of `storm_file`. `columns` has `time_h`, and those of NUMBERS that it gives."""

    NUMBERS: ClassVar[tuple[str, ...]] = ("wind_ms", "warming_k", "relative_humidity")

    soundings: tuple[InputFile, ...] = field(compare=False, repr=False)  # one a time, or none
    sounding_paths: tuple[str, ...] = field(compare=False, repr=False)  # where a table names them

    @classmethod
    def of_rows(
        cls,
        name: str,
        columns: Mapping[str, NDArray[np.float64]],
        soundings: tuple[InputFile, ...] = (),
        sounding_paths: tuple[str, ...] = (),
    ) -> "StormFile":
        """With nothing yet said of it."""
        numbers = InputFile.of(name, columns)
        digest = digest_of(" ".join(each.digest for each in (numbers, *soundings)))
        return cls(digest, name, numbers.columns, (), {}, None, soundings, sounding_paths)

    @property
    def duration_s(self) -> float:
        """The time of its last air."""
        return float(round(3600 * self.columns["time_h"][-1], 3))

    @property
    def middle_warming_k(self) -> float:
        """Half way between its least and its greatest."""
        warming = self.columns.get("warming_k", np.zeros(1))
        return float(warming.min() + warming.max()) / 2

    def values_at(self, row: int) -> dict[str, Any]:
        """Its parameters at one of its times."""
        values = {
            name: float(self.columns[name][row]) for name in self.NUMBERS if name in self.columns
        }
        return values | ({"sounding_file": self.soundings[row]} if self.soundings else {})
