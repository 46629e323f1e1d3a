"""The columns of `Sweep.derive`: computing them, and showing them in the run table."""

import inspect
import keyword
import math
import os
import shutil
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from primeq_analysis.errors import AnalysisError
from primeq_analysis.reader import SweepFiles, reading
from primeq_hpc.errors import StorageError, printable
from primeq_hpc.formats import derived, hdf
from primeq_hpc.formats.derived import DERIVED, Derived, stamps_of
from primeq_hpc.formats.overwriting import draft_of

Function = Callable[[xr.Dataset], Any]

_USES = ["listed", "plotted", "refined", "headline", DERIVED]
# These series and the probes' are newer than `derive`, so a user's column may have their names.
_NEWER_SERIES = ("lee_wind", "rain_rate", "ridge_rain", "wave_drag")


def _may_share(files: SweepFiles, name: str) -> bool:
    return name in _NEWER_SERIES or name in files.catalogue.probe_series


def _objection(files: SweepFiles, name: str) -> str:
    if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
        return "must be a name such as peak_rain_mm"
    is_known = name in {*files.table, *files.catalogue.columns}
    is_known |= name in files.catalogue.series and not _may_share(files, name)
    is_ours = not files.catalogue.used_for(DERIVED, [name])
    return "is the name of another column" if name == "error_from" or (is_known and is_ours) else ""


def _in_results(files: SweepFiles) -> dict[str, Derived]:
    """The columns of a results.h5 that stands alone."""
    if (files.folder / "runs").is_dir() or not files.has_results:
        return {}
    with reading(), hdf.read(files.results) as results:
        return derived.columns_in(results)


def _stored(files: SweepFiles, name: str) -> Derived | None:
    with reading():
        return derived.read_column(files.folder, name) or _in_results(files).get(name)


def _show(files: SweepFiles, name: str, column: Derived) -> None:
    """Put a column in the run table and the catalogue."""
    table = files.table
    current = column.current(stamps_of(dict(table)))
    table[name] = table.run_id.map(current).astype(float)
    lacking = int((table.status == "done").sum()) - len(current)
    about = {"units": "", "long_name": column.meaning, "uses": _USES, "lacking": lacking}
    files.catalogue.columns[name] = about


def store_in_results(files: SweepFiles, names: list[str]) -> None:
    """Replace results.h5 by a copy with these columns, unless a merge replaces it meanwhile."""
    path = files.results.resolve()
    try:
        names = [name for name in names if name in derived.names_in(files.folder)]
        if not (files.has_results and names):
            return
        with draft_of(path) as draft:
            before = path.stat()
            shutil.copy(path, draft)
            derived.copy_columns(files.folder, draft, names)
            # Its time tells which run files are newer than the merge.
            os.utime(draft, ns=(before.st_atime_ns, before.st_mtime_ns))
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            if path.stat().st_ino == before.st_ino:
                draft.replace(path)
    except (OSError, KeyError) as error:
        problem = f"{', '.join(names)} cannot be copied into {path} ({error})"
        warnings.warn(f"{problem}; `primeq merge` tries again", stacklevel=4)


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
    about = inspect.getdoc(function) if inspect.isfunction(function) else None
    meaning = printable((about or "derived from each run").splitlines()[0])
    stored = _stored(files, name) if keep_stored else None
    column, stamps = Derived(meaning, stored.values if stored else {}), stamps_of(dict(files.table))
    known, has_changed = column.current(stamps), False
    try:
        for run_id in (run for run in run_ids if run in stamps and run not in known):
            column.values[run_id] = stamps[run_id], _value(files, name, function, run_id)
            has_changed = True
    finally:
        try:
            if has_changed:
                derived.write_column(files.folder, name, column)
        except (OSError, StorageError) as error:
            path, cause = derived.path_of(files.folder, name), getattr(error, "strerror", error)
            warnings.warn(f"{name} cannot be kept in {path}: {cause}", stacklevel=4)
    _show(files, name, column)


def load_columns(files: SweepFiles) -> None:
    """Add those that the folder keeps to the run table."""
    for name in sorted({*derived.names_in(files.folder), *_in_results(files)}):
        if objection := _objection(files, name):
            path = derived.path_of(files.folder, name)
            warnings.warn(f"{path} is ignored: {name!r} {objection}", stacklevel=3)
        elif column := _stored(files, name):
            _show(files, name, column)
