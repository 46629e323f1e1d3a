"""Which of a table's rows make up the one profile that is used."""

from collections.abc import Iterator

import numpy as np

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.errors import InputError
from primeq_hpc.readers.columns import Columns
from primeq_hpc.readers.headings import squeezed
from primeq_hpc.readers.missing import nines
from primeq_hpc.readers.repeats import Repeats
from primeq_hpc.readers.sounding.ground import SAME_LEVEL_HPA, surface_pressure
from primeq_hpc.readers.table import first_of

# Headings of columns that tell one sounding from the next.
_LABELS = "station stid validutc validtime valid time date datetime launchtime number member"
_WOBBLE_HPA = 10.0  # how far a balloon may sink on its way up
_LEAST_DEPTH_HPA = 100.0
_LEAST_ROWS = 10  # fewer could be in any order by chance
_DENSE_ROWS = 200
_ANOTHER_PROFILE_K = 1.5
_SECOND_PROFILE = "a second profile starts here; keep one profile in a file"


def _rises(p: Array) -> bool:
    return bool((p - np.minimum.accumulate(p) <= _WOBBLE_HPA).all())


def _is_one_way(p: Array) -> bool:
    return _rises(p) or _rises(p[::-1])


def _of_other_soundings(columns: Columns, p: Array) -> Mask:
    table, known = columns.table, ~np.isnan(p)
    for heading, cells in zip(table.headings, table.columns, strict=True):
        if squeezed(heading) in _LABELS.split() and known.any():
            labels = np.asarray(cells)
            is_other = labels != labels[known.argmax()]
            own, others = p[known & ~is_other], p[known & is_other]
            if not (len(own) > 2 and len(others)):
                continue
            shared = min(own.max(), others.max()) - max(own.min(), others.min())
            if shared > _LEAST_DEPTH_HPA and np.isin(own, others).sum() > 1:
                columns.notes += first_of(len(set(labels[known].tolist())), "sounding")
                return np.asarray(is_other)
    return np.zeros(len(p), bool)


def _with_a_mark_for_pressure(columns: Columns, p: Array) -> Mask:
    """999 hPa is a level where it stands in order, and a mark elsewhere."""
    suspects = (reading := columns.used["pressure"]).written_as(nines(2))
    rows = np.flatnonzero(~suspects & ~np.isnan(p))
    if not suspects.any() or len(rows) < 5:
        return np.zeros(len(p), bool)
    if not _is_one_way(p[rows]):  # then only so many nines, among so few rows, give it away
        return reading.written_as([999.9, 999.99, *nines(4)]) & (len(rows) < _DENSE_ROWS)
    ends = [np.inf, 0] if p[rows[0]] > p[rows[-1]] else [0, np.inf]
    ordered = np.concatenate([ends[:1], p[rows], ends[1:]])
    after = np.searchsorted(rows, np.arange(len(p)))
    low, high = np.sort([ordered[after], ordered[after + 1]], axis=0)
    return np.asarray(suspects & ((p < low - _WOBBLE_HPA) | (p > high + _WOBBLE_HPA)))


def _after_the_burst(columns: Columns, p: Array) -> Mask:
    rows, is_after = np.flatnonzero(~np.isnan(p)), np.zeros(len(p), bool)
    if len(rows) >= _LEAST_ROWS and not _is_one_way(p[rows]):
        top = int(p[rows].argmin())
        up, down = p[rows[: top + 1]], p[rows[top:]]
        if len(down) > 2 and np.ptp(up) > np.ptp(down) / 2 and _rises(up) and _rises(down[::-1]):
            is_after[rows[top] + 1 :] = True
            columns.notes.append(
                f"the descent after {columns.table.row_name(rows[top])}, at {up[-1]:g} hPa, is "
                "left out"
            )
    return is_after


def _refuse_a_second_profile(columns: Columns, p: Array, temperature: Array) -> None:
    """One that shares no level with the first. A second list of the same air's levels is fine."""
    rows = np.flatnonzero(~np.isnan(p) & ~np.isnan(temperature))
    if len(rows) < _LEAST_ROWS:
        return
    restart = int(abs(np.diff(p[rows])).argmax()) + 1
    first, second = rows[:restart], rows[restart:]
    if min(len(first), len(second)) < 4 or not (_is_one_way(p[first]) and _is_one_way(p[second])):
        return
    first = first[np.argsort(p[first])]
    expected = np.interp(np.log(p[second]), np.log(p[first]), temperature[first], np.nan, np.nan)
    differences = abs(temperature[second] - expected)[~np.isnan(expected)]
    if len(differences) > 2 and np.median(differences) > _ANOTHER_PROFILE_K:
        raise InputError(f"{columns.table.place(second[0])}: {_SECOND_PROFILE}")


def second_profile(columns: Columns) -> Iterator[str]:
    """What to say of one while the pressure's unit is still unclear."""
    for column in [] if columns.clear("pressure") else columns.named("pressure")[:1]:
        cells = list(columns.table.columns[column.position])
        again = [row for row in range(2, len(cells) - 1) if cells[row : row + 2] == cells[:2]]
        if again and cells[0] != cells[1]:
            yield f"{columns.table.place(again[0])}: {_SECOND_PROFILE}"


def levels_of(
    columns: Columns, pressure: Array, measures: dict[str, Array]
) -> tuple[Repeats, float, dict[str, int]]:
    """The rows to use, by pressure; the surface pressure; and how many rows were dropped, and why.

    The first level under the ground is kept, for `ground.down_to`.
    """
    table, p = columns.table, pressure.copy()
    if not np.isnan(p).all():
        p[_with_a_mark_for_pressure(columns, p)] = np.nan
    dropped = {"with no pressure": int(np.isnan(p).sum())}
    temperature = next(iter(measures.values()), p)
    if (is_lost := np.isnan(p) & ~np.isnan(temperature)).any():
        lost = f"{is_lost.sum():,} of the rows have no pressure"
        columns.notes.append(f"{lost} and are left out, from {table.row_name(is_lost)}")
    finders = {"of other soundings": _of_other_soundings, "of the descent": _after_the_burst}
    for reason, find in finders.items():
        is_dropped = find(columns, p) & ~np.isnan(p)
        dropped[reason], p[is_dropped] = int(is_dropped.sum()), np.nan
    surface = surface_pressure(columns, p)
    dropped["under the ground"] = int((p > surface + SAME_LEVEL_HPA).sum())
    p[p > np.min(p, initial=np.inf, where=p > surface - SAME_LEVEL_HPA)] = np.nan
    levels = Repeats(p)
    if not _is_one_way(p[~np.isnan(p)]):
        levels.refuse_clashes(table, "pressure", measures)
        _refuse_a_second_profile(columns, p, temperature)
    elif any(map(levels.clash, measures.values())):
        columns.notes.append("the pressure steps back in places; rows at one pressure are averaged")
    is_a_grid = len(levels.keys) > 2 and levels.counts.min() == levels.counts.max() > 1
    if is_a_grid and (clash := levels.clash(temperature, among_neighbours=True)):
        raise InputError(
            f"{table.place(clash[1])}: every pressure comes {levels.counts[0]} times, as for "
            "several places or times; keep one profile in a file"
        )
    dropped["averaged with a row at the same pressure"] = int((levels.counts - 1).sum())
    return levels, surface, dropped
