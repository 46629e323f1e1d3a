"""The functions for the user's own arrays, with pandas, xarray and spans of time."""

import datetime

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from scipy import stats

from primeq_analysis import (
    AnalysisError,
    mssa,
    normality,
    optimal_growth,
    return_levels,
    significant_peaks,
    spectrum,
)

X = np.random.default_rng(1).normal(10, 1, 8760)
TIMES = pd.date_range("2024-01-01", periods=len(X), freq="h")
DAILY = pd.Series(X + np.sin(TIMES.hour * np.pi / 12), TIMES)
MONTH_S = 30 * 86_400


@pytest.mark.parametrize(
    "hour",
    [
        *(pd.Timedelta("1h"), np.timedelta64(60, "m"), datetime.timedelta(hours=1), "1h"),
        *(TIMES.freq, pint.Quantity(1, "hour"), xr.DataArray(TIMES).diff("dim_0")[0]),
    ],
    ids=lambda hour: type(hour).__name__,
)
def test_an_interval_may_be_any_span(hour):
    assert return_levels(X, hour, MONTH_S).equals(return_levels(X, 3600, MONTH_S))
    assert spectrum(X, hour).frequency_hz[-1] == pytest.approx(1 / 7200)


@pytest.mark.parametrize(
    "month",
    [
        *(
            np.array([43_200], "m8[m]"),
            pd.to_timedelta(["30D"]),
            pd.Series(pd.to_timedelta(["30D"])),
        ),
        *("30D", ["30 days"], datetime.timedelta(30), pint.Quantity([30], "day")),
    ],
    ids=lambda month: type(month).__name__,
)
def test_a_return_period_may_be_any_span(month):
    (row,) = return_levels(X, 3600, month).itertuples()
    assert row.return_period_s == MONTH_S
    assert row.low < stats.norm.isf(1 / 720, 10) < row.high


@pytest.mark.parametrize(
    "series",
    [
        DAILY,
        DAILY[::-1],
        DAILY.to_period(),
        DAILY.tz_localize("UTC").tz_convert("Europe/Oslo"),
        DAILY.set_axis(TIMES - TIMES[0]),
        xr.DataArray(DAILY.values, {"time": TIMES}).convert_calendar("all_leap"),
        xr.DataArray(DAILY.values, {"t": ("t", 3600.0 * np.arange(len(X)), {"units": "s"})}),
    ],
)
def test_the_index_gives_the_interval(series):
    assert significant_peaks(series).period_s[0] == pytest.approx(86_400, rel=0.002)


def test_variables_may_be_columns_or_lie_along_any_dimension():
    frame = pd.DataFrame({"a": DAILY, "b": DAILY.shift(6).bfill() + X[::-1]})[:1000]
    expected = mssa(frame.to_numpy(), 3600, 48 * 3600)
    assert expected.period[0] == pytest.approx(86_400, rel=0.02)
    dataset = frame.rename_axis("time").to_xarray()
    for series in (frame, dataset, dataset.to_dataarray()):
        pd.testing.assert_frame_equal(mssa(series, window_s="2D"), expected)


@pytest.mark.parametrize(
    "analyse",
    [spectrum, significant_peaks, optimal_growth, lambda s, dt: return_levels(s, dt, "30D")],
)
@pytest.mark.parametrize(
    ("series", "message"),
    [
        (DAILY[TIMES.hour < 16], "gaps, as from 2024-01-01 15:00:00 to 2024-01-02 00:00:00"),
        (DAILY.drop(TIMES[5000]), "gaps, as from 2024-07-27 07:00:00"),
        (DAILY[TIMES.hour < 16].to_xarray(), "gaps"),
        (pd.Series(X).drop(range(100, 200)), "gaps, as from 99 to 200"),
        (pd.concat([DAILY, DAILY[:5]]), "repeated times"),
        (DAILY.where(TIMES.hour < 16), "not finite"),
        (DAILY[::2], "index steps by 7200 s"),
    ],
)
def test_gaps_are_never_closed_up(analyse, series, message):
    with pytest.raises(AnalysisError, match=message):
        analyse(series, 3600)


def test_normality_minds_gaps_in_time_but_not_in_the_labels_of_rows():
    with pytest.raises(AnalysisError, match="gaps"):
        normality(DAILY[TIMES.hour < 16])
    assert normality(pd.Series(X).drop(7)) == normality(np.delete(X, 7))


@pytest.mark.parametrize("step", [0.01, 0.1, 0.2, 0.5, 1])
def test_rounded_values_give_the_level_of_the_true_ones_or_none(step):
    for seed in range(10):
        values = np.random.default_rng(seed).normal(10, 1, 8760)
        true, rounded = (
            return_levels(each, 3600, "1825D").iloc[0]
            for each in (values, step * (values / step).round())
        )
        if step > 0.1 and np.isnan(rounded.level):
            assert f"rounding: the values go in steps of {step:g}" in rounded.note
        else:
            assert true.low < rounded.level < true.high
            assert rounded.level == pytest.approx(true.level, abs=0.3)
