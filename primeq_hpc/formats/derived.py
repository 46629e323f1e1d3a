"""The columns of `Sweep.derive`. The folder keeps their numbers, and never any code.

results.h5 has a copy of them, which counts only where that file has left its run files behind.
"""

import json
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats.json_files import our_json, read_json
from primeq_hpc.formats.overwriting import moved_text, set_aside
from primeq_hpc.formats.results_file import column_in

DERIVED = "derived"  # their folder, their group in results.h5, and their use in the catalogue
_FORMAT = 1


class Derived(NamedTuple):
    """One column. `values` has, by run id, the run's stamp when it was derived and the number."""

    meaning: str
    values: dict[str, tuple[str, float]]


def path_of(folder: Path, name: str) -> Path:
    """Where a folder keeps a column."""
    return folder / DERIVED / f"{name}.json"


def names_in(folder: Path) -> list[str]:
    """The columns that a folder keeps."""
    return sorted(path.stem for path in (folder / DERIVED).glob("[!.]*.json"))


def stamps_of(table: Mapping[str, Any]) -> dict[str, str]:
    """For each finished run of a run table, something that changes if it is computed again."""
    names = ("run_id", "status", "revision", "wall_s")
    rows = zip(*(table[name].tolist() for name in names), strict=True) if "wall_s" in table else ()
    return {run: f"{rev:g} {wall_s!r}" for run, status, rev, wall_s in rows if status == "done"}


def _parsed(content: Any) -> Derived:
    runs = content["runs"].items()
    values = {run: (stamp, math.nan if v is None else float(v)) for run, (stamp, v) in runs}
    return Derived(str(content["meaning"]), values)


def read_column(folder: Path, name: str) -> Derived | None:
    """None if its file is absent; and with a warning, if it is damaged."""
    try:
        return read_json(path := path_of(folder, name), _parsed, _FORMAT)
    except (DamagedFileError, OSError):
        warnings.warn(f"{path} is damaged, and is ignored; derive it again", stacklevel=6)
        return None


def write_column(folder: Path, name: str, column: Derived) -> None:
    """Write a column's file, whole or not at all."""
    runs = {run: (stamp, None if v != v else v) for run, (stamp, v) in column.values.items()}
    content = {"format_version": _FORMAT, "meaning": column.meaning, "runs": runs}
    path = path_of(folder, name)
    draft = path.with_name(f".{name}.{os.getpid()}")
    try:
        path.parent.mkdir(exist_ok=True)
        draft.write_text(json.dumps(content))
        if os.path.lexists(path) and not our_json(path, *content):
            moved = set_aside(path, folder, keep_name=True)
            warnings.warn(moved_text([moved], folder), stacklevel=6)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _rows_of(results: h5py.File) -> tuple[list[str], dict[str, str]]:
    """The ids of its runs, and their stamps."""
    names = [name for name in ("run_id", "status", "revision", "wall_s") if name in results["runs"]]
    table = {name: column_in(results["runs"][name]) for name in names}
    return table["run_id"].tolist(), stamps_of(table)


def columns_in(results: h5py.File) -> dict[str, Derived]:
    """The copies in a results.h5."""
    if DERIVED not in results:
        return {}
    (run_ids, stamps), found = _rows_of(results), {}
    for name, is_derived in results[DERIVED].items():
        column = results["runs"][name]
        rows = zip(run_ids, column[()].tolist(), is_derived[()], strict=True)
        values = {run: (stamps[run], value) for run, value, is_known in rows if is_known}
        found[name] = Derived(str(column.attrs["long_name"]), values)
    return found


def copy_columns(folder: Path, results_path: Path, names: Iterable[str]) -> None:
    """Put some columns that a folder keeps into a results.h5 that nobody else has open."""
    with h5py.File(results_path, "r+", locking=False) as results:
        (run_ids, stamps), table = _rows_of(results), results["runs"]
        for name in names:
            is_built_in = name in table and name not in results.get(DERIVED, {})
            if is_built_in or not (found := read_column(folder, name)):
                continue
            current = {
                run: v for run, (stamp, v) in found.values.items() if stamps.get(run) == stamp
            }
            for group, values in (
                (table, [current.get(run, math.nan) for run in run_ids]),
                (results.require_group(DERIVED), [run in current for run in run_ids]),
            ):
                group.pop(name, None)
                group[name] = np.array(values)
            table[name].attrs["long_name"] = found.meaning
