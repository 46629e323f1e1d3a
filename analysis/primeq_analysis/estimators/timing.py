"""Spans of time, and the times of a series of the user's own."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from primeq_analysis.errors import AnalysisError, Array, real_array

_JITTER = 0.25  # how far a sample may lie from its even time, in intervals
_SAME_INTERVAL = 0.02  # months are not all alike


def _seconds_in(span: Any) -> float:
    if isinstance(span, np.timedelta64) and np.datetime_data(span.dtype)[0] in "YM":
        span = span.astype("m8[s]")
    if isinstance(span, pd.offsets.BaseOffset):
        return float(span.nanos / 1e9)
    if hasattr(span, "m_as"):
        return float(span.m_as("s"))
    is_a_number = isinstance(span, str) and span.replace(".", "").isdigit()
    if is_a_number or np.asarray(span).dtype.kind in "iuf":
        return float(span)
    return float(pd.to_timedelta(span) / pd.Timedelta(seconds=1))


def seconds(span: Any, name: str) -> float:
    """A number of seconds, any kind of timedelta, a Pint quantity, or text like `30D`."""
    try:
        found = _seconds_in(span.values[()] if isinstance(span, xr.DataArray) else span)
    except (TypeError, ValueError):
        found = np.nan
    if not 0 < found < np.inf:
        raise AnalysisError(f"{name} must be a positive number of seconds or a span, not {span!r}")
    return found


def _with_its_index(series: Any) -> tuple[Any, pd.Index | None]:
    """The values with time as their first axis, and their index if they have one."""
    if isinstance(series, xr.Dataset):
        series = series.to_dataarray().transpose(..., "variable")
    if isinstance(series, xr.DataArray) and series.ndim:
        along = next((name for name in series.dims if "time" in str(name)), series.dims[0])
        index = series.indexes.get(along)
        is_numeric = index is not None and index.dtype.kind in "fi"
        if is_numeric and series[along].attrs.get("units") == "s":
            index = pd.to_timedelta(series.indexes[along], "s")
        return series.transpose(along, ...), index
    return series, series.index if isinstance(series, pd.Series | pd.DataFrame) else None


def _clock(index: Any) -> tuple[Array | None, bool]:
    """The index as rising numbers from 0, if it has an order; and whether they are seconds."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | xr.CFTimeIndex):
        if index.hasnans:
            raise AnalysisError(f"value {index.isna().argmax()} of the series has no time")
        return np.asarray(pd.to_timedelta(index - index.min()).total_seconds()), True
    is_ordered = index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique
    return (np.asarray(index - index[0], float) if is_ordered else None), False


def _even_step(clock: Array, index: Any) -> float:
    """A run's last sample comes early if the run ends between two."""
    steps = np.diff(clock)
    usual = np.median(steps)
    whole = clock[:-1] if 0 < steps[-1] < usual else clock
    step = whole[-1] / (len(whole) - 1)
    if (abs(whole - step * np.arange(len(whole))) < _JITTER * step).all():
        return float(step)
    at = int((abs(steps - usual) > _JITTER * usual).argmax() if usual else steps.argmin())
    flaw = "repeated times" if not steps[at] else "gaps" if steps[at] > usual else "uneven times"
    raise AnalysisError(
        f"the series has {flaw}, as from {index[at]} to {index[at + 1]}, and must be sampled "
        "evenly; analyse an unbroken stretch, or fill short gaps with `.asfreq` and `.interpolate`"
    )


def in_order(series: Any, *, by_labels: bool = True) -> tuple[Array, float | None]:
    """The values in the order of their times, and the interval in s if their index tells it.

    Gaps are refused. Unless `by_labels` is false, so are those in an index of plain numbers.
    """
    series, index = _with_its_index(series)
    values = real_array(series)
    if index is None or len(index) < 3:
        return values, None
    clock, is_in_seconds = _clock(index)
    if clock is None or not (is_in_seconds or by_labels):
        return values, None
    order = np.argsort(clock, kind="stable")
    step = _even_step(clock[order], index[order])
    return values[order], step if is_in_seconds else None


def sampled(series: Any, dt: Any) -> tuple[Array, float]:
    """The values in order, and their interval in s: `dt`, or else that of their index."""
    values, own = in_order(series)
    if dt is None and own:
        return values, own
    if dt is None:
        raise AnalysisError("give dt, the seconds between samples, or a series with a time index")
    if abs((given := seconds(dt, "dt")) - (own or given)) > _SAME_INTERVAL * given:
        raise AnalysisError(
            f"dt is {given:g} s, but the series' index steps by {own:g} s; leave dt out"
        )
    return values, given
