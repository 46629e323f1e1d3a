"""A sounding, a transect or a run's last state as the value of a parameter."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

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

    @classmethod
    def of(
        cls,
        name: str,
        columns: Mapping[str, NDArray[np.float64]],
        notes: Iterable[str] = (),
        description: Mapping[str, str] | None = None,
        *,
        track_bearing: float | None = None,
    ) -> "InputFile":
        """Keeps nine digits, so that the last bits of a change of units make no other run."""
        text = {key: [f"{v + 0.0:.9g}" for v in values.tolist()] for key, values in columns.items()}
        digest = hashlib.sha256(repr(text).encode()).hexdigest()[:16]
        numbers = {key: np.array(list(map(float, values))) for key, values in text.items()}
        named_notes = tuple(f"{name}: {note}" for note in notes)
        return cls(digest, name, numbers, named_notes, description or {}, track_bearing)

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class LastState(InputFile):
    """The end of a finished run, as the value of `start_from`. `columns` is a scheme's snapshot."""

    parameters: Mapping[str, Any] = field(compare=False, repr=False)  # as its run table has them
    revision: int = field(compare=False)
    fields: tuple[str, ...] = field(compare=False)
    age_s: float = field(compare=False)  # of the flow, with that of any run that it started from
