"""The columns of `Sweep.derive`. The folder keeps their numbers, and never any code.

results.h5 has a copy of them, which counts only where that file has left its run files behind.
"""

import inspect
import json
import keyword
import math
import os
import shutil
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from primeq_analysis.errors import AnalysisError
from primeq_analysis.reader import SweepFiles, column_in
from primeq_hpc.errors import StorageError, printable
from primeq_hpc.formats.overwriting import moved_text, our_json, set_aside

Function = Callable[[xr.Dataset], Any]
# By run id: the run's stamp when it was derived, and the value.
Values = dict[str, tuple[str, float]]

DERIVED = "derived"  # their folder, and their use in the catalogue
_FORMAT = 1
_USES = ["listed", "plotted", "refined", "headline", DERIVED]


def _path(folder: Path, name: str) -> Path:
    return folder / DERIVED / f"{name}.json"


def _names_in(folder: Path) -> list[str]:
    return sorted(path.stem for path in (folder / DERIVED).glob("[!.]*.json"))


def _stamps(table: pd.DataFrame) -> dict[str, str]:
    """Of each finished run, something that changes if it is computed again."""
    done = table[table.status == "done"]
    pairs = zip(done.run_id, done.revision, done.get("wall_s", ()), strict=True)
    return {run_id: f"{revision:g} {wall_s!r}" for run_id, revision, wall_s in pairs}


def _may_share(files: SweepFiles, name: str) -> bool:
    """Whether a series is newer than `derive`, so that a user's column may have its name."""
    return name in ("lee_wind", "rain_rate", *files.catalogue.probe_series)


def _objection(files: SweepFiles, name: str) -> str:
    if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
        return "must be a name such as peak_rain_mm"
    is_known = name in {*files.table, *files.catalogue.columns}
    is_known |= name in files.catalogue.series and not _may_share(files, name)
    is_ours = not files.catalogue.used_for(DERIVED, [name])
    return "is the name of another column" if name == "error_from" or (is_known and is_ours) else ""


def _read(path: Path) -> tuple[str, Values] | None:
    """A column's meaning and values; None if its file is absent or damaged."""
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) <= _FORMAT:
            return str(content["meaning"]), {
                run: (stamp, float("nan" if value is None else value))
                for run, (stamp, value) in content["runs"].items()
            }
    except FileNotFoundError:
        return None
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        warnings.warn(f"{path} is damaged, and is ignored; derive it again", stacklevel=6)
        return None
    raise AnalysisError(f"{path} has format version {version}; upgrade primeq-hpc")


def _stamps_in(results: h5py.File) -> tuple[list[str], dict[str, str]]:
    """The ids of its rows, and their stamps."""
    names = [name for name in ("run_id", "status", "revision", "wall_s") if name in results["runs"]]
    table = pd.DataFrame({name: column_in(results["runs"][name]) for name in names})
    return list(table.run_id), _stamps(table)


def _in_results(files: SweepFiles) -> dict[str, tuple[str, Values]]:
    """The columns of a results.h5 that stands alone."""
    if (files.folder / "runs").is_dir() or not files.has_results:
        return {}
    found = {}
    with files.opened_results() as results:
        if DERIVED not in results:
            return {}
        run_ids, stamps = _stamps_in(results)
        for name, is_derived in results[DERIVED].items():
            column = results["runs"][name]
            rows = zip(run_ids, column[()].tolist(), is_derived[()], strict=True)
            values = {run: (stamps[run], value) for run, value, is_known in rows if is_known}
            found[name] = str(column.attrs["long_name"]), values
    return found


def copy_columns(folder: Path, results_path: Path, names: Iterable[str] | None = None) -> None:
    """Put the columns that a folder keeps into a results.h5 that nobody else has open."""
    with h5py.File(results_path, "r+", locking=False) as results:
        (run_ids, stamps), table = _stamps_in(results), results["runs"]
        for name in _names_in(folder) if names is None else names:
            is_built_in = name in table and name not in results.get(DERIVED, {})
            if is_built_in or not (found := _read(_path(folder, name))):
                continue
            meaning, stored = found
            current = {
                run: each for run, (stamp, each) in stored.items() if stamps.get(run) == stamp
            }
            for group, values in (
                (table, [current.get(run, math.nan) for run in run_ids]),
                (results.require_group(DERIVED), [run in current for run in run_ids]),
            ):
                group.pop(name, None)
                group[name] = np.array(values)
            table[name].attrs["long_name"] = meaning


def store_in_results(files: SweepFiles, names: list[str]) -> None:
    """Replace results.h5 by a copy with these columns, unless a merge replaces it meanwhile."""
    path = files.results.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        if files.has_results and (
            names := [name for name in names if name in _names_in(files.folder)]
        ):
            before = path.stat()
            shutil.copy(path, draft)
            copy_columns(files.folder, draft, names)
            # Its time tells which run files are newer than the merge.
            os.utime(draft, ns=(before.st_atime_ns, before.st_mtime_ns))
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            if path.stat().st_ino == before.st_ino:
                draft.replace(path)
    except (OSError, KeyError) as error:
        problem = f"{', '.join(names)} cannot be copied into {path} ({error})"
        warnings.warn(f"{problem}; `primeq merge` tries again", stacklevel=4)
    finally:
        with suppress(OSError):
            draft.unlink()


class _Column:
    """One, with the values of those runs that have not changed since they were derived."""

    def __init__(self, files: SweepFiles, name: str) -> None:
        self._files, self._name, self._stamps = files, name, _stamps(files.table)
        self.meaning = ""
        self.stored: Values = {}

    def load(self) -> bool:
        """Returns whether the folder has it."""
        files, name = self._files, self._name
        if found := _read(_path(files.folder, name)) or _in_results(files).get(name):
            self.meaning, self.stored = found
        return bool(found)

    def lacks(self, run_id: str) -> bool:
        """Whether the run is finished, and has no value that is up to date."""
        return run_id in self._stamps and self.stored.get(run_id, ("",))[0] != self._stamps[run_id]

    def keep(self, run_id: str, value: float) -> None:
        """Take a run's value."""
        self.stored[run_id] = self._stamps[run_id], value

    def save(self) -> None:
        """Write its file, whole or not at all."""
        runs = {
            run: (stamp, None if math.isnan(value) else value)
            for run, (stamp, value) in self.stored.items()
        }
        content = {"meaning": self.meaning, "runs": runs}
        path = _path(self._files.folder, self._name)
        draft = path.with_name(f".{self._name}.{os.getpid()}")
        try:
            path.parent.mkdir(exist_ok=True)
            draft.write_text(json.dumps({"format_version": _FORMAT} | content))
            if os.path.lexists(path) and not our_json(path, *content):
                moved = set_aside(path, self._files.folder, keep_name=True)
                warnings.warn(moved_text([moved], self._files.folder), stacklevel=5)
            draft.replace(path)
        except (OSError, StorageError) as error:
            with suppress(OSError):
                draft.unlink()
            cause = getattr(error, "strerror", error)
            warnings.warn(f"{self._name} cannot be kept in {path}: {cause}", stacklevel=5)

    def show(self) -> None:
        """Put it in the run table and the catalogue."""
        current = {run: self.stored[run][1] for run in self._stamps if not self.lacks(run)}
        table = self._files.table
        table[self._name] = table.run_id.map(current).astype(float)
        self._files.catalogue.columns[self._name] = {
            "units": "",
            "long_name": self.meaning,
            "uses": _USES,
            "lacking": len(self._stamps) - len(current),
        }


def _number(result: Any) -> float:
    if result is None:
        return math.nan
    values = np.asarray(getattr(result, "magnitude", result))
    if values.size != 1 or values.dtype.kind not in "biuf":
        what = f"an array of shape {values.shape}" if values.size != 1 else repr(result)[:60]
        raise TypeError(f"it must return one number, not {what}")
    number = float(values.item())
    return number if math.isfinite(number) and not np.ma.is_masked(result) else math.nan


def _value(files: SweepFiles, name: str, function: Function, run_id: str) -> float:
    with files.dataset(run_id) as run:
        if name in run.variables and not _may_share(files, name):
            raise AnalysisError(f"{name!r} is the name of a run's variable; choose another")
        try:
            return _number(function(run))
        except Exception as error:
            raise AnalysisError(
                f"the function for {name} failed on run {run_id}: {type(error).__name__}: {error}"
            ) from error


def derive_column(
    files: SweepFiles, name: str, function: Function, run_ids: Iterable[str], *, keep_stored: bool
) -> None:
    """Compute the values of these runs, and keep them even if a later run fails."""
    if objection := _objection(files, name):
        raise AnalysisError(f"{name!r} {objection}")
    if not callable(function):
        raise AnalysisError(f"{name} must be a function of a run's Dataset, not {function!r:.60}")
    column = _Column(files, name)
    if keep_stored:
        column.load()
    about = inspect.getdoc(function) if inspect.isfunction(function) else None
    column.meaning = printable((about or "derived from each run").splitlines()[0])
    has_changed = False
    try:
        for run_id in filter(column.lacks, run_ids):
            column.keep(run_id, _value(files, name, function, run_id))
            has_changed = True
    finally:
        if has_changed:
            column.save()
    column.show()


def load_columns(files: SweepFiles) -> None:
    """Add those that the folder keeps to the run table."""
    for name in sorted({*_names_in(files.folder), *_in_results(files)}):
        if objection := _objection(files, name):
            path = _path(files.folder, name)
            warnings.warn(f"{path} is ignored: {name!r} {objection}", stacklevel=3)
        elif (column := _Column(files, name)).load():
            column.show()
