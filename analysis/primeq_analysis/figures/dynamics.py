"""The report's figures of optimal growth and of oscillating pairs, each for one level."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from primeq_analysis.figures.labels import add_legend, axes_for, named_groups
from primeq_analysis.tables.dynamics import DRAWN
from primeq_analysis.tables.groups import keys_of

_DECAYED = 0.05


def _groups(table: pd.DataFrame) -> Iterator[tuple[str, Any]]:
    return ((label, rows[DRAWN].iloc[0]) for label, rows in named_groups(table, keys_of(table)))


def growth_curves(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each group's fit, and in dots that at the longest lag."""
    table, ax = axes_for(table, ax)
    ends = []
    for label, (_, fit) in _groups(table):
        first, *_, last = (curve for _, curve in fit.curves.groupby("lag_s"))
        (line,) = ax.plot(first.time_s, first.growth, label=label)
        ends.append(first.time_s.shift(-1)[first.growth > _DECAYED].max())
        last = last[last.time_s <= 2 * ends[-1]]
        ax.plot(last.time_s, last.growth, ".", color=line.get_color())
    ax.axhline(1, color="k", linewidth=0.5)
    ax.set(xlim=(0, max(ends)), ylim=(0, None), title=table.series.iloc[0])
    ax.set(xlabel="time (s)", ylabel="growth of the squared norm")
    add_legend(ax)
    return ax


def optimal_patterns(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each group's pattern along x."""
    table, ax = axes_for(table, ax)
    for _, (x, fit) in _groups(table):
        ax.plot(x / 1e3, fit.pattern / np.abs(fit.pattern).max())
    ax.set(xlabel="x (km)", ylabel="pattern ÷ its largest value", title=table.series.iloc[0])
    return ax


def excess_over_red_noise(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each group's test of its oscillating pairs."""
    table, ax = axes_for(table, ax)
    for label, found in _groups(table):
        (line,) = ax.plot(found.frequency_hz, found.excess, label=label)
        ax.axhline(found.threshold, color=line.get_color(), linestyle="--", linewidth=1)
        pairs_hz = 1 / found.pairs.period
        heights = np.interp(pairs_hz, found.frequency_hz, found.excess)
        ax.plot(pairs_hz, heights, "o", color=line.get_color())
    ax.set(xlabel="frequency (Hz)", ylabel="power ÷ that of red noise", title=table.series.iloc[0])
    ax.set(xlim=(0, None), ylim=(0, None))
    add_legend(ax)
    return ax
