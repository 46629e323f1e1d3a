"""Axes to draw on, their words and their legend, and the banner of cautions."""

import json
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter
from matplotlib.transforms import offset_copy

from primeq_analysis.catalogue import Catalogue, is_at_a_probe
from primeq_analysis.figures.ticks import PlainNumbers
from primeq_analysis.tables import STATISTIC_UNITS
from primeq_analysis.tables.groups import ABOUT_THE_SWEEP
from primeq_analysis.tables.standing import causes_in
from primeq_analysis.vocabulary import Vocabulary

CAUTIONS = "Cautions: "
CAUTION_COLOUR = "#8a5a00"
DISTANCE, TIME = "distance x (km)", "time (h)"
# For a table that has lost its attrs, as one read from a CSV file has.
_KNOWN_UNITS = Catalogue().units | STATISTIC_UNITS
_MOST_LEGEND_ENTRIES = 14
_UNDER_THE_X_LABEL_PT = 32
SMALL_CHARACTERS_IN_AN_INCH = 15
_CHARACTERS_OF_A_KEY = 7  # the sample of a line in a legend, with the gaps beside it


def about_the_sweep(table: pd.DataFrame) -> dict[str, Any]:
    """What a table remembers of the sweep that it came from; empty if it has lost its attrs."""
    return dict(json.loads(table.attrs.get(ABOUT_THE_SWEEP, "{}")))


def vocabulary_of(source: pd.DataFrame | xr.Dataset) -> Vocabulary:
    """That of a table, or of a run."""
    if isinstance(source, pd.DataFrame):
        units = _KNOWN_UNITS | source.attrs.get("units", {})
        return Vocabulary(units, about_the_sweep(source).get("probe_series", ()))
    declared = {str(name): variable.attrs for name, variable in source.variables.items()}
    units = {name: attributes.get("units", "") for name, attributes in declared.items()}
    return Vocabulary(units, [name for name in declared if is_at_a_probe(declared[name])])


def title_of(table: pd.DataFrame, column: str = "series") -> str:
    """What the rows are about; empty where the legend tells several things apart."""
    names = table[column].unique()
    return vocabulary_of(table).words(names[0]) if len(names) == 1 else ""


def with_units(label: str, table: pd.DataFrame) -> str:
    """The label of an axis that has the units of the table's series."""
    units = dict.fromkeys(filter(None, map(vocabulary_of(table).unit, table.series.unique())))
    return f"{label} ({' or '.join(units)})" if units else label


def plain(text: object) -> str:
    """A user's text for a tick's label, which matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def as_written(*texts: Text) -> None:
    """Keep matplotlib from reading a user's unit or name in these texts as mathematics."""
    for text in texts:
        text.set_parse_math(False)


def wrapped(label: str, width: int = 36) -> str:
    """A label in lines that fit beside a panel. Its unit stays in one piece."""
    words, bracket, unit = label.partition("(")
    joined = words + bracket + unit.replace(" ", "\xa0") if label.endswith(")") else label
    lines = textwrap.fill(joined, width, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\xa0", " ")


def legend_columns(labels: Sequence[str], inches: float) -> int:
    """As many as fit in that width."""
    longest = max(map(len, labels)) + _CHARACTERS_OF_A_KEY
    return max(1, int(inches * SMALL_CHARACTERS_IN_AN_INCH / longest))


def _width_in_inches(ax: Axes) -> float:
    return float(ax.bbox.width / ax.figure.dpi)


def add_legend(ax: Axes, least: int = 2, handles: Sequence[Artist] | None = None) -> Artist | None:
    """A legend under the axes, if there are enough lines to need one and few enough to read."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if not least <= len(handles) <= _MOST_LEGEND_ENTRIES:
        return None
    labels = [wrapped(str(handle.get_label()), 64) for handle in handles]
    figure: Any = ax.figure.figure  # the whole one, if the axes are in a subfigure
    below = offset_copy(ax.transAxes, figure, y=-_UNDER_THE_X_LABEL_PT, units="points")
    legend = ax.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=legend_columns(labels, _width_in_inches(ax)),
        fontsize="small",
        frameon=False,
        columnspacing=1.2,
    )
    as_written(*legend.get_texts())
    return legend


def _add_banner(ax: Axes, causes: list[str]) -> None:
    width = max(30, int(_width_in_inches(ax) * SMALL_CHARACTERS_IN_AN_INCH))
    ax.annotate(
        wrapped(CAUTIONS + ", ".join(causes), width),
        (0.5, 1),
        xycoords=ax.title,
        xytext=(0, 3),
        textcoords="offset points",
        ha="center",
        va="bottom",
        fontsize="x-small",
        color=CAUTION_COLOUR,
        gid=CAUTIONS,
        annotation_clip=False,
        parse_math=False,
    )


def axes_for(source: pd.DataFrame | xr.Dataset, ax: Axes | None, cautions: bool = True) -> Axes:
    """The given axes or new ones, with the cautions of a table or a run over their title."""
    if ax is None:
        from matplotlib import pyplot  # it picks a window system, which a report does not need

        ax = pyplot.subplots(layout="constrained")[1]
    is_a_table = isinstance(source, pd.DataFrame)
    said: Any = source.get("cautions", []) if is_a_table else [source.attrs.get("cautions")]
    if cautions and (causes := causes_in(said)):
        _add_banner(ax, causes)
    as_written(ax.title, ax.xaxis.label, ax.yaxis.label)
    for axis in (ax.xaxis, ax.yaxis):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(PlainNumbers())
    return ax


def take_cautions(figure: Figure) -> list[str]:
    """Take the banners off every panel, and return their causes."""
    marks = [text for ax in figure.axes for text in ax.texts if text.get_gid() == CAUTIONS]
    lists = [mark.get_text().replace("\n", " ").removeprefix(CAUTIONS) for mark in marks]
    for mark in marks:
        mark.remove()
    return list({cause: None for each in lists for cause in each.split(", ")})
