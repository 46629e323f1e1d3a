"""Figures of convergence, each beside the slope of the scheme's own order."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from primeq_analysis.figures import labels
from primeq_analysis.figures.lines import lines_of
from primeq_analysis.figures.ticks import label_logarithms
from primeq_analysis.tables.groups import GRID, STEPS, keys_of
from primeq_analysis.tables.sequences import scheme_order

_REFINED = {"nx": "columns", "nlev": "levels"} | dict.fromkeys(STEPS, "step")


def _holds_errors(rows: pd.DataFrame) -> bool:
    """Whether a quantity's rows were judged against an exact solution."""
    return bool(rows.fitted_order.notna().any() or rows.kind.eq("exact").any())


def _own_orders(rows: pd.DataFrame) -> set[int]:
    """Those of the schemes behind one line. A table that names none is taken for second order."""
    named = labels.about_the_sweep(rows).get("schemes", ["conservative"])
    coarse, *_, fine = rows.iloc[[0, -1]].itertuples()
    return {scheme_order(coarse, fine, scheme) for scheme in set(rows.get("scheme", named))}


def _finish(ax: Axes, drawn: list[pd.DataFrame]) -> None:
    """`drawn` has each line's rows, with the `distance` that it shows."""
    points = pd.concat(drawn).dropna(subset="distance")
    is_in_time = all(len(rows[GRID].drop_duplicates()) == 1 for rows in drawn)
    ax.set(xlabel=f"{'time step' if is_in_time else 'cell size'} ÷ that of the finest run")
    spacings = np.unique(points.spacing)
    if len(spacings):
        ax.set(xscale="log", yscale="log")
        span = np.array([spacings[0], max(spacings[-1], 1.5 * spacings[0])])
        orders = sorted(set().union(*map(_own_orders, drawn)))
        for order, dashes in zip(orders, ("--", ":", "-."), strict=False):
            under = 0.8 * (points.distance / points.spacing**order).min()
            slope = f"slope of order {order}"
            ax.plot(span, under * span**order, dashes, color="k", linewidth=1, label=slope)
        label_logarithms(ax.yaxis)
    shown = spacings[np.diff(np.log(spacings), prepend=-np.inf) > 0.1]
    ax.set_xticks(shown, [f"{spacing:.3g}" for spacing in shown])
    ax.xaxis.set_minor_formatter(NullFormatter())
    labels.add_legend(ax, least=1)


def _with_verdict(label: str, order: float) -> str:
    verdict = f"order {order:.2f}" if order > 0 else "no order"
    return f"{label}: {verdict}" if label else f"measured: {verdict}"


def _with_what_is_refined(label: str, rows: pd.DataFrame, table: pd.DataFrame) -> str:
    """The label of a line, which tells it from other sequences of the same runs."""
    controls = table.filter(list(_REFINED))
    refined = {_REFINED[name]: None for name in controls.columns if rows[name].nunique() > 1}
    if not refined or table.sequence.nunique() == 1:
        return label
    return f"{label} (refining the {' and '.join(refined)})".lstrip()


def _distance(rows: pd.DataFrame) -> "pd.Series[float]":
    """A quantity's error, or else its relative change; NaN where a log axis cannot show it."""
    change = (rows.get("change", rows.value.diff()) / rows.value).abs()
    distance = rows.value if _holds_errors(rows) else change
    is_round_off = "round-off" in set(rows.kind)
    return distance.where(distance.between(0, np.inf, "neither") & (not is_round_off))


def convergence(table: pd.DataFrame, *, ax: Axes | None = None, cautions: bool = True) -> Axes:
    """The rows of `Sweep.convergence` or of `Sweep.strong_convergence`, log-log.

    An error is drawn as it is; another quantity as its relative change from the grid before.
    """
    is_of_paths = "quantity" not in table and "error" in table
    table = table.dropna(subset=["error" if is_of_paths else "value", "spacing"])
    ax, drawn = labels.axes_for(table, ax, cautions), []
    subject = "series" if is_of_paths else "quantity"
    for label, rows, style in lines_of(table, [*keys_of(table), "sequence", subject]):
        label = _with_what_is_refined(label, rows, table)
        if is_of_paths or _holds_errors(rows):
            label = _with_verdict(label, rows["order" if is_of_paths else "fitted_order"].iloc[-1])
        drawn.append(rows := rows.assign(distance=rows.error if is_of_paths else _distance(rows)))
        ax.plot(rows.spacing, rows.distance, marker="o", label=label, **style)
        if is_of_paths:
            lowest = np.maximum(rows.error - rows.margin, rows.error / 10)  # the axis has no zero
            ax.vlines(rows.spacing, lowest, rows.error + rows.margin, color=style["color"])
    if is_of_paths:
        ax.set_ylabel(labels.wrapped(labels.with_units("rms change on refining", table)))
    elif all(_holds_errors(rows) for _, rows in table.groupby("quantity")):
        ax.set_ylabel("relative error")
    else:
        ax.set_ylabel("relative change on refining")
    ax.set_title(labels.title_of(table, subject))
    _finish(ax, drawn)
    return ax
