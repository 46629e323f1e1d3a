"""A sounding, a storm, a transect, a last state or some plugins as the value of a parameter."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray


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
    ) -> "InputFile":
        """Keeps nine digits, so that the last bits of a change of units make no other run."""
        text = {key: [f"{v + 0.0:.9g}" for v in values.tolist()] for key, values in columns.items()}
        digest = hashlib.sha256(repr(text).encode()).hexdigest()[:16]
        numbers = {key: np.array(list(map(float, values))) for key, values in text.items()}
        named_notes = tuple(f"{name}: {note}" for note in notes)
        about, start_m = description or {}, float(f"{start_m + 0.0:.9g}")
        file = cls(digest, name, numbers, named_notes, about, track_bearing, start_m=start_m)
        return replace(file, doubts=tuple(doubts))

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


class PluginSource(NamedTuple):
    """One file of Python."""

    path: str
    text: str
    digest: str


@dataclass(frozen=True)
class PluginFiles(InputFile):
    """The value of `plugins`. It holds the code, so every rank runs what the first one read."""

    sources: tuple[PluginSource, ...] = field(compare=False, repr=False)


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
        digests = " ".join(each.digest for each in (numbers, *soundings))
        digest = hashlib.sha256(digests.encode()).hexdigest()[:16]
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
