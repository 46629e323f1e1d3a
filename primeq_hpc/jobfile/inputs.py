"""What a job's soundings and transects were read as, for `primeq plan` and for the report."""

import json
import math
import textwrap
from collections.abc import Iterator

import numpy as np

from primeq_hpc.config.parameters import FILES, Parameters
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.inputfile import InputFile

READING_FORMAT = 1
_FILES_SHOWN, _BEARINGS_SHOWN = 10, 4
_LEVELS_SHOWN_HPA = (850.0, 700.0, 500.0, 300.0)
_POINTS_KEPT = 2000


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


class InputsRead:
    """Gathers the input files of a plan's runs."""

    def __init__(self) -> None:
        self._files: dict[tuple[str, InputFile], dict[float | None, str]] = {}

    def add(self, parameters: Parameters) -> None:
        """Take note of one run."""
        for name in FILES:
            if file := getattr(parameters, name):
                winds = self._files.setdefault((name, file), {})
                bearing = parameters.bearing_deg if parameters.wind_ms is None else None
                if (
                    name == "sounding_file"
                    and bearing not in winds
                    and len(winds) < _BEARINGS_SHOWN
                ):
                    winds[bearing] = _wind_along_x(parameters)

    def lines(self) -> Iterator[str]:
        """A paragraph for each file."""
        for (name, file), winds in list(self._files.items())[:_FILES_SHOWN]:
            yield f"{name} {file}"
            facts = [*file.description.items(), *(("wind along x", w) for w in winds.values())]
            for label, text in facts:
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
