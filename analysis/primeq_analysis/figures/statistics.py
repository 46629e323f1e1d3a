"""Figures of a sweep, from the tables that `Sweep` gives. Filter a table to draw less."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import stats

from primeq_analysis.errors import AnalysisError, Array, check_choice
from primeq_analysis.figures.labels import (
    about_the_sweep,
    add_legend,
    as_written,
    axes_for,
    plain,
    title_of,
    vocabulary_of,
    with_units,
    wrapped,
)
from primeq_analysis.figures.lines import MAX_LINES, Line, lines_of
from primeq_analysis.figures.ticks import label_logarithms
from primeq_analysis.tables.groups import keys_of, mean_and_margin, prefix_of_limits, spread
from primeq_analysis.tables.quantities import is_statistic, with_statistic
from primeq_analysis.vocabulary import SECONDS_IN_AN_HOUR, value_text

# Amounts, whose bars end at zero.
_NEVER_NEGATIVE = re.compile(
    r"^(rain|snow|rms|error|blocked|drying|precipitation|eofs|variance)(?!.*(skewness|kurtosis))"
    r"|(std|share|correlation_time_s|frequency_hz)$"
)
_MARKER_OF_DASHES: dict[str, dict[str, Any]] = {"-": {"marker": "."}} | {
    dashes: {"marker": marker, "markersize": 4.5, "markerfacecolor": "white", "linewidth": 1}
    for dashes, marker in (("--", "s"), ("-.", "^"), (":", "o"))
}
_CHARACTERS_ALONG_AN_AXIS = 36
_MOST_TICKS, _MOST_LABELLED, _MOST_CELLS = 7, 36, 100_000  # of a map
_RUN_ROUND_OFF = 1e-9  # the share of a result that round-off may reach over a long run


def _hours_or_hertz(values: Any) -> Any:
    """A period from a frequency, or a frequency from a period."""
    return 1 / (SECONDS_IN_AN_HOUR * np.maximum(values, 1e-30))


def _add_periods(ax: Axes) -> None:
    periods = ax.secondary_xaxis("top", functions=(_hours_or_hertz, _hours_or_hertz))
    periods.set_xlabel("period (h)")
    periods.set_xlim(*sorted(_hours_or_hertz(np.array(ax.get_xlim()))))
    for axis in (periods.xaxis, ax.xaxis, ax.yaxis):
        label_logarithms(axis)


def _mark_frequencies(table: pd.DataFrame, ax: Axes) -> None:
    """N and f, between which gravity waves lie. One that varies over the sweep is a band."""
    lowest, highest = ax.get_xlim()
    for name, (low, high) in about_the_sweep(table).get("frequencies_hz", {}).items():
        if lowest < (middle := np.sqrt(low * high)) < highest:
            ax.axvspan(low, high, facecolor="0.9", edgecolor="0.55", linewidth=0.8, zorder=0)
            ax.annotate(f" {name}", (middle, 0.98), xycoords=ax.get_xaxis_transform(), va="top")


def spectra(table: pd.DataFrame, *, ax: Axes | None = None, cautions: bool = True) -> Axes:
    """The rows of `Sweep.spectra`, with their 95% bands and their backgrounds of red noise."""
    table = table.dropna(subset="density")
    lines, ax = lines_of(table, [*keys_of(table), "series"]), axes_for(table, ax, cautions)
    for label, rows, style in lines:
        ax.plot(rows.frequency_hz, rows.density.where(rows.density > 0), label=label, **style)
        band: dict[str, Any] = {"color": style["color"], "alpha": 0.2, "linewidth": 0}
        ax.fill_between(rows.frequency_hz, rows.low, rows.high, **band)
    has_a_background = "background" in table and table.background.notna().any()
    if has_a_background:
        for _, rows, style in lines:
            ax.plot(rows.frequency_hz, rows.background, ":", color=style["color"], linewidth=1.2)
        ax.plot([], [], ":", color="0.3", linewidth=1.2, label="fitted background")
    unit_of, frequencies = vocabulary_of(table).unit, table.frequency_hz[table.frequency_hz > 0]
    units = " or ".join(dict.fromkeys(f"({unit_of(name)})²/Hz" for name in table.series.unique()))
    units = re.sub(r"\((\w*)\)²", lambda found: f"{found[1]}²" if found[1] else "1", units)
    ax.set(xscale="log", yscale="log", xlim=(frequencies.min(), frequencies.max()))
    ax.set(xlabel="frequency (Hz)", ylabel=wrapped(f"spectral density ({units})", 28))
    ax.set_title(title_of(table) or "spectra")
    _add_periods(ax)
    _mark_frequencies(table, ax)
    add_legend(ax, least=1 if has_a_background else 2)
    return ax


def densities(table: pd.DataFrame, *, ax: Axes | None = None, cautions: bool = True) -> Axes:
    """The rows of `Sweep.densities`, against the Gaussian."""
    ax = axes_for(table := table[table.density > 0], ax, cautions)
    for label, rows, style in lines_of(table, [*keys_of(table), "series"]):
        # The dots lie too close for dashes alone to tell lines of one colour apart.
        style |= _MARKER_OF_DASHES[style["linestyle"]]
        ax.semilogy(rows.standard_score, rows.density, label=label or "model", **style)
    scores = np.linspace(-4.5, 4.5, 91)
    ax.semilogy(scores, stats.norm.pdf(scores), color="0.3", dashes=(1, 1), label="Gaussian")
    ax.set(xlabel="standard deviations from the mean", ylabel="probability density")
    ax.set(ylim=(table.density.min() / 2, None), title=title_of(table))
    label_logarithms(ax.yaxis)
    add_legend(ax)
    return ax


def return_levels(table: pd.DataFrame, *, ax: Axes | None = None, cautions: bool = True) -> Axes:
    """The rows of `Sweep.extremes`, with their 95% bands."""
    table = table.dropna(subset="level")
    lines, ax = lines_of(table, [*keys_of(table), "series"]), axes_for(table, ax, cautions)
    for label, rows, style in lines:
        hours = rows.return_period_s / SECONDS_IN_AN_HOUR
        ax.semilogx(hours, rows.level, marker="o", markersize=3, label=label, **style)
        ax.fill_between(hours, rows.low, rows.high, color=style["color"], alpha=0.2, linewidth=0)
    ylabel = with_units("return level", table)
    ax.set(xlabel="return period (h)", ylabel=ylabel, title=title_of(table))
    label_logarithms(ax.xaxis)
    add_legend(ax)
    return ax


def _own_margins(rows: pd.DataFrame, statistic: str) -> Array:
    """Those below and above, in a table that has pooled the seeds already."""
    prefix = prefix_of_limits(statistic)
    limits = rows.reindex(columns=[prefix + end for end in ("low", "high", "margin")])
    low, high, margin = limits.to_numpy(dtype=float).T
    values = rows[statistic].to_numpy(dtype=float)
    return np.where(np.isnan(margin), [values - low, high - values], margin)


def _draw_means(line: Line, statistic: str, parameter: str, ax: Axes) -> None:
    label, rows, style = line
    points = rows.groupby(parameter)[statistic].apply(mean_and_margin)
    means, margins = np.array(points.tolist()).T
    below, above = margins, margins
    if len(points) == len(rows):
        below, above = _own_margins(rows.sort_values(parameter), statistic)
    if _NEVER_NEGATIVE.search(statistic) and (means >= 0).all():
        below = np.minimum(below, means)
    bars = np.maximum([below, above], 0)
    ax.errorbar(
        points.index, means, bars, marker="o", markersize=4, capsize=2, label=label, **style
    )


def _level_round_off(ax: Axes) -> None:
    """Widen an axis that spans only round-off, which would otherwise look like a trend."""
    bottom, top = ax.get_ylim()
    if top - bottom < _RUN_ROUND_OFF * abs(top):
        ax.set_ylim(bottom - 0.05 * abs(top), top + 0.05 * abs(top), auto=None)


def _with_columns(table: pd.DataFrame, quantity: str, *names: str) -> pd.DataFrame:
    """The table with the quantity, if that is a statistic of a series. It must have the others."""
    if is_statistic(quantity) and quantity not in table:
        table = with_statistic(table, quantity)
    for name in (quantity, *names):
        check_choice("column", name, list(table.columns))
    return table


def against(
    table: pd.DataFrame,
    statistic: str,
    parameter: str,
    by: Sequence[str] = (),
    *,
    ax: Axes | None = None,
    cautions: bool = True,
) -> Axes:
    """One column of any table against a parameter, with a line for each value of `by`.

    Rows that share a point, such as seeds, give its mean and 95% interval. Where the lines would
    be too many to tell apart, every row is a dot. With rows of `Sweep.runs`, the column may be
    any quantity, such as `w_lee.std`.
    """
    whole = _with_columns(table, statistic, parameter, *by)
    table, vocabulary = whole.dropna(subset=statistic), vocabulary_of(whole)
    ax = axes_for(table, ax, cautions)
    values = table[parameter]
    if values.isna().any() or not pd.api.types.is_any_real_numeric_dtype(values):
        text = values.astype(object).fillna("").map(lambda value: plain(value) or "unset")
        table = table.assign(**{parameter: text})
        if sum(map(len, text.unique())) > _CHARACTERS_ALONG_AN_AXIS:
            ax.tick_params("x", labelrotation=30, labelsize="small")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    if by and len(table[list(by)].drop_duplicates()) > MAX_LINES:
        ax.plot(table[parameter], table[statistic], ".", alpha=0.5)
    else:
        for line in lines_of(table, by, whole):
            _draw_means(line, statistic, parameter, ax)
    _level_round_off(ax)
    ax.set(xlabel=vocabulary.label(parameter), ylabel=wrapped(vocabulary.label(statistic), 30))
    add_legend(ax, least=1)
    return ax


def parameter_map(
    table: pd.DataFrame,
    quantity: str,
    x: str,
    y: str,
    *,
    ax: Axes | None = None,
    cautions: bool = True,
) -> Axes:
    """A cell for each pair of values. Rows that share a cell, such as seeds, give their mean."""
    table = _with_columns(table, quantity, x, y)
    vocabulary, table = vocabulary_of(table), table.dropna(subset=[quantity, x, y])
    if not 0 < table[x].nunique() * table[y].nunique() <= _MOST_CELLS:
        raise AnalysisError(f"the table has no grid of {quantity} over {x} and {y}")
    cells, ax = table.pivot_table(quantity, y, x), axes_for(table, ax, cautions)
    mesh = ax.pcolormesh(cells.to_numpy(dtype=float), cmap="viridis")
    for axis, values, name in ((ax.xaxis, cells.columns, x), (ax.yaxis, cells.index, y)):
        places = spread(list(range(len(values))), _MOST_TICKS)
        axis.set_ticks(np.add(places, 0.5), [plain(value_text(values[each])) for each in places])
        axis.set_label_text(wrapped(vocabulary.label(name), 30))
    for (row, column), value in np.ndenumerate(cells.to_numpy(dtype=float)):
        if cells.size <= _MOST_LABELLED and np.isfinite(value):
            colour = "k" if value > np.mean(mesh.get_clim()) else "w"
            text = value_text(float(f"{value:.3g}"))
            ax.text(column + 0.5, row + 0.5, text, color=colour, ha="center", va="center")
    bar = ax.figure.colorbar(mesh, ax=ax, label=wrapped(vocabulary.label(quantity), 30))
    as_written(bar.ax.yaxis.label)
    return ax


def sobol_indices(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """One quantity's rows of the report's table of sensitivity."""
    ax, words, places = axes_for(table, ax), vocabulary_of(table).words, np.arange(len(table))
    for name, label, shift, colour in (
        ("total", "with its interactions", -0.2, "#20456e"),
        ("first_order", "alone", 0.2, "#9db8d6"),
    ):
        margins = table[f"{name}_margin"]
        ax.barh(places + shift, table[name], 0.4, xerr=margins, label=label, color=colour)
    ax.set_yticks(places, [wrapped(words(name), 18) for name in table.parameter], fontsize="small")
    ax.set(xlabel="share of the variance", xlim=(0, 1), title=words(table.quantity.iloc[0]))
    ax.invert_yaxis()
    add_legend(ax)
    return ax
