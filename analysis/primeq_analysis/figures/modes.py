"""The report's figures of optimal growth and of oscillating pairs, each for one level."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from primeq_analysis.figures.labels import DISTANCE, TIME, add_legend, axes_for, vocabulary_of
from primeq_analysis.figures.lines import lines_of
from primeq_analysis.tables.groups import keys_of
from primeq_analysis.tables.modes import DRAWN
from primeq_analysis.vocabulary import SECONDS_IN_AN_HOUR

_DECAYED = 0.05


def _groups(table: pd.DataFrame) -> Iterator[tuple[dict[str, Any], Any]]:
    """The arguments of each group's line, and what it draws."""
    for label, rows, style in lines_of(table, keys_of(table)):
        yield style | {"label": label}, rows[DRAWN].iloc[0]


def _title(table: pd.DataFrame) -> str:
    return vocabulary_of(table).words(table.series.iloc[0])


def growth_curves(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each group's fit, and in dots that at the longest lag."""
    ax = axes_for(table, ax)
    ends = []
    for style, (_, fit) in _groups(table):
        first, *_, last = (curve for _, curve in fit.curves.groupby("lag_s"))
        (line,) = ax.plot(first.time_s / SECONDS_IN_AN_HOUR, first.growth, **style)
        ends.append(first.time_s.shift(-1)[first.growth > _DECAYED].max())
        last = last[last.time_s <= 2 * ends[-1]]
        ax.plot(last.time_s / SECONDS_IN_AN_HOUR, last.growth, ".", color=line.get_color())
    ax.axhline(1, color="k", linewidth=0.5)
    ax.set(xlim=(0, max(ends) / SECONDS_IN_AN_HOUR), ylim=(0, None), title=_title(table))
    ax.set(xlabel=TIME, ylabel="growth of the squared norm")
    add_legend(ax)
    return ax


def optimal_patterns(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each group's pattern along x."""
    ax = axes_for(table, ax)
    for style, (x, fit) in _groups(table):
        ax.plot(x / 1e3, fit.pattern / np.abs(fit.pattern).max(), **style)
    ax.set(xlabel=DISTANCE, ylabel="pattern ÷ its largest value", title=_title(table))
    return ax


def excess_over_red_noise(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each group's test of its oscillating pairs."""
    ax = axes_for(table, ax)
    for style, found in _groups(table):
        (line,) = ax.plot(found.frequency_hz, found.excess, **style)
        ax.axhline(found.threshold, color=line.get_color(), linestyle=":", linewidth=1)
        pairs_hz = 1 / found.pairs.period
        heights = np.interp(pairs_hz, found.frequency_hz, found.excess)
        ax.plot(pairs_hz, heights, "o", color=line.get_color())
    ax.set(xlabel="frequency (Hz)", ylabel="power ÷ that of red noise", title=_title(table))
    ax.set(xlim=(0, None), ylim=(0, None))
    add_legend(ax)
    return ax
