"""How the schemes lay out their fields in memory.

The domain is cut into strips of LANES neighbouring columns, and an array of fields is indexed
[strip, level, field, lane]. A kernel walks down one strip with a column in each SIMD lane, so
it reads like the code for a single column, and its memory is one contiguous stream.

    strip      0         1         2        ...       n + 1
          | ghosts  | pad, x=0 |          | ...    x=L | ghosts  |

Columns that are left over pad the west end, where they act as more ghosts.
"""

from typing import TypeAlias

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import (
    LANES,
    PLACE,
    Lanes,
    aligned_zeros,
    lane,
    load,
    spread,
    store,
    window,
)

RING = 4  # strips to keep of each stage, where the stages cross the domain together

# The places in an array of three strips in a row, from west to east.
Slots: TypeAlias = tuple[int, int, int]


class Layout:
    """The strips that hold `cells` columns."""

    def __init__(self, cells: int) -> None:
        self.first = LANES + -cells % LANES
        self.strips = (self.first + cells) // LANES + 1
        self.cells = slice(self.first, self.first + cells)  # the columns that are no ghosts
        # Each column's cell number; those below 0 and from `cells` on are ghosts.
        self.cell = np.arange(self.strips * LANES) - self.first

    def pack(self, values: Array) -> Array:
        """[..., column] as [strip, ..., lane]."""
        packed = aligned_zeros(self.strips, *values.shape[:-1])
        packed[..., PLACE] = np.moveaxis(
            values.reshape(*values.shape[:-1], self.strips, LANES), -2, 0
        )
        return packed

    def unpack(self, packed: Array) -> Array:
        """[strip, ..., lane] as [..., column]."""
        if packed.ndim == 2:  # one row, as each sample of the series needs several times
            return packed.take(PLACE, axis=1).ravel()
        by_strip = packed.transpose(*range(1, packed.ndim - 1), 0, -1)
        columns = np.empty(by_strip.shape)
        for column, place in enumerate(PLACE):  # faster than one index array
            columns[..., column] = by_strip[..., place]
        return columns.reshape(*packed.shape[1:-1], -1)


@inline
def ring_slot(strips: int, stage: int, strip: int, ring: int) -> int:
    """Where a stage after the first finds its input, behind the state's own `strips`.

    Each stage keeps its latest `ring` strips.
    """
    return strips + (stage - 1) * ring + strip % ring


@inline
def add(change: Lanes, fields: Array, slot: int, level: int, field: int) -> None:
    """Change a field in place."""
    store(load(fields, slot, level, field) + change, fields, slot, level, field)


@inline
def west_of(west_strip: Lanes, strip: Lanes) -> Lanes:
    """Each column's western neighbour."""
    return window(west_strip, strip, LANES - 1)


@inline
def east_of(strip: Lanes, east_strip: Lanes) -> Lanes:
    """Each column's eastern neighbour."""
    return window(strip, east_strip, 1)


@inline
def west_by_halo(
    values: Lanes, halo: Array, route: tuple[int, int], level: int, name: int
) -> Lanes:
    """The values in each column's western neighbour, by a halo exchange between strips.

    The previous strip has left the value of its last column in halo[route[0]]. This strip leaves
    its own in halo[route[1]], so the strips must be taken from west to east.
    """
    west = west_of(spread(halo[route[0], level, name]), values)
    halo[route[1], level, name] = lane(values, LANES - 1)
    return west


@inline
def neighbours(fields: Array, slots: Slots, level: int, field: int) -> tuple[Lanes, Lanes, Lanes]:
    """A field to the west, in the cell and to the east."""
    here = load(fields, slots[1], level, field)
    west = west_of(load(fields, slots[0], level, field), here)
    return west, here, east_of(here, load(fields, slots[2], level, field))
