"""Parting a file of several soundings into a table for each time."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from primeq_hpc.errors import InputError
from primeq_hpc.readers import sounding
from primeq_hpc.readers.headings import SOUNDING, squeezed
from primeq_hpc.readers.labelled import TIME, table_of
from primeq_hpc.readers.table import Table

MOST_SOUNDINGS = 1000
# The line with which each sounding begins, and the form of the date that its groups make.
_TITLES = (
    (r".*Observations at (\d\d)Z (\d\d?) (\w{3}) (\d{4})", "%H %d %b %Y"),  # Wyoming
    (r"#[A-Z0-9]{11} (\d{4}) (\d\d) (\d\d) (\d\d) ", "%Y %m %d %H"),  # IGRA2
    (r"\s*STID\b.*TIME\s*=\s*(\d{6})/(\d{4})", "%y%m%d %H%M"),  # BUFKIT
    (r"\s*\S+\s+(\d{6})/(\d{4})\s*$", "%y%m%d %H%M"),  # SPC
    (r"\s*\S+\s+(\d\d?)\s+(\d\d?)\s+([A-Za-z]{3})\s+(\d{4})\s*$", "%H %d %b %Y"),  # GSD
)
# Headings of columns that hold the times, best first.
_OF_DATES = ("validtime", "validutc", "valid", "datetime", "launchtime", "time", "timeutc", "date")
_HOURS_IN = {"timeh": 1, "timehr": 1, "timehours": 1, "hour": 1, "hours": 1, "times": 1 / 3600}


class Moment(NamedTuple):
    """One sounding of a storm."""

    time: Any  # a date, or else a number of hours
    table: Table


def hours_of(moments: list[Moment]) -> list[float]:
    """Dates count from the earliest."""
    times = [moment.time for moment in moments]
    if isinstance(times[0], float):
        return times
    return [(time - min(times)) / timedelta(hours=1) for time in times]


def _check_count(count: int, source: str) -> None:
    if count > MOST_SOUNDINGS:
        message = (
            f"has {count:,} times, over the limit of {MOST_SOUNDINGS:,}; keep only the storm's"
        )
        raise InputError(f"{source} {message}")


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


def in_text(lines: list[str], source: str) -> list[Moment]:
    """Soundings that each have a title, or else one table with a column of times."""
    for pattern, form in _TITLES:
        match = re.compile(pattern).match
        titles = {i: found for i, line in enumerate(lines) if (found := match(line[:300]))}
        if len(titles) < 2:
            continue
        _check_count(len(titles), source)
        moments, starts = [], list(titles)
        for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
            try:
                time = datetime.strptime(" ".join(titles[start].groups()), form)
            except ValueError:
                raise InputError(f"{source}:{start + 1}: this sounding has no valid time") from None
            moments.append(Moment(time, _part_of(lines, starts[0], start, stop, source)))
        return moments
    try:
        table = sounding.table_in(lines, source)
    except sounding.UnknownFormatError:
        return []
    return in_table(table)


def _dates(table: Table, labels: list[str]) -> list[Any]:
    text = pd.Series(labels).str.strip(' "')
    dates = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    if (is_unclear := dates.isna() | ~text.str.match(r"\d{4}[-/]\d\d[-/]\d\d")).any():
        row = int(is_unclear.to_numpy().argmax())
        raise InputError(
            f"{table.place(row)}: {labels[row][:40]!r} is not a time like 2021-11-14 06:00; write "
            "that, or head a column of hours time_h"
        )
    return list(dates.dt.tz_localize(None))


def _times(table: Table) -> list[Any]:
    """That of each row; empty if the table has no column of times."""
    positions = {squeezed(heading): position for position, heading in enumerate(table.headings)}
    if name := next(filter(positions.__contains__, _OF_DATES), None):
        labels = list(map(str, table.columns[positions[name]]))
        if name != "date" and "date" in positions and re.match(r"\s*\d\d?:", labels[0]):
            days = table.columns[positions["date"]]
            labels = [
                f"{str(day).strip()} {time.strip()}" for day, time in zip(days, labels, strict=True)
            ]
        if name != "date" or "hour" not in positions:
            return _dates(table, labels)
        hours = pd.to_timedelta(table.numbers(positions["hour"]), "h")
        return list(pd.DatetimeIndex(_dates(table, labels)) + hours)
    if name := next(filter(positions.__contains__, _HOURS_IN), None):
        mark = table.decimal_mark([positions[name]])
        return list((table.numbers(positions[name], mark) * _HOURS_IN[name]).tolist())
    return []


def in_table(table: Table) -> list[Moment]:
    """The rows of each time, wherever they stand."""
    rows: dict[Any, list[int]] = {}
    for row, time in enumerate(_times(table) if len(table.lines) else []):
        if pd.isna(time) or time in (np.inf, -np.inf):
            raise InputError(f"{table.place(row)}: the row has no time")
        rows.setdefault(time, []).append(row)
    if len(rows) > len(table.lines) / 2:  # the clock of one balloon's flight
        return []
    _check_count(len(rows), table.source)
    return [Moment(time, table.with_rows(own)) for time, own in rows.items()]


def _decoded(variable: xr.Variable, name: Hashable, source: str) -> Iterator[Any]:
    alone = xr.Dataset({"decoded": variable})
    values = xr.decode_cf(alone, decode_timedelta=True)["decoded"].values
    if values.dtype.kind in "fiu" and squeezed(f"{name}") not in _HOURS_IN:
        raise InputError(f"{source}: {name} has no unit of time, such as `hours since 2021-11-14`")
    for value in values:
        if pd.isna(value):
            raise InputError(f"{source}: a value of {name} is missing")
        if values.dtype.kind == "m":
            yield float(value / np.timedelta64(1, "h"))
        elif values.dtype.kind in "fiu":
            yield float(value * _HOURS_IN[squeezed(f"{name}")])
        else:
            yield pd.Timestamp(value) if values.dtype.kind in "MU" else value


def in_dataset(dataset: xr.Dataset, source: str, format: str) -> list[Moment]:
    """Along its one dimension of time."""
    sizes = {name: size for name, size in dataset.sizes.items() if size > 1}
    times = [
        name for name in sizes if TIME.fullmatch(str(name)) or squeezed(str(name)) in _HOURS_IN
    ]
    if len(times) > 1:
        both = " and ".join(map(str, times))
        raise InputError(f"{source} varies along {both}; select one forecast, or one step of each")
    if not times or len(sizes) < 2:  # the second is one balloon's flight
        return []
    _check_count(sizes[dimension := times[0]], source)
    names = [name for name in ("valid_time", dimension, "time") if name in dataset.variables]
    if not (name := next((each for each in names if dataset[each].dims == (dimension,)), None)):
        raise InputError(f"{source} does not say at which times its {dimension} are")
    return [
        Moment(time, table_of(dataset.isel({dimension: index}), SOUNDING, source, format))
        for index, time in enumerate(_decoded(dataset.variables[name], name, source))
    ]
