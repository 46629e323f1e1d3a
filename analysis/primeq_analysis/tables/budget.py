"""The error budget: how far each headline quantity moves in the runs of `primeq verify`."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.reader import SweepFiles, read_json
from primeq_analysis.run_means import set_spinup
from primeq_analysis.tables import standing

SOURCES = ["nx", "nlev", "step", "domain", "lid", "duration", "seed", "hydrostatic"]
_OPTIONAL = {"hydrostatic"}  # scheme paper has no such run, and an earlier release made none
COLUMNS = ["quantity", "value", *SOURCES, "total", "largest", "note", *standing.COLUMNS]

Runs = dict[str, dict[str, Any]]  # rows of the run table, by id


def _variants(content: Any) -> dict[str, dict[str, dict[str, str]]]:
    """Raises an error for anything that `primeq verify` does not write."""
    keys = ("run_id", "change", "against")
    return {
        run_id: {
            source: {key: str(each[source][key]) for key in keys}
            for source in SOURCES
            if source in each or source not in _OPTIONAL
        }
        for run_id, each in content["runs"].items()
    }


def _why_unknown(variant: dict[str, str], runs: Runs) -> str:
    if not variant["run_id"]:
        return f"no such run is possible ({variant['change']})"
    if variant["run_id"] not in runs:
        return "not yet computed"
    return str(runs[variant["run_id"]]["message"] or "its comparison is missing")


def _row(
    base: dict[str, Any], variants: dict[str, Any], runs: Runs, quantity: str, catalogue: Catalogue
) -> dict[str, Any]:
    is_accumulated = bool(catalogue.used_for("accumulated", [quantity]))

    def value_in(source: str) -> float:
        run = runs.get(variants[source]["run_id"], {}) if source else base
        if run.get("status") != "done":
            return math.nan
        # The non-hydrostatic steps have been revised once more than the others.
        if run["revision"] - base["revision"] not in (0, base["hydrostatic"] - run["hydrostatic"]):
            return math.nan
        # What accumulates is compared over equal times.
        scale = base["t_end_s"] / run["t_end_s"] if is_accumulated else 1.0
        return float(run.get(quantity, math.nan) * scale)

    value = value_in("")
    changes = {s: (value_in(s) - value_in(variants[s]["against"])) / abs(value) for s in variants}
    known = {source: abs(change) for source, change in changes.items() if not math.isnan(change)}
    notes = [f"{s}: {_why_unknown(variants[s], runs)}" for s in variants if s not in known]
    return {
        "quantity": quantity,
        "value": value,
        **dict.fromkeys(SOURCES, math.nan) | changes,
        "total": math.hypot(*changes.values()),
        "largest": max(known, key=known.__getitem__) if any(known.values()) else "",
        "note": "; ".join(notes),
    }


def _rows(files: SweepFiles, runs: pd.DataFrame, names: list[str]) -> Iterator[dict[str, Any]]:
    folder, tables, catalogue = files.folder / "verify", [files.table], files.catalogue
    if not (listed := read_json(folder / "variants.json", _variants, "primeq verify")):
        return
    if any(any((folder / kind).glob("[!.]*.h5")) for kind in ("runs", "failed")):
        set_spinup(made := SweepFiles(folder), files.spinup_s)
        tables, catalogue = [*tables, made.table], made.catalogue
    needed = {each["run_id"] for variants in listed.values() for each in variants.values()}
    table = pd.concat([each[each.run_id.isin([*needed, *listed])] for each in tables])
    records: list[Any] = table.to_dict("records")
    known = {run["run_id"]: run for run in records}
    for run in runs[runs.run_id.isin(list(listed))].itertuples():
        base = known[run.run_id]
        heading = {name: getattr(run, name) for name in ("run_id", *names)}
        heading |= standing.standing_of([run])
        for quantity in catalogue.used_for("headline", base):
            if abs(base[quantity]) > 0:  # nothing has no relative error
                yield heading | _row(base, listed[str(run.run_id)], known, quantity, catalogue)


def budget_table(files: SweepFiles, runs: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """A row for each verified run and headline quantity."""
    names = [name for name in swept if name not in SOURCES]
    return pd.DataFrame(list(_rows(files, runs, names)), columns=["run_id", *names, *COLUMNS])
