"""Finds the sequences of grids or steps along which a group of runs is refined."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import pairwise
from operator import attrgetter
from statistics import fmean
from typing import Any, NamedTuple

from primeq_analysis.tables.groups import GRID, REFINEMENT, SAMPLING, STEPS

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
    """Each member's spacing, from coarse to fine and 1 at the finest, and what to say of it."""

    spacings: dict[Resolution, float]
    note: str = ""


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


def _spaced(cells: dict[Resolution, float], note: str = "") -> Sequence:
    finest = max(cells.values())
    return Sequence(
        {each: finest / cells[each] for each in sorted(cells, key=cells.__getitem__)}, note
    )


def _in_space(grids: list[Resolution]) -> Iterator[Sequence]:
    for alike in _of_one_shape(grids):
        yield _spaced({grid: math.sqrt(grid.nx * grid.nlev) for grid in alike})
    for line in _sets(grids, lambda grid: grid.nlev):
        yield _spaced({grid: grid.nx for grid in line}, "only nx is refined, not nlev")
    for line in _sets(grids, lambda grid: grid.nx):
        yield _spaced({grid: grid.nlev for grid in line}, "only nlev is refined, not nx")


def _in_time(on_a_grid: list[Resolution], steps: Mapping[Resolution, float]) -> Iterator[Sequence]:
    """A shorter `courant` counts by the steps that were taken, since samples may limit those."""
    for name in STEPS:
        for line in _sets(on_a_grid, attrgetter(*(other for other in STEPS if other != name))):
            rates = {each: getattr(each, name) for each in line if getattr(each, name)}
            if name == "dt_s":
                rates = {each: 1 / dt_s for each, dt_s in rates.items()}
            elif name == "courant":
                rates = {each: count for count, each in {steps[e]: e for e in rates}.items()}
            if len(rates) > 1:
                yield _spaced(rates, f"only {name} is refined")


def sequences_of(steps: Mapping[Resolution, float]) -> list[Sequence]:
    """Every sequence of three or more; pairs for what those leave; and then the rest, singly.

    `steps` has the number that the runs of each resolution took.
    """
    by_grid = _sets(steps, lambda each: each[:2])
    step_follows_grid = len(by_grid) == len(steps)
    found: list[Sequence] = []
    for grids in _sets(steps, lambda each: 0 if step_follows_grid else each[2:]):
        found += _in_space(grids)
    for on_a_grid in by_grid:
        found += _in_time(on_a_grid, steps)
    kept = [each for each in found if len(each.spacings) > 2]
    unused = set(steps).difference(*(each.spacings for each in kept))
    kept += [each for each in found if len(each.spacings) == 2 and unused & set(each.spacings)]
    unused = unused.difference(*(each.spacings for each in kept))
    note = (
        "not used: no other run refines its grid alike in nx and nlev, or in one alone, or takes "
        "another number of steps"
    )
    return kept + [Sequence({each: math.nan}, note) for each in sorted(unused)]


def unrefined(swept: Iterable[str]) -> list[str]:
    """The swept parameters that stay the same along a sequence."""
    return [name for name in swept if name not in (*REFINED, "seed", *SAMPLING)]


def columns_of_a_level(swept: Iterable[str]) -> list[str]:
    """The columns that tell the members of a sequence apart."""
    return [*(name for name in REFINED if name in (*GRID, "dt_s", *swept)), "steps"]


def level_of(runs: list[Any]) -> dict[str, Any]:
    """The values of those columns for the runs of one member."""
    steps = [run.steps for run in runs if getattr(run, "steps", 0) > 0]
    values = {name: getattr(runs[0], name, math.nan) for name in REFINED}
    return values | {"steps": round(fmean(steps)) if steps else math.nan}


def _resolution(run: Any) -> Resolution:
    dt_s, *others = (max(0.0, getattr(run, name, 0.0)) for name in STEPS)  # NaN gives 0
    return Resolution(run.nx, run.nlev, float(f"{dt_s * getattr(run, REFINEMENT, 1):.9g}"), *others)


def refinements(runs: list[Any]) -> Iterator[tuple[list[tuple[float, list[Any]]], str]]:
    """For rows of the run table: each sequence's spacings with their runs, and its note."""
    at: defaultdict[Resolution, list[Any]] = defaultdict(list)
    for run in runs:
        at[_resolution(run)].append(run)
    steps = {each: level_of(members)["steps"] for each, members in at.items()}
    for spacings, note in sequences_of(steps) if len(at) > 1 else []:
        yield [(spacing, at[each]) for each, spacing in spacings.items()], note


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
