"""Names and units for axes, and axes to draw on."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.errors import AnalysisError
from primeq_analysis.tables import STATISTIC_UNITS
from primeq_analysis.tables.groups import describe, grouped
from primeq_analysis.tables.standing import causes_in

CAUTIONS = "Cautions: "
# For a table that has lost its attrs, as one read from a CSV file has.
_KNOWN_UNITS = Catalogue().units | STATISTIC_UNITS


def unit_in(table: pd.DataFrame, name: str) -> str:
    """The unit of a table's column, or of a series that it is about; empty for a pure number."""
    return str(table.attrs.get("units", {}).get(name) or _KNOWN_UNITS.get(name, ""))


def with_unit(name: str, unit: str) -> str:
    """An axis label."""
    return f"{name} ({unit})" if unit else name


def plain(text: object) -> str:
    """Users' text, which matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def legend_text(key: dict[str, Any]) -> str:
    """A group's name."""
    return plain(describe(key))


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot  # it picks a window system, which a report does not need

        return pyplot.subplots(layout="constrained")[1]
    return ax


def add_legend(ax: Axes, least: int = 2) -> None:
    """A legend, if there are enough lines to need one and few enough to leave room for it."""
    if least <= len(ax.get_legend_handles_labels()[1]) <= 10:
        ax.legend(fontsize="x-small", framealpha=0.6)


def mark_cautions(ax: Axes, cautions: Iterable[Any]) -> None:
    """Name on the axes the causes among these values of `cautions`."""
    if causes := causes_in(cautions):
        text = textwrap.fill(CAUTIONS + ", ".join(causes), 80, break_on_hyphens=False)
        box = {"facecolor": "#fff5dc", "edgecolor": "none", "pad": 1.5}
        place: dict[str, Any] = {
            "transform": ax.transAxes,
            "va": "top",
            "fontsize": "x-small",
            "zorder": 10,
        }
        ax.text(0.01, 0.99, text, bbox=box, gid=CAUTIONS, **place)


def axes_for(table: pd.DataFrame, ax: Axes | None) -> tuple[pd.DataFrame, Axes]:
    """The table, and axes that are marked with its cautions."""
    mark_cautions(ax := axes(ax), table.get("cautions", []))
    return table, ax


def named_groups(
    table: pd.DataFrame, names: Sequence[str], among: pd.DataFrame | None = None
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each group's rows, named by what sets it apart in the table, or `among` a larger one."""
    if table.empty:
        raise AnalysisError("the table has no values to draw")
    whole = table if among is None else among
    varying = [name for name in names if whole[name].nunique(dropna=False) > 1]
    return ((legend_text(key), rows) for key, rows in grouped(table, varying))


def take_cautions(figure: Figure) -> list[str]:
    """Take the marks off every panel, and return their causes."""
    marks = [text for ax in figure.axes for text in ax.texts if text.get_gid() == CAUTIONS]
    lists = [mark.get_text().replace("\n", " ").removeprefix(CAUTIONS) for mark in marks]
    for mark in marks:
        mark.remove()
    return list({cause: None for each in lists for cause in each.split(", ")})
