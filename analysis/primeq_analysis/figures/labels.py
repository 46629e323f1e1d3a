"""Names and units for axes, and axes to draw on."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.tables import STATISTIC_UNITS
from primeq_analysis.tables.groups import describe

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
