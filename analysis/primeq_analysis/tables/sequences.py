"""Finds the sequences of grids or steps along which a group of runs is refined."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import pairwise
from operator import attrgetter
from statistics import fmean
from typing import Any, NamedTuple

import pandas as pd

from primeq_analysis.tables import standing
from primeq_analysis.tables.groups import GRID, REFINEMENT, SAMPLING, STEPS, grouped_rows

REFINED = (*GRID, REFINEMENT, *STEPS)
NO_SEQUENCE = (
    "no two finished runs differ in their grid or step alone; sweep refinement, or one of "
    f"resolution, {', '.join(STEPS)}"
)
GRID_ALONE = (
    "the step does not shrink with the cells, so this is the error of the grid alone; sweep "
    "step_divisor to measure that of the step"
)
_SAME_SHAPE = 0.05  # in ln(nx / nlev); whole numbers of cells cannot keep a ratio exactly
_ORDER_IN_SPACE = {"paper": 1, "conservative": 2}
_ORDER_IN_TIME = {"paper": 4, "conservative": 2}


class Resolution(NamedTuple):
    """A control of the step is 0 where it is unset. `dt_s` is that before any refinement."""

    nx: int
    nlev: int
    dt_s: float
    courant: float
    step_divisor: float


class Sequence(NamedTuple):
    """Some of a group's runs, which differ only in their grid, step, seed and sampling."""

    heading: dict[str, Any]  # the group's parameters, and the sequence's number
    group: list[Any]  # its rows of the run table
    grids: dict[float, list[Any]]  # those at each spacing, from coarse to fine and 1 at the finest
    note: str


# How fine each member of a sequence is, in cells or in steps, and what to say of it.
_Found = tuple[dict[Resolution, float], str]


def _sets(
    members: Iterable[Resolution], key: Callable[[Resolution], Hashable]
) -> list[list[Resolution]]:
    found = defaultdict(list)
    for member in sorted(members):
        found[key(member)].append(member)
    return list(found.values())


def _shape(grid: Resolution) -> float:
    return math.log(grid.nx / grid.nlev)


def _of_one_shape(grids: list[Resolution]) -> Iterator[list[Resolution]]:
    rest = sorted(grids, key=_shape)
    while rest:
        alike = sorted(grid for grid in rest if _shape(grid) - _shape(rest[0]) <= _SAME_SHAPE)
        rest = rest[len(alike) :]
        if all(a.nx < b.nx and a.nlev < b.nlev for a, b in pairwise(alike)):
            yield alike
        else:
            yield from _sets(alike, _shape)


def _in_space(grids: list[Resolution]) -> Iterator[_Found]:
    for alike in _of_one_shape(grids):
        yield {grid: math.sqrt(grid.nx * grid.nlev) for grid in alike}, ""
    for refined, other in (GRID, GRID[::-1]):
        for line in _sets(grids, attrgetter(other)):
            cells = {grid: getattr(grid, refined) for grid in line}
            yield cells, f"only {refined} is refined, not {other}"


def _in_time(on_a_grid: list[Resolution], steps: Mapping[Resolution, float]) -> Iterator[_Found]:
    """A shorter `courant` counts by the steps that were taken, since samples may limit those."""
    for name in STEPS:
        for line in _sets(on_a_grid, attrgetter(*(other for other in STEPS if other != name))):
            rates = {each: getattr(each, name) for each in line if getattr(each, name)}
            if name == "dt_s":
                rates = {each: 1 / dt_s for each, dt_s in rates.items()}
            elif name == "courant":
                rates = {each: count for count, each in {steps[e]: e for e in rates}.items()}
            yield rates, f"only {name} is refined"


def _worth_showing(steps: Mapping[Resolution, float]) -> list[_Found]:
    """Every sequence of three or more; pairs for what those leave; and then the rest, singly.

    `steps` has the number that the runs of each resolution took.
    """
    by_grid = _sets(steps, lambda each: each[:2])
    step_follows_grid = len(by_grid) == len(steps)
    found: list[_Found] = []
    for grids in _sets(steps, lambda each: 0 if step_follows_grid else each[2:]):
        found += _in_space(grids)
    for on_a_grid in by_grid:
        found += _in_time(on_a_grid, steps)
    kept = [(members, note) for members, note in found if len(members) > 2]
    unused = set(steps).difference(*(members for members, _ in kept))
    kept += [(pair, note) for pair, note in found if len(pair) == 2 and unused & set(pair)]
    unused = unused.difference(*(members for members, _ in kept))
    note = (
        "not used: no other run refines its grid alike in nx and nlev, or in one alone, or takes "
        "another number of steps"
    )
    return kept + [({each: math.nan}, note) for each in sorted(unused)]


def _unrefined(swept: Iterable[str]) -> list[str]:
    return [name for name in swept if name not in (*REFINED, "seed", *SAMPLING)]


def table_of(rows: list[Any], swept: list[str], subject: str, columns: list[str]) -> pd.DataFrame:
    """It begins with what tells the sequences, their subjects and their members apart."""
    of_a_level = [name for name in REFINED if name in (*GRID, "dt_s", *swept)]
    heads = [*_unrefined(swept), "sequence", subject, *of_a_level, "steps", "spacing", "seeds"]
    return pd.DataFrame(rows, columns=[*heads, *columns, "note", *standing.COLUMNS])


def level_of(runs: list[Any]) -> dict[str, Any]:
    """The grid and the step of the runs of one member of a sequence."""
    steps = [run.steps for run in runs if getattr(run, "steps", 0) > 0]
    values = {name: getattr(runs[0], name, math.nan) for name in REFINED}
    return values | {"steps": round(fmean(steps)) if steps else math.nan}


def _resolution(run: Any) -> Resolution:
    dt_s, *others = (max(0.0, getattr(run, name, 0.0)) for name in STEPS)  # NaN gives 0
    return Resolution(run.nx, run.nlev, float(f"{dt_s * getattr(run, REFINEMENT, 1):.9g}"), *others)


def sequences_in(runs: pd.DataFrame, swept: list[str]) -> Iterator[Sequence]:
    """Those of every group that has more than one resolution."""
    for key, group in grouped_rows(runs, _unrefined(swept)):
        at: defaultdict[Resolution, list[Any]] = defaultdict(list)
        for run in group:
            at[_resolution(run)].append(run)
        steps = {each: level_of(members)["steps"] for each, members in at.items()}
        for number, (fineness, note) in enumerate(_worth_showing(steps) if len(at) > 1 else []):
            members, finest = sorted(fineness, key=fineness.__getitem__), max(fineness.values())
            grids = {finest / fineness[each]: at[each] for each in members}
            yield Sequence(key | {"sequence": number}, group, grids, note)


def keeps_its_step(levels: Iterable[Mapping[Any, Any]]) -> bool:
    """Whether the step fails to shrink with the cells somewhere along rows of a sequence."""
    return any(
        fine["steps"] / coarse["steps"] < math.sqrt(coarse["spacing"] / fine["spacing"])
        for coarse, fine in pairwise(levels)
        if any(coarse[name] != fine[name] for name in GRID)
    )


def scheme_order(coarse: Any, fine: Any, scheme: str = "") -> int:
    """The scheme's own order along a sequence, from two rows of it. Name one that they lack."""
    is_in_time = all(getattr(coarse, name) == getattr(fine, name) for name in GRID)
    return (_ORDER_IN_TIME if is_in_time else _ORDER_IN_SPACE)[scheme or fine.scheme]
