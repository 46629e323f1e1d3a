"""The columns of `Sweep.derive`. The folder keeps their numbers, and never any code.

results.h5 has a copy of them, which counts only where that file has left its run files behind.
"""

import json
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats.json_files import our_json, read_json
from primeq_hpc.formats.overwriting import draft_of, moved_text, set_aside
from primeq_hpc.formats.results_file import lists_in

DERIVED = "derived"  # their folder, their group in results.h5, and their use in the catalogue
_FORMAT = 1
_STAMPED = ("run_id", "status", "revision", "wall_s")


class Derived(NamedTuple):
    """One column. `values` has, by run id, the run's stamp when it was derived and the number."""

    meaning: str
    values: dict[str, tuple[str, float]]

    def current(self, stamps: Mapping[str, str]) -> dict[str, float]:
        """The values of those runs that have not changed since they were derived."""
        return {run: v for run, (stamp, v) in self.values.items() if stamps.get(run) == stamp}


def path_of(folder: Path, name: str) -> Path:
    """Where a folder keeps a column."""
    return folder / DERIVED / f"{name}.json"


def names_in(folder: Path) -> list[str]:
    """The columns that a folder keeps."""
    return sorted(path.stem for path in (folder / DERIVED).glob("[!.]*.json"))


def stamps_of(table: Mapping[str, Any]) -> dict[str, str]:
    """For each finished run of a run table, something that changes if it is computed again."""
    rows = zip(*(table[name] for name in _STAMPED), strict=True) if "wall_s" in table else ()
    return {run: f"{rev:g} {wall_s}" for run, status, rev, wall_s in rows if status == "done"}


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
    with draft_of(path := path_of(folder, name)) as draft:
        path.parent.mkdir(exist_ok=True)
        draft.write_text(json.dumps(content))
        if os.path.lexists(path) and not our_json(path, *content):
            moved = set_aside(path, folder, keep_name=True)
            warnings.warn(moved_text([moved], folder), stacklevel=6)
        draft.replace(path)


def columns_in(results: h5py.File) -> dict[str, Derived]:
    """The copies in a results.h5."""
    if DERIVED not in results:
        return {}
    runs = lists_in(results, *_STAMPED)
    stamps, found = stamps_of(runs), {}
    for name, is_derived in results[DERIVED].items():
        column = results["runs"][name]
        rows = zip(runs["run_id"], column[()].tolist(), is_derived[()], strict=True)
        values = {run: (stamps[run], value) for run, value, is_known in rows if is_known}
        found[name] = Derived(str(column.attrs["long_name"]), values)
    return found


def copy_columns(folder: Path, results_path: Path, names: Iterable[str]) -> None:
    """Put some columns that a folder keeps into a results.h5 that nobody else has open."""
    with h5py.File(results_path, "r+", locking=False) as results:
        runs, table = lists_in(results, *_STAMPED), results["runs"]
        run_ids, stamps = runs["run_id"], stamps_of(runs)
        for name in names:
            is_built_in = name in table and name not in results.get(DERIVED, {})
            if is_built_in or not (found := read_column(folder, name)):
                continue
            current = found.current(stamps)
            for group, values in (
                (table, [current.get(run, math.nan) for run in run_ids]),
                (results.require_group(DERIVED), [run in current for run in run_ids]),
            ):
                group.pop(name, None)
                group[name] = np.array(values)
            table[name].attrs["long_name"] = found.meaning
