"""Reads results.h5 and run files, as docs/files.md describes them."""

import json
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.diagnostic_fields import with_plain_seconds
from primeq_analysis.errors import AnalysisError, Array
from primeq_hpc.formats import cautions, sizes
from primeq_hpc.formats.cautions import Caution

Parsed = TypeVar("Parsed")
Names = Mapping[str, str]  # of some series, each with its name in the files

NEWEST_FORMAT = 4
_RUN_FILE = re.compile(r"[0-9a-f]{16}\.h5")
_REOPEN = "if runs were removed since the sweep was opened, call open_sweep again"


class DamagedFileError(AnalysisError):
    """A file that cannot be read."""


class MissingFieldsError(AnalysisError):
    """A run of which only the row and the series are at hand."""


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """For a block that does nothing but read the file, so that a failure is the file's."""
    try:
        yield
    except FileNotFoundError:
        raise DamagedFileError(f"{path} is gone; {_REOPEN}") from None
    except (OSError, KeyError, RuntimeError, UnicodeDecodeError, json.JSONDecodeError) as error:
        raise DamagedFileError(f"{path} is damaged or is not from primeq-hpc ({error})") from None


def _open(path: Path, stack: ExitStack) -> h5py.File:
    try:
        file = stack.enter_context(h5py.File(path, "r", locking=False))
    except (OSError, ValueError):
        # HDF5 refuses a file that is open with other flags, as one in xarray is. Through a file of
        # Python's own it does not mind, but is slower.
        file = stack.enter_context(h5py.File(stack.enter_context(path.open("rb")), "r"))
    if not isinstance(version := file.attrs["format_version"], np.integer):
        raise DamagedFileError(f"{path} is not from primeq-hpc")
    if version > NEWEST_FORMAT:
        raise AnalysisError(f"{path} has format version {version}; upgrade primeq-hpc")
    return file


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    with _reading(path), ExitStack() as stack:
        yield _open(path, stack)


def _attributes(node: Any) -> dict[str, Any]:
    return {k: v.decode() if isinstance(v, bytes) else v for k, v in node.attrs.items()}


def _catalogue_in(file: h5py.File, path: Path) -> bytes | None:
    if (stored := file.attrs.get("catalogue")) is None:
        return None
    content = stored.encode() if isinstance(stored, str) else bytes(stored)
    if zlib.crc32(content) != file.attrs.get("catalogue_crc32"):
        raise DamagedFileError(f"{path} is damaged (its catalogue fails its checksum)")
    return content


def column_in(dataset: h5py.Dataset) -> Any:
    """The values of one column of a results.h5."""
    values = dataset[()]
    return np.char.decode(values, "utf-8") if values.dtype.kind == "S" else values


def _row(record: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """A run's row in the run table. A parameter that is newer than the run had its default."""
    row = {name: record[name] for name in ("run_id", "status", "message")}
    parameters = record["parameters"] | _lacking(record["parameters"], defaults)
    row |= {k: v for k, v in parameters.items() if v is not None} | record["results"]
    row |= {"revision": record["revision"], "cautions": cautions.as_text(record["cautions"])}
    return row | {"chosen": " ".join(record["chosen"]), "in_job": True}


def _cautions_in(results: h5py.File, table: pd.DataFrame) -> dict[str, list[Caution]]:
    """By run. Those of an older format are brought up to date in the table too."""
    if (version := results.attrs["format_version"]) < cautions.FIRST_STRUCTURED_FORMAT:
        runs = table.filter(["run_id", "cautions", "sounding_file", "terrain_file"])
        found = {r["run_id"]: cautions.stored_cautions(r, version) for r in runs.to_dict("records")}
        table["cautions"] = [cautions.as_text(found[run_id]) for run_id in table.run_id]
        return found
    found = {}
    columns = (column_in(results["cautions"][name]) for name in ("run_id", *Caution._fields))
    for run_id, *parts in zip(*(column.tolist() for column in columns), strict=True):
        found.setdefault(run_id, []).append(Caution(*parts))
    return found


def _lacking(present: Container[str], defaults: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in defaults.items() if k not in present and v is not None}


def _series_in(stored: Mapping[str, Any], names: Names, span: slice) -> dict[str, Array]:
    """One run's series; NaN for any that it did not store."""
    times = stored["series_time"][span]
    return {
        name: stored[key][span] if key in stored else np.full(len(times), np.nan)
        for name, key in names.items()
    }


def _one_name_a_file(table: pd.DataFrame) -> pd.DataFrame:
    """Runs are grouped by a file's name, so it must change if and only if the content does."""
    for column in ("sounding_file", "storm_file", "terrain_file", "start_from", "plugins"):
        if (digests := table.get(column.removesuffix("_file") + "_digest")) is not None:
            names = table[column].groupby(digests).transform("min")
            shared = digests.groupby(names).transform("nunique") > 1
            table[column] = names.mask(shared, names + " " + digests.str[:8])
    return table


def _one_name_for_cousins(table: pd.DataFrame) -> pd.DataFrame:
    """Parents that differ only in their seed get one name, so that their children form one group.

    That is done only where the children's own seeds still tell them apart.
    """
    if "start_from_set_up" not in table:
        return table
    for _, children in table[table.start_from_set_up != ""].groupby("start_from_set_up"):
        first, *others = sorted(set(children.start_from))
        if others and children.groupby("seed").start_from.nunique().max() == 1:
            table.loc[children.index, "start_from"] = f"{first} and {len(others)} of other seeds"
        elif others and children.seed.nunique() == 1:
            warnings.warn(
                "runs that start from parents of different seeds form one group only if their own "
                "seeds differ too; zip start_from with seed",
                stacklevel=4,
            )
    return table


def read_json(path: Path, parse: Callable[[Any], Parsed], command: str) -> Parsed | None:
    """What `parse` makes of a file that `command` writes; None if it is absent or damaged."""
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) <= NEWEST_FORMAT:
            return parse(content)
    except FileNotFoundError:
        return None
    except (ValueError, LookupError, TypeError, AttributeError):
        warnings.warn(
            f"{path} is damaged, and is ignored; `{command}` writes it anew", stacklevel=5
        )
        return None
    raise AnalysisError(f"{path} has format version {version}; upgrade primeq-hpc")


def _planned(plan: Any) -> set[str]:
    return set(plan["runs"])


class _MergedSeries:
    """The series in an open results.h5."""

    def __init__(self, file: h5py.File) -> None:
        self._stored = dict(file["series"].items())
        self._starts, self._lengths = self._stored.pop("start")[()], self._stored.pop("length")[()]
        self._places = pd.Index(column_in(file["runs/run_id"]))

    def of(self, run_id: str, names: Names) -> dict[str, Array]:
        if run_id not in self._places:
            raise AnalysisError(f"results.h5 no longer has run {run_id}; {_REOPEN}")
        row = self._places.get_loc(run_id)
        start = self._starts[row]
        return _series_in(self._stored, names, slice(start, start + self._lengths[row]))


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
        self._open_series: _MergedSeries | None = None
        self.catalogue = Catalogue()
        self.provenance: list[dict[str, str]] = []  # each different one among the runs
        self.cautions: dict[str, list[Caution]] = {}  # by run; a sound run may be absent
        merged = self._merged_table(can_rebuild=(path / "runs").is_dir())
        records = list(self._newer_records()) if path.is_dir() else []
        self.has_results = merged is not None  # a results.h5 that is ours, and can be read
        defaults, tables = self.catalogue.defaults, []
        if merged is not None:
            newer = defaults | {"in_job": True}
            merged = merged.assign(**_lacking(merged, newer))
            tables.append(self._without_deleted(merged) if path.is_dir() else merged)
        if records:
            tables.append(pd.DataFrame([_row(record, defaults) for record in records]))
        if not tables:
            raise AnalysisError(f"{path} holds no finished runs")
        table = pd.concat(tables, ignore_index=True).drop_duplicates("run_id", keep="last")
        if path.is_dir() and (planned := read_json(path / "plan.json", _planned, "primeq run")):
            table["in_job"] = table.run_id.isin(planned)
        text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
        self.table = _one_name_for_cousins(_one_name_a_file(table.fillna(dict.fromkeys(text, ""))))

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

    def _merged_table(self, *, can_rebuild: bool) -> pd.DataFrame | None:
        try:
            return self._read_table() if self.results.exists() else None
        except DamagedFileError as error:
            if not can_rebuild:
                raise
            warnings.warn(f"{error}; `primeq merge` rebuilds it", stacklevel=5)
            return None

    def _read_table(self) -> pd.DataFrame:
        with _opened(self.results) as file:
            if "runs" not in file:
                raise AnalysisError(f"{self.results} is one run; open it with xarray.open_dataset")
            sizes.check_results(file, self.results)
            names = _attributes(file["runs"])["columns"].split()
            table = pd.DataFrame({name: column_in(file["runs"][name]) for name in names})
            self.catalogue.include(_catalogue_in(file, self.results))
            self.has_fields = "fields" in file
            self.provenance = json.loads(file.attrs.get("provenance", "[]"))
            self.cautions = _cautions_in(file, table)
        self._merged = set(table.run_id[table.status == "done"])
        return table

    def _files_of_runs(self) -> Iterator[os.DirEntry[str]]:
        for folder in (self.folder / "failed", self.folder / "runs"):
            if folder.is_dir():
                entries = os.scandir(folder)
                yield from (entry for entry in entries if _RUN_FILE.fullmatch(entry.name))

    def _newer_records(self) -> Iterator[dict[str, Any]]:
        merged_at = self.results.stat().st_mtime if self._merged else 0.0
        for entry in self._files_of_runs():
            run_id = entry.name.removesuffix(".h5")
            try:
                if run_id in self._merged and entry.stat().st_mtime <= merged_at:
                    continue
                with _opened(path := Path(entry.path)) as file:
                    record, catalogue = json.loads(file.attrs["record"]), _catalogue_in(file, path)
                    run, version = record | record["parameters"], file.attrs["format_version"]
                    record["cautions"] = cautions.stored_cautions(run, version)
            except (DamagedFileError, FileNotFoundError) as error:
                warnings.warn(f"{error}; it is left out", stacklevel=5)
                continue
            self.catalogue.include(catalogue)
            self._merged.discard(run_id)
            self.cautions[run_id] = record["cautions"]
            if record["provenance"] not in self.provenance:
                self.provenance.append(record["provenance"])
            yield record

    def opened_results(self) -> AbstractContextManager[h5py.File]:
        """results.h5, to read."""
        return _opened(self.results)

    def _run_file(self, run_id: str) -> Path:
        return self.folder / "runs" / f"{run_id}.h5"

    @contextmanager
    def held_open(self) -> Iterator[None]:
        """Open results.h5 once for many calls of `series`. A launch may replace it after that."""
        if self._open_series or not self._merged:
            yield
            return
        with ExitStack() as stack:
            with _reading(self.results):  # and not the caller's block, whose errors are its own
                self._open_series = _MergedSeries(_open(self.results, stack))
            try:
                yield
            finally:
                self._open_series = None

    def series(self, run_ids: Iterable[str], *names: str) -> Iterator[dict[str, Array]]:
        """Each run's scalar series, or only those that are named, one run at a time."""
        stored_names = self.catalogue.stored_names
        wanted = {name: stored_names.get(name, name) for name in names or self.catalogue.series}
        for run_id in run_ids:
            if run_id in self._merged:
                with self.held_open(), _reading(self.results):
                    assert self._open_series
                    found = self._open_series.of(run_id, wanted)
            else:
                with _opened(path := self._run_file(run_id)) as run:
                    sizes.check_claim(8 * run["series_time"].size, path)
                    found = _series_in(run, wanted, slice(None))
            yield found

    @contextmanager
    def _fields(self, run_id: str) -> Iterator[h5py.Group]:
        """A run's variables, in its own file or else in results.h5."""
        has_file = (path := self._run_file(run_id)).exists()
        with _opened(path if has_file else self.results) as file:
            if not has_file and f"fields/{run_id}" not in file:
                raise MissingFieldsError(
                    f"no fields: {path} is missing and {self.results} lacks them; "
                    f"`primeq merge --fields` makes one that stands alone, or {_REOPEN}"
                )
            yield file if has_file else file[f"fields/{run_id}"]

    def _file_of(self, fields: h5py.Group, run_id: str) -> Path:
        return self._run_file(run_id) if fields.name == "/" else self.results

    def arrays(self, run_id: str, *names: str) -> list[Array]:
        """Some of a run's variables; far quicker than `dataset`."""
        with self._fields(run_id) as group:
            if absent := [name for name in names if name not in group]:
                raise AnalysisError(f"not stored: the run has no {absent[0]}; it needs store: all")
            claimed = sum(8 * group[name].size for name in names)
            sizes.check_claim(claimed, self._file_of(group, run_id))
            return [group[name][()] for name in names]

    def variables(self, run_id: str) -> dict[str, tuple[tuple[str, ...], dict[str, Any]]]:
        """The dimensions and attributes of each. Of a run with no fields, those of its series."""
        try:
            with self.dataset(run_id) as run:
                return {
                    str(name): (tuple(map(str, variable.dims)), dict(variable.attrs))
                    for name, variable in run.variables.items()
                }
        except MissingFieldsError:
            stored, series = self.catalogue.stored_names, self.catalogue.series
            return {stored[name]: (("series_time",), each) for name, each in series.items()}

    def block(self, run_id: str, name: str, box: tuple[slice, ...]) -> Array | None:
        """A part of one variable; None if the run does not have it."""
        if name in self.catalogue.stored_names.values():
            return next(self.series([run_id], name))[name][box]
        with self._fields(run_id) as group:
            return np.asarray(group[name][box]) if name in group else None

    def dataset(self, run_id: str) -> xr.Dataset:
        """A run from its own file, lazily; or else from results.h5."""
        with self._fields(run_id) as group:
            sizes.check_groups(self._file_of(group, run_id), group)
            if group.name == "/":
                # A file of Python's own spares HDF5 the lock that some file systems lack.
                file = self._run_file(run_id).open("rb")
                run = xr.open_dataset(file, engine="h5netcdf", decode_times=False)
                run.attrs["cautions"] = self.table.cautions[self.table.run_id == run_id].iloc[0]
                return with_plain_seconds(run)
            variables = {}
            for name, dataset in group.items():
                attributes = _attributes(dataset)
                variables[name] = (attributes.pop("dimensions").split(), dataset[()], attributes)
        row = self.table[self.table.run_id == run_id].iloc[0].drop(["chosen", "in_job"]).dropna()
        about = {"cautions": ""} | {k: v for k, v in row.items() if v != ""}
        return with_plain_seconds(xr.Dataset(variables, attrs=about))
