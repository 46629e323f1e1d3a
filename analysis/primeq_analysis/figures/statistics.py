"""Figures of a sweep, from the tables that `Sweep` gives. Filter a table to draw less."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from scipy import stats

from primeq_analysis.errors import Array, check_choice
from primeq_analysis.figures.labels import (
    add_legend,
    axes_for,
    named_groups,
    plain,
    unit_in,
    with_unit,
)
from primeq_analysis.tables.groups import keys_of, mean_and_margin
from primeq_analysis.tables.quantities import is_statistic, with_statistic

MAX_LINES = 10
_MAIN_COLUMNS = ("value", "difference", "level", "error")
# Amounts, whose bars end at zero.
_NEVER_NEGATIVE = re.compile(
    r"^(rain|snow|rms|error|blocked|drying|precipitation|eofs|variance)(?!.*(skewness|kurtosis))"
    r"|(std|share|correlation_time_s|frequency_hz)$"
)
_RUN_ROUND_OFF = 1e-9  # the share of a result that round-off may reach over a long run


def spectra(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The rows of `Sweep.spectra`, with their 95% bands."""
    table, ax = axes_for(table.dropna(subset="density"), ax)
    for label, rows in named_groups(table, [*keys_of(table), "series"]):
        (line,) = ax.semilogy(rows.frequency_hz, rows.density.where(rows.density > 0), label=label)
        ax.fill_between(rows.frequency_hz, rows.low, rows.high, color=line.get_color(), alpha=0.2)
    units = " or ".join(f"({unit_in(table, name)})²/Hz" for name in table.series.unique())
    ax.set(xlabel="frequency (Hz)", ylabel=f"spectral density, {units}")
    ax.set(xlim=(0, table.frequency_hz.max()), title=", ".join(table.series.unique()))
    add_legend(ax)
    return ax


def densities(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The rows of `Sweep.densities`, against the Gaussian."""
    table, ax = axes_for(table[table.density > 0], ax)
    for label, rows in named_groups(table, [*keys_of(table), "series"]):
        ax.semilogy(rows.standard_score, rows.density, ".-", label=label or "model")
    scores = np.linspace(-4.5, 4.5, 91)
    ax.semilogy(scores, stats.norm.pdf(scores), "k--", linewidth=1, label="Gaussian")
    ax.set(xlabel="standard deviations from the mean", ylabel="probability density")
    ax.set(ylim=(table.density.min() / 2, None), title=", ".join(table.series.unique()))
    add_legend(ax)
    return ax


def _holds_errors(rows: pd.DataFrame) -> bool:
    """Whether a quantity's rows were judged against an exact solution."""
    return bool(rows.fitted_order.notna().any() or rows.kind.eq("exact").any())


def _against_spacing(ax: Axes, drawn: set[float]) -> None:
    ax.set(xlabel="spacing, relative to the finest")
    if drawn:
        ax.set(xscale="log", yscale="log")
    spacings = sorted(drawn)
    ax.set_xticks(spacings, [f"{spacing:.3g}" for spacing in spacings])
    ax.xaxis.set_minor_formatter(NullFormatter())


def _strong_convergence(table: pd.DataFrame, ax: Axes | None) -> Axes:
    table, ax = axes_for(table.dropna(subset=["error", "spacing"]), ax)
    for label, rows in named_groups(table, [*keys_of(table), "sequence", "series"]):
        order = rows.order.iloc[-1]
        verdict = f"order {order:.2f}" if order > 0 else "no order"
        ax.plot(rows.spacing, rows.error, "o-", label=f"{label or rows.series.iloc[0]}: {verdict}")
    ax.set(ylabel=with_unit("rms change of a path on refining", unit_in(table, "error")))
    _against_spacing(ax, set(table.spacing))
    ax.set_title(", ".join(table.series.unique()))
    add_legend(ax, least=1)
    return ax


def convergence(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The rows of `Sweep.convergence` or of `Sweep.strong_convergence`, log-log.

    An error is drawn as it is; another quantity as its relative change from the grid before.
    """
    if "quantity" not in table and "error" in table:
        return _strong_convergence(table, ax)
    table, ax = axes_for(table.dropna(subset=["value", "spacing"]), ax)
    drawn: set[float] = set()
    for label, rows in named_groups(table, [*keys_of(table), "sequence", "quantity"]):
        if _holds_errors(rows):
            distance = rows.value
            label = f"{label or rows.quantity.iloc[0]}: order {rows.fitted_order.iloc[-1]:.2f}"
        else:
            distance = (rows.get("change", rows.value.diff()) / rows.value).abs()
        distance = distance.where((distance > 0) & ("round-off" not in set(rows.kind)))
        if len(table[["nx", "nlev", "dt_s"]].drop_duplicates()) > rows.spacing.count():
            varying = [name for name in ("nx", "nlev", "dt_s") if rows[name].nunique() > 1]
            label += f" ({', '.join(varying)})"
        ax.plot(rows.spacing, distance, "o-", label=label)
        drawn |= set(rows.spacing[distance.notna()])
    errors = all(_holds_errors(rows) for _, rows in table.groupby("quantity"))
    ax.set(ylabel="relative error" if errors else "relative change on refining")
    _against_spacing(ax, drawn)
    ax.set_title(", ".join(table.quantity.unique()))
    add_legend(ax, least=1 if errors else 2)
    return ax


def _own_margins(rows: pd.DataFrame, statistic: str) -> Array:
    """Those below and above, in a table that has pooled the seeds already."""
    # The main column of a table has limits or a margin with no prefix.
    prefix = "" if statistic in _MAIN_COLUMNS else f"{statistic}_"
    limits = rows.reindex(columns=[prefix + end for end in ("low", "high", "margin")])
    low, high, margin = limits.to_numpy(dtype=float).T
    values = rows[statistic].to_numpy(dtype=float)
    return np.where(np.isnan(margin), [values - low, high - values], margin)


def _draw_means(rows: pd.DataFrame, statistic: str, parameter: str, label: str, ax: Axes) -> None:
    points = rows.groupby(parameter)[statistic].apply(mean_and_margin)
    means, margins = np.array(points.tolist()).T
    below, above = margins, margins
    if len(points) == len(rows):
        below, above = _own_margins(rows.sort_values(parameter), statistic)
    if _NEVER_NEGATIVE.search(statistic) and (means >= 0).all():
        below = np.minimum(below, means)
    bars = np.maximum([below, above], 0)
    ax.errorbar(points.index, means, bars, marker="o", markersize=4, capsize=2, label=label)


def _level_round_off(ax: Axes) -> None:
    """Widen an axis that spans only round-off, which would otherwise look like a trend."""
    bottom, top = ax.get_ylim()
    if top - bottom < _RUN_ROUND_OFF * abs(top):
        ax.set_ylim(bottom - 0.05 * abs(top), top + 0.05 * abs(top), auto=None)


def against(
    table: pd.DataFrame,
    statistic: str,
    parameter: str,
    by: Sequence[str] = (),
    *,
    ax: Axes | None = None,
) -> Axes:
    """One column of any table against a parameter, with a line for each value of `by`.

    Rows that share a point, such as seeds, give its mean and 95% interval. Where the lines would
    be too many to tell apart, every row is a dot. With rows of `Sweep.runs`, the column may be
    any quantity, such as `w_lee.std`.
    """
    if is_statistic(statistic) and statistic not in table:
        table = with_statistic(table, statistic)
    for name in (statistic, parameter, *by):
        check_choice("column", name, list(table.columns))
    whole = table
    table, ax = axes_for(table.dropna(subset=statistic), ax)
    x_label, y_label = (with_unit(name, unit_in(table, name)) for name in (parameter, statistic))
    values = table[parameter]
    if values.isna().any() or not pd.api.types.is_any_real_numeric_dtype(values):
        text = values.astype(object).fillna("").map(lambda value: plain(value) or "unset")
        table = table.assign(**{parameter: text})
    lines = list(islice(named_groups(table, by, whole), MAX_LINES + 1))
    if len(lines) > MAX_LINES:
        ax.plot(table[parameter], table[statistic], ".", alpha=0.5)
    else:
        for label, rows in lines:
            _draw_means(rows, statistic, parameter, label, ax)
    _level_round_off(ax)
    ax.set(xlabel=x_label, ylabel=y_label)
    add_legend(ax, least=1)
    return ax


def sobol_indices(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """One quantity's rows of the report's table of sensitivity."""
    table, ax = axes_for(table, ax)
    places = np.arange(len(table))
    for name, shift in (("total", -0.2), ("first_order", 0.2)):
        ax.barh(places + shift, table[name], 0.4, xerr=table[f"{name}_margin"], label=name)
    ax.set_yticks(places, list(table.parameter), fontsize="small")
    ax.set(xlabel="share of the variance", xlim=(0, 1), title=table.quantity.iloc[0])
    ax.invert_yaxis()
    ax.legend(fontsize="x-small", loc="lower right")
    return ax
