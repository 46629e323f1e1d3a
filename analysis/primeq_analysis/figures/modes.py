"""The report's figures of optimal growth and of oscillating pairs, each for one level."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from primeq_analysis.figures.labels import DISTANCE, TIME, add_legend, axes_for, title_of
from primeq_analysis.figures.lines import lines_of
from primeq_analysis.tables.groups import keys_of
from primeq_analysis.tables.modes import DRAWN
from primeq_analysis.vocabulary import SECONDS_IN_AN_HOUR

_DECAYED = 0.05


def growth_curves(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each group's fit, and in dots that at the longest lag."""
    ax = axes_for(table, ax)
    ends = []
    for label, rows, style in lines_of(table, keys_of(table)):
        _, fit = rows[DRAWN].iloc[0]
        first, *_, last = (curve for _, curve in fit.curves.groupby("lag_s"))
        ax.plot(first.time_s / SECONDS_IN_AN_HOUR, first.growth, label=label, **style)
        ends.append(first.time_s.shift(-1)[first.growth > _DECAYED].max())
        last = last[last.time_s <= 2 * ends[-1]]
        ax.plot(last.time_s / SECONDS_IN_AN_HOUR, last.growth, ".", color=style["color"])
    ax.axhline(1, color="k", linewidth=0.5)
    ax.set(xlim=(0, max(ends) / SECONDS_IN_AN_HOUR), ylim=(0, None), title=title_of(table))
    ax.set(xlabel=TIME, ylabel="growth of the squared norm")
    add_legend(ax)
    return ax


def optimal_patterns(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each group's pattern along x."""
    ax = axes_for(table, ax)
    for label, rows, style in lines_of(table, keys_of(table)):
        x, fit = rows[DRAWN].iloc[0]
        ax.plot(x / 1e3, fit.pattern / np.abs(fit.pattern).max(), label=label, **style)
    ax.set(xlabel=DISTANCE, ylabel="pattern ÷ its largest value", title=title_of(table))
    return ax


def excess_over_red_noise(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each group's test of its oscillating pairs."""
    ax = axes_for(table, ax)
    for label, rows, style in lines_of(table, keys_of(table)):
        found = rows[DRAWN].iloc[0]
        ax.plot(found.frequency_hz, found.excess, label=label, **style)
        ax.axhline(found.threshold, color=style["color"], linestyle=":", linewidth=1)
        pairs_hz = 1 / found.pairs.period
        heights = np.interp(pairs_hz, found.frequency_hz, found.excess)
        ax.plot(pairs_hz, heights, "o", color=style["color"])
    ax.set(xlabel="frequency (Hz)", ylabel="power ÷ that of red noise", title=title_of(table))
    ax.set(xlim=(0, None), ylim=(0, None))
    add_legend(ax)
    return ax
