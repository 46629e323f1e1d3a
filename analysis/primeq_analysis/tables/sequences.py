"""Finds the sequences of grids or steps along which a group of runs is refined."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from primeq_analysis.tables.groups import GRID, REFINEMENT, SAMPLING

_SAME_SHAPE = 0.05  # in ln(nx / nlev); whole numbers of cells cannot keep a ratio exactly
_ORDER_IN_SPACE = {"paper": 1, "conservative": 2}
_ORDER_IN_TIME = {"paper": 4, "conservative": 2}


class Resolution(NamedTuple):
    """`dt_s` is 0 where the scheme chooses its steps."""

    nx: int
    nlev: int
    dt_s: float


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


def sequences_of(resolutions: set[Resolution]) -> list[Sequence]:
    """Every sequence of three or more; pairs for what those leave; and then the rest, singly."""
    by_grid = _sets(resolutions, lambda each: (each.nx, each.nlev))
    step_follows_grid = len(by_grid) == len(resolutions)
    found: list[Sequence] = []
    for grids in _sets(resolutions, lambda each: 0 if step_follows_grid else each.dt_s):
        found += _in_space(grids)
    for steps in by_grid:
        if rates := {each: 1 / each.dt_s for each in steps if each.dt_s}:
            found.append(_spaced(rates, "only dt_s is refined"))
    kept = [each for each in found if len(each.spacings) > 2]
    unused = resolutions.difference(*(each.spacings for each in kept))
    kept += [each for each in found if len(each.spacings) == 2 and unused & set(each.spacings)]
    unused = unused.difference(*(each.spacings for each in kept))
    note = "not used: no other run refines its grid alike in nx and nlev, or in one alone"
    return kept + [Sequence({each: math.nan}, note) for each in sorted(unused)]


def unrefined(swept: Iterable[str]) -> list[str]:
    """The swept parameters that stay the same along a sequence."""
    return [name for name in swept if name not in (*GRID, REFINEMENT, "dt_s", "seed", *SAMPLING)]


def refinements(runs: list[Any]) -> Iterator[tuple[list[tuple[float, list[Any]]], str]]:
    """For rows of the run table: each sequence's spacings with their runs, and its note."""
    at: defaultdict[Resolution, list[Any]] = defaultdict(list)
    for run in runs:
        at[Resolution(run.nx, run.nlev, run.dt_s if run.dt_s > 0 else 0.0)].append(run)
    for spacings, note in sequences_of(set(at)) if len(at) > 1 else []:
        yield [(spacing, at[each]) for each, spacing in spacings.items()], note


def scheme_order(coarse: Any, fine: Any, scheme: str = "") -> int:
    """The scheme's own order along a sequence, from two rows of it. Name one that they lack."""
    is_in_time = all(getattr(coarse, name) == getattr(fine, name) for name in GRID)
    return (_ORDER_IN_TIME if is_in_time else _ORDER_IN_SPACE)[scheme or fine.scheme]
