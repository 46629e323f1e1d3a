"""Reads results.h5 and run files, as docs/files.md describes them."""

import json
import os
import warnings
import zlib
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.errors import AnalysisError, Array

NEWEST_FORMAT = 2


class DamagedFileError(AnalysisError):
    """A file that cannot be read."""


class MissingFieldsError(AnalysisError):
    """A run of which only the row and the series are at hand."""


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    try:
        with h5py.File(path, "r", locking=False) as file:
            if (version := file.attrs["format_version"]) > NEWEST_FORMAT:
                raise AnalysisError(f"{path} has format version {version}; upgrade primeq-hpc")
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise DamagedFileError(f"{path} is damaged or is not from primeq-hpc ({error})") from None


def _attributes(node: Any) -> dict[str, Any]:
    return {k: v.decode() if isinstance(v, bytes) else v for k, v in node.attrs.items()}


def _catalogue_in(file: h5py.File) -> bytes | None:
    if (stored := file.attrs.get("catalogue")) is None:
        return None
    content = stored.encode() if isinstance(stored, str) else bytes(stored)
    if zlib.crc32(content) != file.attrs.get("catalogue_crc32"):
        raise DamagedFileError(f"{file.filename} is damaged (its catalogue fails its checksum)")
    return content


def _column(dataset: h5py.Dataset) -> Any:
    values = dataset[()]
    return np.char.decode(values, "utf-8") if values.dtype.kind == "S" else values


def _row(record: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """A run's row in the run table. A parameter that is newer than the run had its default."""
    row = {name: record[name] for name in ("run_id", "status", "message")}
    parameters = record["parameters"] | _lacking(record["parameters"], defaults)
    row |= {k: v for k, v in parameters.items() if v is not None} | record["results"]
    return row | {"revision": record["revision"], "chosen": " ".join(record["chosen"])}


def _lacking(present: Container[str], defaults: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in defaults.items() if k not in present and v is not None}


def _series_in(stored: Mapping[str, Any], names: list[str], span: slice) -> dict[str, Array]:
    """One run's series; NaN for any that it did not store."""
    times = stored["series_time"][span]
    return {
        name: stored[name][span] if name in stored else np.full(len(times), np.nan)
        for name in names
    }


def _one_name_a_file(table: pd.DataFrame) -> pd.DataFrame:
    """Runs are grouped by a file's name, so it must change if and only if the content does."""
    for kind in ("sounding", "terrain"):
        if (digests := table.get(f"{kind}_digest")) is not None:
            names = table[f"{kind}_file"].groupby(digests).transform("min")
            shared = digests.groupby(names).transform("nunique") > 1
            table[f"{kind}_file"] = names.mask(shared, names + " " + digests.str[:8])
    return table


class SweepFiles:
    """results.h5, and in a folder also the runs that have ended since it was written."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise AnalysisError(f"{path} does not exist; give a sweep's folder or its results.h5")
        self.folder = path if path.is_dir() else path.parent
        self._results = path / "results.h5" if path.is_dir() else path
        self._merged: set[str] = set()
        self.catalogue = Catalogue()
        merged = self._merged_table(can_rebuild=(path / "runs").is_dir())
        records = list(self._newer_records()) if path.is_dir() else []
        defaults, tables = self.catalogue.defaults, []
        if merged is not None:
            tables.append(merged.assign(**_lacking(merged, defaults)))
        if records:
            tables.append(pd.DataFrame([_row(record, defaults) for record in records]))
        if not tables:
            raise AnalysisError(f"{path} holds no finished runs")
        table = pd.concat(tables, ignore_index=True).drop_duplicates("run_id", keep="last")
        text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
        self.table = _one_name_a_file(table.fillna(dict.fromkeys(text, "")))

    def _merged_table(self, *, can_rebuild: bool) -> pd.DataFrame | None:
        try:
            return self._read_table() if self._results.exists() else None
        except DamagedFileError as error:
            if not can_rebuild:
                raise
            warnings.warn(f"{error}; `primeq merge` rebuilds it", stacklevel=5)
            return None

    def _read_table(self) -> pd.DataFrame:
        with _opened(self._results) as file:
            if "runs" not in file:
                raise AnalysisError(f"{self._results} is one run; open it with xarray.open_dataset")
            names = _attributes(file["runs"])["columns"].split()
            table = pd.DataFrame({name: _column(file["runs"][name]) for name in names})
            self.catalogue.include(_catalogue_in(file))
        self._merged = set(table.run_id[table.status == "done"])
        return table

    def _files_of_runs(self) -> Iterator[os.DirEntry[str]]:
        for folder in (self.folder / "failed", self.folder / "runs"):
            if folder.is_dir():
                entries = os.scandir(folder)
                yield from (e for e in entries if e.name.endswith(".h5") and e.name[0] != ".")

    def _newer_records(self) -> Iterator[dict[str, Any]]:
        merged_at = self._results.stat().st_mtime if self._merged else 0.0
        for entry in self._files_of_runs():
            run_id = entry.name.removesuffix(".h5")
            try:
                if run_id in self._merged and entry.stat().st_mtime <= merged_at:
                    continue
                with _opened(Path(entry.path)) as file:
                    record, catalogue = file.attrs["record"], _catalogue_in(file)
            except (DamagedFileError, FileNotFoundError) as error:
                warnings.warn(f"{error}; it is left out", stacklevel=5)
                continue
            self.catalogue.include(catalogue)
            self._merged.discard(run_id)
            yield json.loads(record)

    def _run_file(self, run_id: str) -> Path:
        return self.folder / "runs" / f"{run_id}.h5"

    def series(self, run_ids: Iterable[str]) -> Iterator[dict[str, Array]]:
        """Each run's scalar series, one run at a time."""
        names = list(self.catalogue.series)
        with ExitStack() as stack:
            if self._merged:
                # The places are read afresh, because a launch may have replaced the file.
                file = stack.enter_context(_opened(self._results))
                stored = dict(file["series"].items())
                starts, lengths = stored.pop("start")[()], stored.pop("length")[()]
                places = pd.Index(_column(file["runs/run_id"]))
            for run_id in run_ids:
                if run_id in self._merged:
                    row = places.get_loc(run_id)
                    yield _series_in(stored, names, slice(starts[row], starts[row] + lengths[row]))
                else:
                    with _opened(self._run_file(run_id)) as run:
                        found = _series_in(run, names, slice(None))
                    yield found

    @contextmanager
    def _fields(self, run_id: str) -> Iterator[h5py.Group]:
        """A run's variables, in its own file or else in results.h5."""
        has_file = (path := self._run_file(run_id)).exists()
        with _opened(path if has_file else self._results) as file:
            if not has_file and f"fields/{run_id}" not in file:
                raise MissingFieldsError(
                    f"no fields: {path} is missing and {self._results} lacks them; "
                    "`primeq merge --fields` makes one that stands alone"
                )
            yield file if has_file else file[f"fields/{run_id}"]

    def arrays(self, run_id: str, *names: str) -> list[Array]:
        """Some of a run's variables; far quicker than `dataset`."""
        with self._fields(run_id) as group:
            if absent := [name for name in names if name not in group]:
                raise AnalysisError(f"not stored: the run has no {absent[0]}")
            return [group[name][()] for name in names]

    def dataset(self, run_id: str) -> xr.Dataset:
        """A run from its own file, lazily; or else from results.h5."""
        with self._fields(run_id) as group:
            if group.name == "/":
                # A file of Python's own spares HDF5 the lock that some file systems lack.
                file = self._run_file(run_id).open("rb")
                return xr.open_dataset(file, engine="h5netcdf", decode_times=False)
            variables = {}
            for name, dataset in group.items():
                attributes = _attributes(dataset)
                variables[name] = (attributes.pop("dimensions").split(), dataset[()], attributes)
        row = self.table[self.table.run_id == run_id].iloc[0].drop("chosen").dropna()
        return xr.Dataset(variables, attrs={k: v for k, v in row.items() if v != ""})
