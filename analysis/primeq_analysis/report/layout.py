"""Laying out panels as one figure, with one legend and one banner of cautions."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from primeq_analysis.figures import labels

Panel = Callable[..., Axes]  # takes ax=

_PANEL_INCHES = (5.2, 3.3)
_LINE_INCHES = 0.15  # of the banner


class CaptionedFigure(NamedTuple):
    """A figure of one or more panels."""

    name: str  # of its file
    caption: str
    figure: Figure
    cautions: list[str]  # the causes, among the runs that it uses


Drawn = CaptionedFigure | str | None  # a figure, or why a run cannot be drawn, or nothing to show


def _share_the_legends(figure: Figure) -> None:
    """A group has one colour in all the panels, so one legend serves them."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        if legend := ax.get_legend():
            # The legend's own sample of a line with error bars has lost its marker.
            drawn = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
            for text, sample in zip(legend.get_texts(), legend.legend_handles, strict=True):
                entries.setdefault(text.get_text(), drawn.get(text.get_text(), sample))
            legend.remove()
    if entries:
        columns = labels.legend_columns(list(entries), figure.get_figwidth() - 0.2)
        look: dict[str, Any] = {"ncols": columns, "fontsize": "small", "frameon": False}
        shared = figure.legend(entries.values(), entries, loc="outside lower center", **look)
        labels.as_written(*shared.get_texts())


def _height_in_inches(legend: Legend | None) -> float:
    return legend.get_window_extent().height / legend.figure.dpi if legend else 0.0


def _has_bars(figure: Figure) -> bool:
    lines = (each for ax in figure.axes for each in ax.collections if type(each) is LineCollection)
    bars = (bar for each in lines for bar in each.get_segments())
    return any(len(bar) == 2 and np.ptp(bar, axis=0).any() for bar in bars)


def lay_out(
    name: str,
    caption: str,
    panels: Sequence[Panel],
    columns: int = 2,
    *,
    one_legend: bool = False,
    inches: tuple[float, float] = _PANEL_INCHES,
    bars: str = "95% intervals",
) -> CaptionedFigure:
    """Lay out the panels in rows, each `inches` large with its labels.

    If the figure has error bars, the caption says that they are `bars`.
    """
    rows, columns = math.ceil(len(panels) / columns), min(columns, len(panels))
    figure = Figure(figsize=(inches[0] * columns, inches[1] * rows), layout="constrained")
    FigureCanvasAgg(figure)  # with which to measure the legends
    grid = figure.add_gridspec(rows, columns, hspace=0.04, wspace=0.05)
    drawn = [panel(ax=figure.add_subplot(grid[number])) for number, panel in enumerate(panels)]
    if one_legend or len(panels) == 1:
        _share_the_legends(figure)
    room = sum(map(_height_in_inches, figure.legends))
    for row in range(rows):
        room += max(_height_in_inches(ax.get_legend()) for ax in drawn[row * columns :][:columns])
    if cautions := labels.take_cautions(figure):  # once for all panels, so the file stands alone
        width = int(figure.get_figwidth() * labels.SMALL_CHARACTERS_IN_AN_INCH)
        text = labels.wrapped(labels.CAUTIONS + ", ".join(cautions), width)
        figure.suptitle(text, fontsize="x-small", color=labels.CAUTION_COLOUR, parse_math=False)
        room += _LINE_INCHES * len(text.splitlines())
    figure.set_figheight(figure.get_figheight() + room)
    caption += f" Bars are {bars}." * _has_bars(figure)
    return CaptionedFigure(name, caption, figure, cautions)
