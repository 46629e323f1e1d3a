"""Names and units for axes, and axes to draw on."""

from typing import Any

from matplotlib.axes import Axes

from primeq_analysis.groups import describe

_ENDINGS = {"hpa": "hPa", "m": "m", "s": "s", "ms": "m/s", "k": "K", "mm": "mm", "hz": "Hz"}
_FIELD_UNITS = {"T": "K", "q": "kg/kg", "u": "m/s", "omega": "hPa/s"}
_UNITS = {"sigma": "m/s per √s", "nx": "cells", "nlev": "levels", "drag_n_per_m": "N/m"}
_UNITS |= {"bearing_deg": "°"}


def unit_of(name: str) -> str:
    """The unit of a parameter, a series or a column of a table; empty for a pure number."""
    words = name.split("_")
    if words[0] == "rms" or words[-1] in ("norm", "level"):
        return _FIELD_UNITS[words[words[0] == "rms"]]
    return _UNITS.get(name) or (_ENDINGS.get(words[-1], "") if len(words) > 1 else "")


def with_unit(name: str) -> str:
    """An axis label."""
    return f"{name} ({unit})" if (unit := unit_of(name)) else name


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
