"""Putting a table's rows in order, with rows at the same place averaged."""

from collections.abc import Mapping

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.table import Table


class Repeats:
    """The rows that have a key, grouped by it in rising order."""

    def __init__(self, keys: Array) -> None:
        self._rows = np.flatnonzero(~np.isnan(keys))
        self.keys, first, self._group = np.unique(
            keys[self._rows], return_index=True, return_inverse=True
        )
        self._earliest = first[self._group]
        self.counts = np.bincount(self._group, minlength=len(self.keys))

    def mean(self, column: Array) -> Array:
        """That of each group's known values."""
        values = column[self._rows]
        known = ~np.isnan(values)
        counts = np.bincount(self._group, known, len(self.keys))
        sums = np.bincount(self._group, np.where(known, values, 0), len(self.keys))
        return sums / np.where(counts > 0, counts, np.nan)

    def clash(self, column: Array, *, among_neighbours: bool = False) -> tuple[int, int] | None:
        """The first two rows with the same key and different values."""
        values = column[self._rows]
        stretch = np.cumsum(np.diff(self._group, prepend=-1) != 0)
        counts = among_neighbours | (stretch != stretch[self._earliest])
        if not (clashes := counts & (abs(values - values[self._earliest]) > 0)).any():
            return None
        return int(self._rows[self._earliest[clashes.argmax()]]), int(self._rows[clashes.argmax()])

    def refuse_clashes(self, table: Table, key: str, columns: Mapping[str, Array]) -> None:
        """Repeats that differ must be neighbours; otherwise the file holds several profiles."""
        for name, column in columns.items():
            if clash := self.clash(column):
                raise InputError(
                    f"{table.place(clash[1])}: {table.row_name(clash[0])} has the same {key} but "
                    f"another {name}; keep one profile in a file"
                )


def gaps_filled(position: Array, values: Array, before_first: float | None = None) -> Array:
    """NaN replaced linearly in `position`, and by the nearest value beyond the ends.

    `before_first`, if given, is the value ahead of the first that is known.
    """
    known = ~np.isnan(values)
    if not known.any():
        return values
    return np.interp(position, position[known], values[known], left=before_first)
