"""Sorting runs into groups that differ only in their seed."""

import math
import numbers
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from primeq_analysis.estimators.differences import CALM
from primeq_analysis.estimators.margins import is_too_alike, skewness_factor, students_factor

Item = TypeVar("Item")

GRID = ["nx", "nlev"]
REFINEMENT = "refinement"
SAMPLING = ("series_every_s", "fields_every_s", "series_height_m", "probes", "store")
STEPS = ("dt_s", "courant", "step_divisor")
MANUFACTURED = ("manufactured", "manufactured-dynamic")
# The entry of a table's attrs from which figures learn the sweep's groups, schemes and probes. It
# is JSON text, since pandas copies attrs at every operation.
ABOUT_THE_SWEEP = "sweep"


def is_noisy(runs: Any) -> Any:
    """Whether the seed has any effect on a row of the run table, or on each of a table's rows."""
    return runs.uses_seed


def first_of_each_seed(runs: Iterable[Any]) -> dict[int, Any]:
    """Rows of the run table by their seed. Without noise all seeds are one, which is CALM."""
    found: dict[int, Any] = {}
    for run in runs:
        found.setdefault(run.seed if is_noisy(run) else CALM, run)
    return found


def coarseness(run: Any) -> tuple[float, ...]:
    """Sorts rows of the run table by their grid and then their step, the finest first."""
    dt_s, courant, divisor = (getattr(run, name, math.nan) for name in STEPS)
    steps = (step if step > 0 else math.inf for step in (dt_s, courant, 1 / divisor))
    return -run.nx * run.nlev, -run.nx, *steps


def by_grid(runs: Iterable[Any]) -> list[list[Any]]:
    """Rows of the run table in a list for each grid and step, from coarse to fine."""
    ordered = sorted(runs, key=coarseness, reverse=True)
    return [list(members) for _, members in groupby(ordered, key=coarseness)]


def chosen_parameters(table: pd.DataFrame) -> list[str]:
    """Those that are away from their default in some run."""
    chosen = {name for names in table.chosen.unique() for name in names.split()}
    return [name for name in table.columns if name in chosen]


def _what_sets_the_revision(table: pd.DataFrame) -> list[Any]:
    """Runs that agree in these have one revision, if one release made them."""
    equations = {"hydrostatic"}.intersection(chosen_parameters(table))
    physics = list(table.filter(["scheme", "microphysics", *equations]))
    if "start_from_digest" not in table:
        return physics
    is_a_branch = table.start_from != ""
    plugins = table.reindex(columns=["plugins"]).plugins.where(is_a_branch)
    return [*physics, "start_from", plugins, is_noisy(table) & is_a_branch]


def swept_parameters(table: pd.DataFrame) -> list[str]:
    """Those that vary by choice, not just by following another's default."""
    columns = {name: name for name in chosen_parameters(table)}
    if "start_from" in columns:  # whose files may share one name
        columns["start_from"] = "start_from_digest"
    swept = [name for name, column in columns.items() if table[column].nunique(dropna=False) > 1]
    if REFINEMENT in swept:  # which scales these, even where the job gave them one value
        scaled = table.filter([*GRID, "dt_s", "lowest_level_m"]).groupby(table[REFINEMENT])
        counts = scaled.nunique(dropna=False).max()
        swept = [name for name in swept if counts.get(name) != 1]
    # Results of different revisions of a scheme must never be averaged together.
    if (table.groupby(_what_sets_the_revision(table), dropna=False).revision.nunique() > 1).any():
        swept.append("revision")
    return swept


def physical(swept: Iterable[str]) -> list[str]:
    """The swept parameters that tell set-ups apart, rather than ways of computing one."""
    return [name for name in swept if name not in (*GRID, REFINEMENT, *STEPS, *SAMPLING, "seed")]


def grouped(
    runs: pd.DataFrame, names: Iterable[str]
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each combination of values of `names`, with its runs."""
    if keys := list(names):
        for values, members in runs.groupby(keys, dropna=False):
            yield dict(zip(keys, values, strict=True)), members
    elif len(runs):
        yield {}, runs


def grouped_rows(
    runs: pd.DataFrame, names: Iterable[str]
) -> Iterator[tuple[dict[str, Any], list[Any]]]:
    """The same with the runs as named tuples, which is far quicker for many small groups."""
    keys, rows = list(names), list(runs.itertuples(index=False))
    numbers = runs.groupby(keys, dropna=False).ngroup() if keys else [0] * len(rows)
    groups: defaultdict[int, list[Any]] = defaultdict(list)
    for number, row in zip(numbers, rows, strict=True):
        groups[number].append(row)
    for _, members in sorted(groups.items()):
        yield {name: getattr(members[0], name) for name in keys}, members


def finest_runs(runs: pd.DataFrame, swept: Iterable[str]) -> pd.DataFrame:
    """The finished runs on each set-up's finest grid and step."""
    done = runs[runs.status == "done"]
    set_ups = grouped_rows(done, physical(swept))
    return done[done.run_id.isin([run.run_id for _, each in set_ups for run in by_grid(each)[-1]])]


def rows_with(table: pd.DataFrame, key: Mapping[str, Any]) -> pd.DataFrame:
    """Those that have these values, in whichever of the columns the table has."""
    is_match = np.ones(len(table), dtype=bool)
    for name, value in key.items():
        if name in table:
            is_match &= (table[name].isna() if pd.isna(value) else table[name] == value).to_numpy()
    return table[is_match]


def rows_of_groups(table: pd.DataFrame, other: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Those whose values of `keys` some row of the other table has too."""
    if not keys:
        return table if len(other) else table.iloc[:0]
    ours, theirs = (pd.MultiIndex.from_frame(each[keys].map(value_key)) for each in (table, other))
    return table[ours.isin(theirs)]


def value_key(value: object) -> str:
    """A parameter's value as text that is the same in every table, whatever its column's type."""
    return repr(float(value)) if isinstance(value, numbers.Real | np.bool_) else str(value)


def spread(items: list[Item], most: int) -> list[Item]:
    """At most `most` items, evenly from first to last."""
    return [items[i] for i in np.linspace(0, len(items) - 1, min(most, len(items))).astype(int)]


def keys_of(table: pd.DataFrame) -> list[str]:
    """The parameters with which a table of statistics begins."""
    names = list(table.columns)
    return names[: names.index("sequence" if "sequence" in names else "series")]


def prefix_of_limits(column: str) -> str:
    """What comes before `margin`, `low` or `high` in its table. A main column has no prefix."""
    return "" if column in ("value", "difference", "level", "error") else f"{column}_"


def describe(key: dict[str, Any]) -> str:
    """A group's values as short text."""
    shown = {k: v for k, v in key.items() if not pd.isna(v) and v != ""}
    return ", ".join(f"{k}={v:g}" if isinstance(v, float) else f"{k}={v}" for k, v in shown.items())


def mean_and_margin(values: Iterable[float]) -> tuple[float, float]:
    """The mean over seeds, and the half-width of its 95% interval; NaN if that is unknown."""
    sample = np.array([value for value in values if np.isfinite(value)])
    if len(sample) < 2 or is_too_alike(sample):
        return float(sample.mean()) if len(sample) else np.nan, np.nan
    factor = students_factor(len(sample)) * skewness_factor(sample)
    return float(sample.mean()), float(factor * sample.std(ddof=1) / np.sqrt(len(sample)))


def has_storm(runs: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each run has a `storm_file`."""
    names = runs.reindex(columns=["storm_file"]).storm_file
    return names.notna() & (names != "")
