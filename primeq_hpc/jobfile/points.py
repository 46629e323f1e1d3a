"""The product of a job's axes. A point is known by its number in the order written."""

import itertools
import math
import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from primeq_hpc.jobfile.axes import Axis, Column

_MOST_EXTREMES = 64


def length_of(axis: Axis) -> int:
    """The number of points along it."""
    return len(next(iter(axis.values())).values)


def _distinct(axis: Axis) -> Axis:
    rows = list(zip(*(column.values for column in axis.values()), strict=True))
    first = sorted({row: i for i, row in reversed(list(enumerate(rows)))}.values())
    if len(first) == len(rows):
        return axis
    return {
        name: Column([each.values[i] for i in first], [each.nodes[i] for i in first], each.notice)
        for name, each in axis.items()
    }


def _extremes(axis: Axis) -> list[int]:
    """The rows that go furthest in one number or in two at once, and those with a new word."""
    rows: list[int] = []
    scaled = []
    for column in axis.values():
        if set(map(type, column.values)) <= {int, float}:
            values = np.array(column.values, dtype=float)
            scaled.append(values / (np.ptp(values) or 1))
        else:
            rows += list({value: i for i, value in enumerate(column.values)}.values())
    pairs = itertools.combinations(scaled, 2)
    for direction in itertools.chain(scaled, (a + sign * b for a, b in pairs for sign in (1, -1))):
        rows += [int(direction.argmin()), int(direction.argmax())]
    return list(dict.fromkeys(rows))[:_MOST_EXTREMES]


class Points:
    """Every combination of one row from each axis. A row that an axis repeats counts once."""

    def __init__(self, axes: list[Axis]) -> None:
        self.axes = [_distinct(axis) for axis in axes]
        self._lengths = lengths = [length_of(axis) for axis in self.axes]
        self._strides = [math.prod(lengths[i + 1 :]) for i in range(len(axes))]
        self.had_repeats = lengths != [length_of(axis) for axis in axes]
        self._first = {name: each.values[0] for axis in axes for name, each in axis.items()}
        self._varied = [
            (name, column.values, stride)
            for axis, stride in zip(self.axes, self._strides, strict=True)
            for name, column in axis.items()
            if len(column.values) > 1
        ]

    def __len__(self) -> int:
        return math.prod(self._lengths)

    @property
    def set_ups(self) -> int:
        """How many points differ in more than their seed."""
        return math.prod(length_of(axis) for axis in self.axes if set(axis) != {"seed"})

    def cells(self, number: int) -> Iterator[tuple[str, Column, int]]:
        """Each name that a point sets, with its column and the point's row in that."""
        for axis, stride in zip(self.axes, self._strides, strict=True):
            yield from ((name, axis[name], number // stride % length_of(axis)) for name in axis)

    def given(self, number: int) -> dict[str, Any]:
        """The values that a point sets."""
        given = self._first.copy()
        for name, values, stride in self._varied:
            given[name] = values[number // stride % len(values)]
        return given

    def paired_with(self, name: str, value: object, other: str) -> list[Any]:
        """The values that `other` has at the points where `name` has this value."""
        for axis in (each for each in self.axes if other in each):
            owns = axis[name].values if name in axis else [value] * length_of(axis)
            pairs = zip(owns, axis[other].values, strict=True)
            return list({theirs: None for own, theirs in pairs if own == value and theirs})
        return []

    def at_random(self, count: int) -> list[int]:
        """A fair sample, the same every time."""
        return random.Random(0).sample(range(len(self)), min(count, len(self)))

    def extreme(self) -> Iterator[int]:
        """Points on the edges of the sweep, where an impossible run is most likely."""
        extremes = [_extremes(axis) for axis in self.axes]
        turns = range(max(map(len, extremes), default=0))
        in_step = [[rows[turn % len(rows)] for rows in extremes] for turn in turns]
        chance = random.Random(0)
        mixed = [list(map(chance.choice, extremes)) for _ in range(_MOST_EXTREMES)]
        for rows in in_step + mixed:
            yield sum(row * stride for row, stride in zip(rows, self._strides, strict=True))
