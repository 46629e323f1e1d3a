"""A storm's times, however they are written."""

import re

import numpy as np
import pandas as pd
import pytest

from primeq_hpc.errors import InputError
from tests.readers.samples import KELVIN, P, reader, warmed_soundings

HOURS = [0, 6, 12, 18]
DATES = pd.Timestamp("2024-01-13 12:00") + pd.to_timedelta(HOURS, "h")
WARMING = np.array([0.0, 2.0, 3.0, -1.0])


@pytest.fixture
def read(tmp_path):
    return reader("storm_file", tmp_path)


def soundings(columns):
    return warmed_soundings(WARMING, columns)


def written(form):
    return DATES.strftime(form)


def running(step):
    return [date + pd.to_timedelta(np.arange(len(P)) * step, "s") for date in DATES]


SPELLINGS = [
    *("%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%dT%H%M"),
    *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M", "%d-%m-%Y %H:%M", "%Y-%m-%d %H"),
    *("%-d %b %Y %H:%M", "%B %-d %Y %H:%M", "%d-%b-%y %H:%M", "%HZ %d %b %Y", "%Y-%m-%d %HZ"),
    *("%Y-%m-%d %H:%M UTC", "%Y-%m-%d %H%M", "%Y-%m-%d_%H:%M:%S", "%a %d %b %Y %H:%M"),
    *("%d/%m/%Y %H%M", "%Y-%m-%d %H%M UTC", "%Y%m%d_%H%M", "%Y%m%d %H%M", "%Y%m%d/%H"),
]
PARTS = {"year": DATES.year, "month": DATES.month, "day": DATES.day}
COLUMNS = {
    **{form: {"time": written(form)} for form in SPELLINGS},
    **{name: {name: DATES} for name in ("timestamp", "Date/Time (UTC)", "DATE", "launch_time")},
    "an offset": {"time": DATES.tz_localize("UTC").tz_convert("America/Vancouver")},
    "Unix time": {"timestamp": (DATES - pd.Timestamp(0)) // pd.Timedelta("1s")},
    "Excel's days": {"date": (DATES - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")},
    "four columns": PARTS | {"hour": DATES.hour},
    "five columns": {"YYYY": DATES.year, "MM": DATES.month, "DY": DATES.day, "HH": DATES.hour}
    | {"minute": [30] * 4},
    "parts with decimals": {name: 1.0 * each for name, each in PARTS.items()} | {"hr": DATES.hour},
    "parts and 0600": PARTS | {"time": written("%H%M")},
    "day of the year": {"year": DATES.year, "DOY": DATES.day_of_year, "hour": DATES.hour},
    "day and hour": {"day": DATES.day, "hour": DATES.hour},
    "time (GMT)": {"Date": DATES.date, "Time (GMT)": written("%H:%M")},
    "6 PM": {"Date": written("%m/%d/%Y"), "Time": written("%-I:%M %p")},
    "06Z": {"date": written("%Y%m%d"), "hour": written("%HZ")},
    "0600": {"date": DATES.date, "hour": written("%H%M")},
    "600": {"date": DATES.date, "hour (UTC)": 100 * DATES.hour},
    "the hour twice": {"date": DATES, "hour": DATES.hour},
    "hours beside the dates": {"date": DATES, "time_h": HOURS},
    "a forecast's lead": {"date": [DATES[0]] * 4, "hour": HOURS},
    "minutes": {"time (min)": 60 * np.array(HOURS)},
    "a clock that runs": {"time": running(240)},
    "a clock in minutes": {"time": [each.floor("min") for each in running(25)]},
    "seconds of flight": {"launch": DATES, "time (s)": [240 * np.arange(len(P))] * 4},
}


@pytest.mark.parametrize("form", COLUMNS)
@pytest.mark.parametrize("as_text", [True, False])
def test_the_times_give_the_same_storm(read, form, as_text):
    frame = soundings(COLUMNS[form])
    storm = read(frame.to_csv(index=False) if as_text else frame)
    assert storm.columns["time_h"].tolist() == HOURS
    found = np.array([sounding.columns["T"][::-1] for sounding in storm.soundings])
    assert found == pytest.approx(KELVIN + WARMING[:, None])
    assert not storm.notes


EARLY = DATES - pd.Timedelta("8D")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            {"time": EARLY.strftime("%d/%m/%Y %H:%M")},
            "input:2: '05/01/2024 12:00' may be 5 January 2024 or 1 May 2024",
        ),
        ({"time": written("%d/%m/%y %H:%M")}, "may be 13 January 2024 or 24 January 2013"),
        ({"hour": DATES.hour}, "column 'hour' turns back, as at midnight"),
        ({"time": written("%H:%M")}, "column 'time' turns back"),
        ({"time": HOURS}, "head a column of hours time_h"),
        ({"date": DATES.date, "hour": [12, 18, 24, 30]}, "input:35: 30 h is no time of day"),
        ({"day": [31, 31, 1, 1], "hour": DATES.hour}, "column 'day' turns back"),
        ({"date": ["Mo", "Mo", "Tu", "Tu"], "hour": [1, 2, 3, 4]}, "'Mo' is not a time"),
        ({"time": [*written("%F %R")[:3], "soon"]}, "input:35: 'soon' is not a time"),
        ({"time": [*written("%F %R")[:3], "2024-02-30 06:00"]}, "input:35: '2024-02-30 06:00'"),
        ({"date": [45_000, 45_001, 1e30, 45_003]}, "input:24: the row has no time"),
        ({"station": list("AABB"), "time": DATES}, "input:24: the file has two stations, A and B"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_unclear_times_are_refused_with_the_cause(read, columns, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(soundings(columns).to_csv(index=False))
