"""Dates, times of day and durations, as tables, titles and netCDF files give them."""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd
import xarray as xr

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.headings import squeezed
from primeq_hpc.readers.table import Table

RowPlace: TypeAlias = Callable[[int], str]

HOURS_IN = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1 / 3600),
    **dict.fromkeys(("min", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 24.0),
}
_DURATION = re.compile(
    rf"(?:time|elapsed(?:time)?|lead(?:time)?|forecast|step)({'|'.join(HOURS_IN)})"
)
# What may follow a heading's name: a time zone, or the pattern of its cells.
_REMARKS = re.compile(r"(utc|gmt|z|zulu|local|lst|lt|iso(8601)?|yyyy|yy|mm|dd|hh|ss)*")
# The headings of each part of a time, best first.
_NAMES = {
    "date": "validtime validdate valid datetime dateandtime timestamp launchtime launch obstime "
    "observationtime time date launchdate datum day",
    "clock": "time hour hours hr hh hhmm timeofday launchtime",
    "year": "year yyyy yr",
    "month": "month mon mo mm",
    "day": "day dy dd",
    "doy": "doy dayofyear julianday jday",
    "minute": "minute min",
}
_NUMBERED = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b(.*)")
_HAS_A_YEAR = re.compile(r"\b\d{4}[-/.]\d\d?[-/.]|^\d{8}|[a-z]{3}.*\d\d", re.IGNORECASE)
_WHOLE_HOUR = re.compile(r"(?<![\d:.+-])(\d\d)(\d\d)? ?(?:Z|UTC)\b|(?<=\d{4}) (\d\d)(\d\d)$")
_COMPACT = re.compile(r"((?:19|2\d)\d\d(?:0\d|1[012])[0-3]\d)(\d\d)?(\d\d)?(\d\d)?")
_EXCEL_EPOCH, _MOST_DAYS = pd.Timestamp("1899-12-30"), 80_000


def hours_in(heading: str) -> float | None:
    """The hours in one unit of a heading like `time_h` or `lead time (min)`; None for others."""
    return HOURS_IN[found[1]] if (found := _DURATION.fullmatch(squeezed(heading))) else None


def _parsed(texts: Sequence[str]) -> pd.DatetimeIndex:
    return pd.to_datetime(list(texts), format="mixed", utc=True, errors="coerce").tz_localize(None)


def with_century(year: str) -> str:
    """A year of two digits lies from 1969 to 2068, as in POSIX."""
    return year if len(year) > 2 else f"{19 if year.zfill(2) > '68' else 20}{year:0>2}"


def _readings(label: str) -> list[str]:
    """With the day, the month and the year first, each in a form that pandas cannot mistake."""
    text = label[:80].replace("_", " ")
    text = _WHOLE_HOUR.sub(lambda at: f" {at[1] or at[3]}:{at[2] or at[4] or '00'}", text)
    if found := _NUMBERED.fullmatch(text):
        a, b, c, rest = found.groups()
        orders = (a, b, c), (b, a, c), (c, b, a) if len(c) == 2 else (a, b, c)
        return [
            f"{with_century(y)}-{m:0>2}-{d:0>2}{rest}" if int(m) <= 12 else "" for d, m, y in orders
        ]
    if found := _COMPACT.fullmatch(text):
        text = "{}T{}:{}:{}".format(*found.groups("00"))
    elif re.fullmatch(r"\d{9,10}", text):
        text = str(pd.Timestamp(int(text), unit="s"))
    return [text if _HAS_A_YEAR.search(text) else ""] * 3


def _not_a_time(place: str, label: str) -> InputError:
    remedy = "write that, or head a column of hours time_h"
    return InputError(f"{place}: {label!r} is not a time like 2021-11-14 06:00; {remedy}")


def dates(labels: Sequence[str], place: RowPlace) -> pd.DatetimeIndex:
    """In UTC. The order of day and month must follow from the dates themselves."""
    codes, distinct = pd.factorize(np.array(labels, object))
    readings = [_parsed(way) for way in dict.fromkeys(zip(*map(_readings, distinct), strict=True))]
    best, *others = sorted(readings, key=lambda reading: np.count_nonzero(reading.isna()))
    if (is_unclear := best.isna()[codes]).any():
        row = int(is_unclear.argmax())
        raise _not_a_time(place(row), labels[row][:40])
    for other in others:
        if not other.hasnans and (differs := (other != best)[codes]).any():
            row = int(differs.argmax())
            first, second = (f"{each[codes[row]]:%-d %B %Y}" for each in (best, other))
            raise InputError(
                f"{place(row)}: {labels[row]!r} may be {first} or {second}; write the dates like "
                f"{best[codes[row]]:%Y-%m-%d %H:%M}"
            )
    return best[codes]


def _labels(table: Table, position: int) -> list[str]:
    column = table.columns[position]
    if isinstance(column, np.ndarray):
        return [f"{value:.15g}" for value in column]
    return [cell.strip(' "').removesuffix(".0") for cell in column]


def _numbers(table: Table, position: int) -> Array:
    return table.numbers(position, table.decimal_mark([position]))


def _in_days(table: Table, position: int) -> pd.TimedeltaIndex:
    days = _numbers(table, position)
    return pd.to_timedelta(np.where(abs(days) < _MOST_DAYS, days, np.nan), "D")


def _positions(table: Table, part: str) -> list[int]:
    headings = list(map(squeezed, table.headings))
    return [
        position
        for name in _NAMES[part].split()
        for position, heading in enumerate(headings)
        if heading.startswith(name) and _REMARKS.fullmatch(heading.removeprefix(name))
    ]


def _days(table: Table) -> tuple[pd.DatetimeIndex | None, int | None]:
    """The dates of the rows, with any time of day that they have; and their column."""
    for position in _positions(table, "date"):
        labels, is_a_date = _labels(table, position), "date" in table.headings[position].lower()
        if is_a_date and re.fullmatch(r"\d{5}([.,]\d*)?", labels[0]):
            return (_EXCEL_EPOCH + _in_days(table, position)).round("min"), position
        if any(_readings(labels[0])) or (is_a_date and len(set(labels)) > 1):
            return dates(labels, table.place), position
    year, month, day, doy = (_positions(table, part) for part in ("year", "month", "day", "doy"))
    if year and month and day:
        parts = zip(*(_labels(table, each[0]) for each in (year, month, day)), strict=True)
        labels = [f"{with_century(y)}-{m:0>2}-{d:0>2}" for y, m, d in parts]
        return dates(labels, table.place), None
    if year and doy:
        firsts = dates([f"{each}-01-01" for each in _labels(table, year[0])], table.place)
        return firsts + _in_days(table, doy[0]) - pd.Timedelta(days=1), None
    return None, None


def _clock(table: Table, position: int, has_dates: bool) -> tuple[Array, bool]:
    """Hours, from cells like 6, 06Z, 0600 or 6:00 PM; and whether they are surely times of day."""
    labels = [re.sub(r" ?(Z|UTC|GMT|h)$", "", label) for label in _labels(table, position)]
    if ":" in labels[0]:
        midnight = pd.Timestamp("2000-01-01")
        times = dates([f"2000-01-01 {label}" for label in labels], table.place) - midnight
        return np.asarray(times / pd.Timedelta(hours=1)), True
    hours = _numbers(Table(table.source, "", [table.headings[position]], [labels], table.lines), 0)
    is_clock = (hours <= 2400) & (hours % 100 < 60) & (hours % 1 == 0)
    is_padded = any(re.fullmatch(r"0\d{3}", label) for label in labels)
    if is_clock.all() and (is_padded or (hours.max() >= 100 and not (hours % 5).any())):
        return hours // 100 + hours % 100 / 60, True
    if not has_dates and squeezed(table.headings[position]).startswith("time"):
        raise _not_a_time(table.place(0), labels[0])
    minutes = [_numbers(table, each) for each in _positions(table, "minute")[:1]]
    return hours + sum(minutes) / 60, False


def _without_dates(table: Table, hours: Array, position: int, is_time_of_day: bool) -> Array:
    """Hours from the start, given those of the day and perhaps the day's number."""
    for day in (_positions(table, "day") + _positions(table, "doy"))[: int(hours.max() <= 24)]:
        hours, position, is_time_of_day = hours + 24 * _numbers(table, day), day, True
    if (is_time_of_day or hours.max() <= 24) and not (np.diff(pd.unique(hours)) > 0).all():
        raise InputError(
            f"{table.place()}: column {table.headings[position]!r} turns back, as at midnight or "
            "at a month's end; add the date, or count the hours from the start under time_h"
        )
    return np.asarray(hours - hours.min() * is_time_of_day)


def of_rows(table: Table) -> pd.Index | None:
    """Each row's date and time, or else its hours from the start; None if no column has them."""
    days, used = _days(table)
    if days is not None and days.nunique() > 1 and (days != days.normalize()).any():
        return days  # any other column only repeats their time of day
    clocks = [position for position in _positions(table, "clock") if position != used]
    if clocks:
        hours, is_time_of_day = _clock(table, clocks[0], days is not None)
    elif spans := [(p, unit) for p, h in enumerate(table.headings) if (unit := hours_in(h))]:
        hours, is_time_of_day = spans[0][1] * _numbers(table, spans[0][0]), False
    else:
        return days
    table.refuse(~(abs(hours) < 1e6), "the row has no time")
    if days is None:
        hours = _without_dates(table, hours, clocks[0], is_time_of_day) if clocks else hours
        return cast(pd.Index, pd.Index(hours))
    if days.nunique() > 1 and hours.max() > 24:
        raise InputError(
            f"{table.place(int(hours.argmax()))}: {hours.max():g} h is no time of day, and the "
            "date changes too; give the hours from the start, or the date and the time of day"
        )
    start = days.normalize() if is_time_of_day else days
    return pd.DatetimeIndex(start + pd.to_timedelta(hours, "h").round("ms"))


def of_variable(variable: xr.Variable, name: str, source: str) -> list[Any]:
    """Dates in any calendar, or else hours from the start."""
    unit = str(variable.attrs.get("units", ""))
    try:
        alone = xr.decode_cf(xr.Dataset({"times": variable}), decode_timedelta=False)
    except (ValueError, OverflowError):
        calendar = variable.attrs.get("calendar", "standard")
        message = f"{name} is in {unit!r} by the calendar {calendar!r}, which give no dates"
        raise InputError(f"{source}: {message}") from None
    if pd.isna(values := alone["times"].values).any():
        raise InputError(f"{source}: a value of {name} is missing")
    if values.dtype.kind == "m":
        return list((values / np.timedelta64(1, "h")).tolist())
    if values.dtype.kind in "fiu":
        if not (hours := HOURS_IN.get(unit.lower()) or hours_in(name) or HOURS_IN.get(name)):
            example = "`hours since 2021-11-14`"
            raise InputError(f"{source}: {name} has no unit of time, such as {example}")
        return list((hours * values.astype(float)).tolist())
    if isinstance(values[0], str):
        return list(dates(values.tolist(), lambda row: f"{source}, {name} {row}"))
    return list(pd.DatetimeIndex(values) if values.dtype.kind == "M" else values)
