"""The lines of a figure: one for each group, in the colour that the group has in every figure."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from primeq_analysis.errors import AnalysisError
from primeq_analysis.figures.labels import about_the_sweep, vocabulary_of
from primeq_analysis.tables.groups import grouped, physical, value_key

# Petroff's (2021) ten colours, which most colour-blind readers can tell apart.
_PALETTE = (
    *("#3f90da", "#ffa90e", "#832db6", "#bd1f01", "#94a4a2"),
    *("#a96b59", "#e76300", "#b9ac70", "#717581", "#92dadd"),
)
# For lines that run through several set-ups, as they do against a parameter: ColorBrewer's Dark2.
_OF_SEVERAL_SET_UPS = (
    *("#1b9e77", "#e7298a", "#7570b3", "#a6761d"),
    *("#666666", "#66a61e", "#d95f02", "#e6ab02"),
)
MAX_LINES = len(_PALETTE)
_OF_NO_GROUP = "#20456e"
_DASHES = ("-", "--", "-.", ":")
# In a table's attrs: parameters to name even if they do not vary, as in one panel of several.
NAMED_BY = "named_by"
_NOT_PARAMETERS = ("series", "quantity", "sequence")

Line = tuple[str, pd.DataFrame, dict[str, Any]]  # its label, its rows and its style for matplotlib


def _colours(table: pd.DataFrame, members: list[pd.DataFrame], names: list[str]) -> list[str]:
    """By each line's place among all the sweep's set-ups, so that a filter changes no colour."""
    groups = about_the_sweep(table).get("groups") or {
        name: list(map(value_key, table.sort_values(names)[name])) for name in names
    }
    shared = [
        name
        for name in groups
        if name in table and all(rows[name].nunique(dropna=False) == 1 for rows in members)
    ]
    if not (shared := physical(shared) or shared):
        return [_OF_NO_GROUP] * len(members)
    keys = [tuple(value_key(rows[name].iloc[0]) for name in shared) for rows in members]
    known = list(dict.fromkeys([*zip(*(groups[name] for name in shared), strict=True), *keys]))
    palette = _PALETTE if set(shared) >= set(physical(groups)) else _OF_SEVERAL_SET_UPS
    return [palette[known.index(key) % len(palette)] for key in keys]


def _styles(colours: list[str]) -> list[dict[str, Any]]:
    """Lines of one colour, such as a set-up's grids, differ in their dashes. The last is solid."""
    most_alike = max(map(colours.count, colours))
    if most_alike > (1 if _OF_NO_GROUP in colours else len(_DASHES)):
        colours = [_PALETTE[number % len(_PALETTE)] for number in range(len(colours))]
    later = (colours[number + 1 :].count(colour) for number, colour in enumerate(colours))
    return [
        {"color": colour, "linestyle": _DASHES[count % len(_DASHES)]}
        for colour, count in zip(colours, later, strict=True)
    ]


def lines_of(
    table: pd.DataFrame, names: Sequence[str], among: pd.DataFrame | None = None
) -> list[Line]:
    """Each group's rows, named by what sets it apart in the table, or `among` a larger one."""
    if table.empty:
        raise AnalysisError("the table has no values to draw")
    whole, vocabulary = table if among is None else among, vocabulary_of(table)
    asked = table.attrs.get(NAMED_BY, ())
    varying = [name for name in names if name in asked or whole[name].nunique(dropna=False) > 1]
    parameters = [name for name in varying if name not in _NOT_PARAMETERS]
    labels, members = [], []
    for key, rows in grouped(table, varying):
        parts = [vocabulary.words(key[name]) for name in ("series", "quantity") if name in key]
        parts.append(vocabulary.group({name: key[name] for name in parameters}, in_symbols=True))
        labels.append(", ".join(filter(None, parts)))
        members.append(rows)
    styles = _styles(_colours(whole, members, parameters))
    return list(zip(labels, members, styles, strict=True))
