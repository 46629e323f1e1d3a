"""The report's figures of flow over a ridge: its regimes, and its drag."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from primeq_analysis.figures.labels import TIME, add_legend, axes_for, vocabulary_of
from primeq_analysis.figures.lines import MAX_LINES, lines_of
from primeq_analysis.figures.ticks import label_logarithms
from primeq_analysis.vocabulary import SECONDS_IN_AN_HOUR

# A hydrostatic wave over a bell-shaped ridge overturns here (Miles and Huppert 1969).
_BREAKING_NH_OVER_U = 0.85
_HYDROSTATIC_NA_OVER_U = 2.5  # about where that approximation adds 15% to the drag
_WIDEST_LINEAR_RANGE = 20  # the factor between the ends of an axis
OVERTURNING = " A hydrostatic wave over a bell-shaped ridge overturns beyond the dotted line."


def _mark_breaking(ax: Axes) -> None:
    ax.axvline(_BREAKING_NH_OVER_U, color="0.4", linestyle=":", linewidth=1, label="overturning")


def _ring_the_cautioned(runs: pd.DataFrame, y: str, size: float, ax: Axes) -> None:
    if len(doubted := runs[runs.cautions != ""]):
        ring: dict[str, Any] = {"facecolors": "none", "edgecolors": "darkorange", "linewidths": 0.8}
        ax.scatter(doubted.nh_over_u, doubted[y], 2.5 * size, label="has a caution", **ring)


def regimes(runs: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Runs that have a mountain and a wind, in Nh/U and Na/U, coloured by `drag_ratio`."""
    ax, label = axes_for(runs, ax), vocabulary_of(runs).label
    x, y = runs.nh_over_u, runs.na_over_u
    left, right = min(0.1, x.min() / 1.5), max(5.0, 1.5 * x.max())
    bottom, top = min(1.0, y.min() / 1.5), max(50.0, 2 * y.max())
    ax.axhspan(bottom, _HYDROSTATIC_NA_OVER_U, color="0.92", label="not hydrostatic")
    _mark_breaking(ax)
    size = 60 if len(runs) < 50 else 15
    dots = ax.scatter(x, y, size, runs.drag_ratio, cmap="viridis", edgecolors="0.2", linewidths=0.4)
    ax.figure.colorbar(dots, ax=ax, label=label("drag_ratio"))
    _ring_the_cautioned(runs, "na_over_u", size, ax)
    ax.set(xscale="log", yscale="log", xlim=(left, right), ylim=(bottom, top))
    for axis in (ax.xaxis, ax.yaxis):
        label_logarithms(axis)
    ax.set(xlabel=label("nh_over_u"), ylabel=label("na_over_u"))
    add_legend(ax)
    return ax


def drag_ratios(set_ups: pd.DataFrame, names: list[str], *, ax: Axes | None = None) -> Axes:
    """A dot for each row, with a bar if it has a relative `error`. `names` tell the rows apart."""
    ax, label = axes_for(set_ups, ax), vocabulary_of(set_ups).label
    size = 30 if len(set_ups) <= MAX_LINES else 10
    lines = lines_of(set_ups, names if len(set_ups) <= MAX_LINES else [])
    for name, rows, style in lines:
        bars = (rows.error * rows.drag_ratio).abs()
        look: dict[str, Any] = {"fmt": "o", "markersize": size**0.5, "color": style["color"]}
        ax.errorbar(rows.nh_over_u, rows.drag_ratio, bars, elinewidth=0.7, label=name, **look)
    _ring_the_cautioned(set_ups, "drag_ratio", size, ax)
    ax.axhline(1, color="k", linestyle="--", linewidth=1, label="linear theory")
    _mark_breaking(ax)
    if set_ups.nh_over_u.max() > _WIDEST_LINEAR_RANGE * set_ups.nh_over_u.min():
        ax.set_xscale("log")
        label_logarithms(ax.xaxis)
    else:
        ax.set_xlim(0, 1.1 * max(1.0, set_ups.nh_over_u.max()))
    low, high = ax.get_ylim()
    ax.set(xlabel=label("nh_over_u"), ylabel=label("drag_ratio"), ylim=(min(0, low), 1.05 * high))
    add_legend(ax)
    return ax


def drag_in_time(series: pd.DataFrame, names: list[str], *, ax: Axes | None = None) -> Axes:
    """Rows of `Sweep.series`, with a line for each value of `names`."""
    ax = axes_for(series, ax)
    for label, rows, style in lines_of(series, names):
        hours = rows.series_time / SECONDS_IN_AN_HOUR
        ax.plot(hours, rows.drag / 1e3, linewidth=1.1, label=label, **style)
    ax.set(xlabel=TIME, ylabel="drag (kN/m)", xlim=(0, None))
    add_legend(ax)
    return ax
