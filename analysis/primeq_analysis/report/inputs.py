"""The report's section on the soundings and transects that the runs used."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from primeq_analysis.figures.inputs import Columns, ground, temperatures, winds
from primeq_analysis.reader import read_json
from primeq_analysis.report.layout import CaptionedFigure, Panel, lay_out

MAX_EXAMPLES = 3
_NEWEST_READING = 1
_COLUMNS = {"sounding": ("p", "T", "q", "u", "v", "elevation"), "terrain": ("x", "height")}


class Reading(NamedTuple):
    """What a file was read as."""

    description: dict[str, str]
    notes: list[str]
    columns: Columns


def _reading(folder: Path, kind: str, digest: str) -> Reading | None:
    """None where the folder does not keep it."""
    path = folder / "inputs" / f"{Path(digest).name}.json"

    def parse(content: Any) -> Reading:
        columns = {name: np.array(content["columns"][name], float) for name in _COLUMNS[kind]}
        return Reading(dict(content["description"]), list(content["notes"]), columns)

    return read_json(path, parse, "primeq run", _NEWEST_READING)


def _digests(runs: pd.DataFrame, kind: str) -> list[str]:
    column = runs.get(f"{kind}_digest", pd.Series())
    return [digest for digest in column.dropna().unique() if digest]


def _of_a_sounding(reading: Reading, runs: pd.DataFrame, _: Path) -> list[Panel]:
    panels: list[Panel] = [partial(temperatures, reading.columns)]
    if not np.isnan(reading.columns["u"]).all():
        bearings = sorted(runs.bearing_deg[runs.wind_ms.isna()].unique())[:MAX_EXAMPLES]
        panels.append(partial(winds, reading.columns, bearings))
    return panels


def _of_terrain(reading: Reading, runs: pd.DataFrame, folder: Path) -> list[Panel]:
    digests = _digests(runs, "sounding")[:MAX_EXAMPLES]
    soundings = filter(None, (_reading(folder, "sounding", digest) for digest in digests))
    floors = {float(each.columns["elevation"][0]) for each in soundings} if digests else {0.0}
    if "extend_sounding_down" in runs and runs.extend_sounding_down.all():
        floors = {0.0}
    return [partial(ground, reading.columns, sorted(floors))]


def drawn_inputs(runs: pd.DataFrame, folder: Path) -> Iterator[tuple[Reading, CaptionedFigure]]:
    """The first few of each kind."""
    for kind, panels_of in (("sounding", _of_a_sounding), ("terrain", _of_terrain)):
        digests = _digests(runs, kind)
        for digest in digests[:MAX_EXAMPLES]:
            if reading := _reading(folder, kind, digest):
                users = runs[runs[f"{kind}_digest"] == digest]
                caption = f"The {kind} {users[f'{kind}_file'].iloc[0]}, as it was read."
                if len(digests) > MAX_EXAMPLES:
                    caption += f" It is one of {len(digests):,}."
                panels = panels_of(reading, users, folder)
                yield reading, lay_out(f"{kind}-{digest}", caption, panels)
