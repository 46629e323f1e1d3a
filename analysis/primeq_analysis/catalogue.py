"""What a sweep's files say of their own columns and series."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from primeq_hpc.formats import migration

# Every run but a manufactured one has these, unless an earlier release stored it.
FLOW_SERIES = ("drag", "lee_wind", "rain_rate")
# In a file, it ends the name of a series whose own name another variable has.
SERIES_SUFFIX = "_series"


def is_at_a_probe(attributes: Mapping[Any, Any]) -> bool:
    """Whether a series with these attributes was recorded at a probe."""
    return bool(migration.series_attributes(attributes).get("source") == "probe")


class Catalogue:
    """The catalogues of several files, joined. docs/files.md describes the entries."""

    def __init__(self) -> None:
        self.columns: dict[str, dict[str, Any]] = {}
        self.series: dict[str, dict[str, str]] = {}
        self.stored_names = {"drag": "drag" + SERIES_SUFFIX}  # of the series, in the files
        self._caveats: dict[tuple[tuple[str, Any], ...], str] = {}
        self._included: set[str] = set()
        self.include(migration.CATALOGUE_OF_FORMAT_1)  # which has what every run has

    def include(self, text: str) -> None:
        """Add a file's catalogue."""
        if text in self._included:
            return
        self._included.add(text)
        entries = json.loads(text)
        self.columns |= entries["columns"]
        for stored, attributes in entries["series"].items():
            name = stored.removesuffix(SERIES_SUFFIX)
            self.series[name], self.stored_names[name] = attributes, stored
        self._caveats |= {tuple(each["when"].items()): each["text"] for each in entries["caveats"]}

    @property
    def units(self) -> dict[str, str]:
        """Of each column and series that has one."""
        entries = self.series | self.columns
        return {name: entry["units"] for name, entry in entries.items() if entry["units"]}

    @property
    def defaults(self) -> dict[str, Any]:
        """What each parameter was in runs that are older than it."""
        return {
            name: entry["default"] for name, entry in self.columns.items() if "default" in entry
        }

    @property
    def probe_series(self) -> list[str]:
        """The series that some run recorded at a probe."""
        return [name for name, entry in self.series.items() if is_at_a_probe(entry)]

    @property
    def plugin_series(self) -> list[str]:
        """The series that some run's plugins recorded."""
        sources = {name: entry.get("source", "") for name, entry in self.series.items()}
        return [name for name, source in sources.items() if source.startswith("plugin ")]

    def used_for(self, use: str, columns: Iterable[str]) -> list[str]:
        """Those of the columns that have a use, such as `listed` or `headline`."""
        return [name for name in columns if use in self.columns.get(name, {}).get("uses", ())]

    def label(self, column: str) -> str:
        """What a sentence calls a column."""
        return str(self.columns.get(column, {}).get("label", column))

    def is_error(self, column: str) -> bool:
        """Whether a column is an error against an exact solution."""
        return bool(self.columns.get(column, {}).get("is_error"))

    def caveats_on(self, runs: pd.DataFrame) -> list[str]:
        """The caveats that apply to at least one of the runs."""
        return [
            text
            for when, text in self._caveats.items()
            if runs.reindex(columns=list(dict(when))).eq(pd.Series(dict(when))).all(axis=1).any()
        ]
