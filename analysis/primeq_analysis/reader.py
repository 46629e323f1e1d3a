"""A sweep's files as a run table, series and Datasets. `primeq_hpc.formats` does the reading."""

import json
import os
import warnings
import zipfile
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.diagnostic_fields import with_plain_seconds
from primeq_analysis.errors import AnalysisError, Array
from primeq_analysis.run_table import ready_to_group
from primeq_hpc.errors import DamagedFileError, InputError
from primeq_hpc.formats import FORMAT_VERSION, hdf, json_files, results_file, run_file
from primeq_hpc.formats.catalogue import catalogue_in
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.formats.json_files import Parsed

_REOPEN = "if runs were removed since the sweep was opened, call open_sweep again"


class UnreadableFileError(AnalysisError):
    """A file that is damaged or gone."""


class MissingFieldsError(AnalysisError):
    """A run of which only the row and the series are at hand."""


@contextmanager
def reading() -> Iterator[None]:
    """In the block, the formats' errors become the one that the analysis promises."""
    try:
        yield
    except AnalysisError:
        raise
    except FileNotFoundError as error:
        raise UnreadableFileError(f"{error.filename} is gone; {_REOPEN}") from None
    except (DamagedFileError, OSError) as error:
        raise UnreadableFileError(str(error)) from None
    except InputError as error:
        raise AnalysisError(str(error)) from None


def read_json(
    path: Path, parse: Callable[[Any], Parsed], command: str, newest: int = FORMAT_VERSION
) -> Parsed | None:
    """What `parse` makes of a file that `command` writes; None if it is absent or damaged."""
    try:
        with reading():
            return json_files.read_json(path, parse, newest)
    except UnreadableFileError:
        warnings.warn(
            f"{path} is damaged, and is ignored; `{command}` writes it anew", stacklevel=5
        )
        return None


def _of_the_plan(plan: Any) -> tuple[set[str], float | None]:
    return set(plan["runs"]), float(plan["spinup_s"]) if "spinup_s" in plan else None


def _lacking(present: Container[str], defaults: dict[str, Any]) -> dict[str, Any]:
    """A parameter that is newer than a run had its declared default."""
    return {k: v for k, v in defaults.items() if k not in present and v is not None}


def _row(summary: run_file.Summary, defaults: dict[str, Any]) -> dict[str, Any]:
    row = run_file.table_row(summary)
    row = {k: v for k, v in (row | _lacking(row, defaults)).items() if v is not None}
    return row | {"chosen": " ".join(summary["chosen"]), "in_job": True}


class SweepFiles:
    """results.h5, and in a folder also the runs that have ended since it was written."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise AnalysisError(f"{path} does not exist; give a sweep's folder or its results.h5")
        if path.is_file() and not h5py.is_hdf5(path) and zipfile.is_zipfile(path):
            raise AnalysisError(
                f"{path} is an archive; unpack it, and give the folder that it holds"
            )
        self.path = path
        self.folder = path if path.is_dir() else path.parent
        self.results = path / "results.h5" if path.is_dir() else path
        self._merged: set[str] = set()
        self.has_fields = False
        self._open_series: results_file.MergedSeries | None = None
        self.catalogue = Catalogue()
        self.spinup_s: float | None = None  # the job's, unless `set_spinup` has set another
        self.provenance: list[dict[str, str]] = []  # each different one among the runs
        self.cautions: dict[str, list[Caution]] = {}  # by run; a sound run may be absent
        try:
            merged = self._read_table() if self.results.exists() else None
        except UnreadableFileError as error:
            if not (path / "runs").is_dir():
                raise
            warnings.warn(f"{error}; `primeq merge` rebuilds it", stacklevel=4)
            merged = None
        records = list(self._newer_records()) if path.is_dir() else []
        self.has_results = merged is not None  # a results.h5 that is ours, and can be read
        defaults, tables = self.catalogue.defaults, []
        if merged is not None:
            merged = merged.assign(**_lacking(merged, defaults | {"in_job": True}))
            tables.append(self._without_deleted(merged) if path.is_dir() else merged)
        if records:
            tables.append(pd.DataFrame([_row(record, defaults) for record in records]))
        if not tables:
            raise AnalysisError(f"{path} holds no finished runs")
        table = pd.concat(tables, ignore_index=True).drop_duplicates("run_id", keep="last")
        if path.is_dir() and (plan := read_json(path / "plan.json", _of_the_plan, "primeq run")):
            table["in_job"], self.spinup_s = table.run_id.isin(plan[0]), plan[1]
        self.table = ready_to_group(table, defaults)

    def _without_deleted(self, merged: pd.DataFrame) -> pd.DataFrame:
        """A folder with no run files at all is taken for a results.h5 that stands alone."""
        present = {entry.name.removesuffix(".h5") for entry in self._files_of_runs()}
        is_gone = ~merged.run_id.isin(present)
        if not (present and is_gone.any()):
            return merged
        gone = list(merged.run_id[is_gone])
        named = " ".join(gone[:3]) + (f" and {len(gone) - 3:,} more" if len(gone) > 3 else "")
        outcome = "results.h5 holds the only copy" if self.has_fields else "left out"
        warnings.warn(
            f"the file of run {named} is gone from {self.folder}; {outcome}", stacklevel=5
        )
        return merged if self.has_fields else merged[~is_gone]

    def _read_table(self) -> pd.DataFrame:
        with reading(), hdf.read(self.results) as file:
            if "record" in file.attrs:
                raise AnalysisError(f"{self.results} is one run; open it with xarray.open_dataset")
        with reading(), results_file.open_results(self.results) as file:
            table = pd.DataFrame(results_file.table_in(file, self.results))
            self.catalogue.include(catalogue_in(file, self.results))
            self.has_fields = "fields" in file
            self.spinup_s = float(file.attrs["spinup_s"]) if "spinup_s" in file.attrs else None
            self.provenance = json.loads(file.attrs.get("provenance", "[]"))
            self.cautions = results_file.cautions_by_run(file)
        self._merged = set(table.run_id[table.status == "done"])
        return table

    def _files_of_runs(self) -> Iterator[os.DirEntry[str]]:
        for folder in (self.folder / "failed", self.folder / "runs"):
            for entry in os.scandir(folder) if folder.is_dir() else ():
                if entry.name.endswith(".h5") and run_file.DIGEST.fullmatch(entry.name[:-3]):
                    yield entry

    def _newer_records(self) -> Iterator[run_file.Summary]:
        merged_at = self.results.stat().st_mtime if self._merged else 0.0
        for entry in self._files_of_runs():
            run_id = entry.name.removesuffix(".h5")
            try:
                with reading():
                    if run_id in self._merged and entry.stat().st_mtime <= merged_at:
                        continue
                    with run_file.open_run(path := Path(entry.path)) as file:
                        record, catalogue = run_file.record_in(file, path), catalogue_in(file, path)
            except UnreadableFileError as error:
                warnings.warn(f"{error}; it is left out", stacklevel=5)
                continue
            self.catalogue.include(catalogue)
            self._merged.discard(run_id)
            self.cautions[run_id] = run_file.cautions_in(record)
            if record["provenance"] not in self.provenance:
                self.provenance.append(record["provenance"])
            yield record

    def _run_file(self, run_id: str) -> Path:
        return self.folder / "runs" / f"{run_id}.h5"

    @contextmanager
    def held_open(self) -> Iterator[None]:
        """Open results.h5 once for many calls of `series`. A launch may replace it after that."""
        if self._open_series or not self._merged:
            yield
            return
        with reading(), hdf.read(self.results, "series/start") as file:
            self._open_series = results_file.MergedSeries(file)
            try:
                yield
            finally:
                self._open_series = None

    def series(self, run_ids: Iterable[str], *names: str) -> Iterator[dict[str, Array]]:
        """Each run's scalar series, or only those that are named, one run at a time."""
        names = names or tuple(self.catalogue.series)
        stored = [self.catalogue.stored_names.get(name, name) for name in names]
        for run_id in run_ids:
            if run_id in self._merged:
                with self.held_open():
                    assert self._open_series
                    if run_id not in self._open_series.rows:
                        raise AnalysisError(f"results.h5 no longer has run {run_id}; {_REOPEN}")
                    found = self._open_series.of(run_id, stored)
            else:
                with reading():
                    found = list(run_file.read_series(self._run_file(run_id), stored))
            yield dict(zip(names, found, strict=True))

    @contextmanager
    def _fields(self, run_id: str) -> Iterator[tuple[h5py.Group, Path]]:
        """A run's variables and their file, which is its own or else results.h5."""
        has_file = (own := self._run_file(run_id)).exists()
        with reading(), hdf.read(path := own if has_file else self.results) as file:
            if not has_file and f"fields/{run_id}" not in file:
                raise MissingFieldsError(
                    Caution(
                        "no fields",
                        f"{own} is missing and {self.results} lacks them",
                        f"`primeq merge --fields` makes one that stands alone, or {_REOPEN}",
                    )
                )
            yield file if has_file else file[f"fields/{run_id}"], path

    def arrays(self, run_id: str, *names: str) -> list[Array]:
        """Some of a run's variables; far quicker than `dataset`."""
        with self._fields(run_id) as (group, path):
            if absent := [name for name in names if name not in group]:
                raise AnalysisError(
                    Caution("not stored", f"the run has no {absent[0]}", "it needs store: all")
                )
            hdf.check_claim(sum(8 * group[name].size for name in names), path)
            return [group[name][()] for name in names]

    def block(self, run_id: str, name: str, box: tuple[slice, ...]) -> Array | None:
        """A part of one variable; None if the run does not have it."""
        if name in self.catalogue.stored_names.values():
            return next(self.series([run_id], name))[name][box]
        with self._fields(run_id) as (group, _):
            return np.asarray(group[name][box]) if name in group else None

    def dataset(self, run_id: str) -> xr.Dataset:
        """A run from its own file, lazily; or else from results.h5."""
        with self._fields(run_id) as (group, path):
            hdf.check_groups(path, group)
            if group.name == "/":
                # A file of Python's own spares HDF5 the lock that some file systems lack.
                run = xr.open_dataset(path.open("rb"), engine="h5netcdf", decode_times=False)
                run.attrs["cautions"] = self.table.cautions[self.table.run_id == run_id].iloc[0]
                return with_plain_seconds(run)
            variables = {}
            for name, dataset in group.items():
                attributes = {key: hdf.text_attribute(dataset, key) for key in dataset.attrs}
                variables[name] = (attributes.pop("dimensions").split(), dataset[()], attributes)
        row = self.table[self.table.run_id == run_id].iloc[0].drop(["chosen", "in_job"]).dropna()
        about = {"cautions": ""} | {k: v for k, v in row.items() if v != ""}
        return with_plain_seconds(xr.Dataset(variables, attrs=about))
