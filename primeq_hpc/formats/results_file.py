"""Reading results.h5."""

from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats import hdf, migration
from primeq_hpc.formats.cautions import CAUTION_COLUMNS, Caution, as_text

MOST_RUNS = 10_000_000


@contextmanager
def open_results(path: Path) -> Iterator[h5py.File]:
    """A results.h5 that can hold what it claims, to read."""
    with hdf.read(path, "runs/run_id", "runs/status", "series/start", "series/length") as file:
        groups = (file[name] for name in ("runs", "cautions", "series", "derived") if name in file)
        hdf.check_groups(path, file, *groups)
        if (rows := file["runs/run_id"].size) > MOST_RUNS:
            raise DamagedFileError(path, f"it claims {rows:,} runs, and {MOST_RUNS:,} is the limit")
        yield file


def _texts(dataset: h5py.Dataset) -> list[str]:
    return [each.decode("utf-8", "replace") for each in dataset[()].tolist()]


def column_in(dataset: h5py.Dataset) -> Any:
    """The values of one column, with text decoded."""
    return np.array(_texts(dataset), dtype=str) if dataset.dtype.kind == "S" else dataset[()]


def lists_in(file: h5py.File, *names: str) -> dict[str, list[Any]]:
    """Those of these columns that the run table has."""
    return {name: column_in(file["runs"][name]).tolist() for name in names if name in file["runs"]}


def cautions_by_run(file: h5py.File) -> dict[str, list[Caution]]:
    """The cautions of each run that has any."""
    if (version := file.attrs["format_version"]) < migration.FIRST_STRUCTURED:
        table = lists_in(file, "run_id", "cautions", "sounding_file", "terrain_file")
        runs = (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))
        return {run["run_id"]: migration.cautions_in_text(run, version) for run in runs}
    found: dict[str, list[Caution]] = {}
    columns = [_texts(file["cautions"][name]) for name in CAUTION_COLUMNS if "cautions" in file]
    for run_id, *parts in zip(*columns, strict=True):
        found.setdefault(run_id, []).append(Caution(*parts))
    return found


def table_in(file: h5py.File, path: Path, among: Container[str] | None = None) -> dict[str, Any]:
    """The columns of the run table, or some of them, without the user's own."""
    names = hdf.text_attribute(file["runs"], "columns").split()
    if lacking := [name for name in names if name not in file["runs"]]:
        raise DamagedFileError(path, f"it has no column {lacking[0]}")
    table = {name: column_in(file["runs"][name]) for name in names if not among or name in among}
    if not among:
        table["uses_seed"] = migration.uses_seed(table)
        if file.attrs["format_version"] < migration.FIRST_STRUCTURED:
            table["cautions"] = list(map(as_text, cautions_by_run(file).values()))
    return table


class MergedSeries:
    """The series in an open results.h5."""

    def __init__(self, file: h5py.File) -> None:
        self._stored = dict(file["series"].items())
        self._starts, self._lengths = self._stored.pop("start")[()], self._stored.pop("length")[()]
        self.rows = {run: row for row, run in enumerate(column_in(file["runs/run_id"]).tolist())}

    def of(self, run_id: str, names: Iterable[str]) -> list[Array]:
        """Some series of one run; NaN for any that no run stored."""
        start = self._starts[row := self.rows[run_id]]
        span = slice(start, start + self._lengths[row])
        samples = len(range(*span.indices(len(self._stored["series_time"]))))
        return [
            self._stored[name][span] if name in self._stored else np.full(samples, np.nan)
            for name in names
        ]
