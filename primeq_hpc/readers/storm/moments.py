"""Parting a file of several soundings into a table for each time."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from primeq_hpc.errors import InputError
from primeq_hpc.readers import MOST_SOUNDINGS, sounding, times
from primeq_hpc.readers.columns import Columns
from primeq_hpc.readers.headings import SOUNDING, squeezed
from primeq_hpc.readers.labelled import table_of, time_dimensions
from primeq_hpc.readers.table import Table

# The line with which each sounding begins, and the date that its groups after the station make.
_TITLES = (
    (r".*?(\S*) ?Observations .*?(\d\d) ?(?:Z|UTC) (\d\d? \w{3} \d{4})", "{1} {0}:00"),  # Wyoming
    (r"#([A-Z0-9]{11}) (\d{4}) (\d\d) (\d\d) (\d\d) ", "{}-{}-{} {}:00"),  # IGRA2
    (r"\s*STID\s*=\s*(\S*).*TIME\s*=\s*(\d{6})/(\d{4})", "{}{}"),  # BUFKIT
    (r"\s*(\S+)\s+(\d{6})/(\d{4})\s*$", "{}{}"),  # SPC
    (r"\s*()\S+\s+(\d\d?)\s+(\d\d?\s+[A-Za-z]{3}\s+\d{4})\s*$", "{1} {0}:00"),  # GSD
)
_STATION = re.compile(r"(station|site|stn|wmo|location|place)(id|name|number|no|code)?|stid|icao")
_LEAST_PAUSE_H, _PAUSE_IN_STEPS = 1 / 3, 10  # between two ascents whose clocks run


class Moment(NamedTuple):
    """One sounding of a storm."""

    time: Any  # a date, or else a number of hours
    table: Table


def _check_count(count: int, source: str) -> None:
    if count > MOST_SOUNDINGS:
        limit = f"over the limit of {MOST_SOUNDINGS:,}; keep only the storm's"
        raise InputError(f"{source} has {count:,} times, {limit}")


def _check_one_station(names: Iterable[object], place: times.RowPlace) -> None:
    rows: dict[str, int] = {}
    for row, name in enumerate(names):
        rows.setdefault(str(name).strip(' "').upper(), row)
    if len(stations := [name for name in rows if name not in ("", "NAN")]) > 1:
        count = "two" if len(stations) == 2 else f"{len(stations):,}"
        raise InputError(
            f"{place(rows[stations[1]])}: the file has {count} stations, {stations[0]} and "
            f"{stations[1]}{' among them' * (len(stations) > 2)}; keep the soundings of one"
        )


def _part_of(lines: list[str], head: int, start: int, stop: int, source: str) -> Table:
    """The table in some lines, read under the file's first `head`, and numbered as in the file."""
    shift = start - head
    try:
        table = sounding.table_in(lines[:head] + lines[start:stop], source)
    except InputError as error:
        line = re.compile(rf"(?<={re.escape(source)}:)\d+")
        raise InputError(line.sub(lambda found: str(int(found[0]) + shift), str(error))) from None
    header = table.header_line and table.header_line + shift
    return replace(table, lines=[number + shift for number in table.lines], header_line=header)


def _under_titles(
    lines: list[str], titles: dict[int, re.Match[str]], form: str, source: str
) -> list[Moment]:
    _check_count(len(starts := list(titles)), source)

    def place(number: int) -> str:
        return f"{source}:{starts[number] + 1}"

    numbers = (re.search(r"\b\d{5}\b|$", title.string) for title in titles.values())
    pairs = zip(numbers, titles.values(), strict=True)
    _check_one_station(((number and number[0]) or title[1] for number, title in pairs), place)
    labels = [form.format(*title.groups()[1:]) for title in titles.values()]
    labels = [
        times.with_century(each[:2]) + each[2:] if each.isdigit() else each for each in labels
    ]
    parts = zip(times.dates(labels, place), starts, [*starts[1:], len(lines)], strict=True)
    return [Moment(time, _part_of(lines, starts[0], a, b, source)) for time, a, b in parts]


def in_text(lines: list[str], source: str) -> list[Moment]:
    """Soundings that each have a title, or else one table with a column of times."""
    for pattern, form in _TITLES:
        match = re.compile(pattern).match
        titles = {i: found for i, line in enumerate(lines) if (found := match(line[:300]))}
        if len(titles) > 1:
            return _under_titles(lines, titles, form, source)
    try:
        return in_table(sounding.table_in(lines, source))
    except sounding.UnknownFormatError:
        return []


def _launches(table: Table, clock: pd.Index) -> pd.Index:
    """The time at which each row's ascent began, if the clock runs on during the ascents."""
    if not (pressure := next(Columns(table, SOUNDING).readable("pressure"), None)):
        return clock
    at_one_time = pd.Series(pressure.values).groupby(clock.to_numpy())
    depths = at_one_time.max() - at_one_time.min()
    whole_depth = at_one_time.max().max() - at_one_time.min().min()
    if len(depths) < 2 or depths.median() > 0.2 * whole_depth:
        return clock
    ticks = depths.index
    steps = np.diff(ticks) / (np.timedelta64(1, "h") if ticks.dtype.kind == "M" else 1)
    is_launch = np.append(True, steps > max(_LEAST_PAUSE_H, _PAUSE_IN_STEPS * np.median(steps)))
    return ticks[is_launch][ticks[is_launch].searchsorted(clock, "right") - 1]


def in_table(table: Table) -> list[Moment]:
    """The rows of each time, wherever they stand."""
    if not len(table.lines) or (clock := times.of_rows(table)) is None:
        return []
    table.refuse(np.asarray(clock.isna()), "the row has no time")
    for heading, cells in zip(table.headings, table.columns, strict=True):
        if _STATION.fullmatch(squeezed(heading)):
            _check_one_station(cells, table.place)
    codes, launches = pd.factorize(_launches(table, clock))
    _check_count(len(launches), table.source)
    rows = pd.Series(codes).groupby(codes).indices
    return [Moment(time, table.with_rows(list(rows[code]))) for code, time in enumerate(launches)]


def in_dataset(dataset: xr.Dataset, source: str, format: str) -> list[Moment]:
    """Along its one dimension of time."""
    sizes = {name: size for name, size in dataset.sizes.items() if size > 1}
    if len(along := [name for name in time_dimensions(dataset) if name in sizes]) > 1:
        both = " and ".join(map(str, along))
        raise InputError(f"{source} varies along {both}; select one forecast, or one step of each")
    if not along or len(sizes) < 2:  # the second is one balloon's flight
        return []
    _check_count(sizes[dimension := along[0]], source)
    names = [name for name in ("valid_time", dimension, "time") if name in dataset.variables]
    if not (name := next((each for each in names if dataset[each].dims == (dimension,)), None)):
        raise InputError(f"{source} does not say at which times its {dimension} are")
    dataset = dataset.compute()
    return [
        Moment(time, table_of(dataset.isel({dimension: index}), SOUNDING, source, format))
        for index, time in enumerate(times.of_variable(dataset.variables[name], str(name), source))
    ]
