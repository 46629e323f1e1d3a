"""Chooses the figures that suit a sweep, few enough to read however large it is."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from primeq_analysis import figures
from primeq_analysis.errors import AnalysisError
from primeq_analysis.figures.fields import field_names
from primeq_analysis.reader import MissingFieldsError
from primeq_analysis.sweep import Sweep
from primeq_analysis.tables.convergence import GRID
from primeq_analysis.tables.groups import describe, grouped, keys_of
from primeq_analysis.tables.patterns import LEVELS

Item = TypeVar("Item")
Panel = Callable[..., Axes]  # takes ax=
Plotted = tuple[pd.DataFrame, Sequence[str]]  # a table, and the columns of it to draw

MAX_GROUPS = 6
MAX_EXAMPLES = 4
_HOVMOLLER_SAMPLES = 300


class CaptionedFigure(NamedTuple):
    """A figure of several panels."""

    name: str  # of its file
    caption: str
    figure: Figure


def lay_out(name: str, caption: str, panels: Sequence[Panel], columns: int = 2) -> CaptionedFigure:
    """Lay out the panels in rows."""
    rows = math.ceil(len(panels) / columns)
    columns = min(columns, len(panels))
    # Fixed margins in inches; matplotlib's own layout takes longer than the drawing.
    width, height = min(5.8 * columns, 13.8), 3.3 * rows
    figure = Figure(figsize=(width, height))
    margins = {"left": 1 / width, "right": 1 - 0.7 / width}
    margins |= {"bottom": 0.55 / height, "top": 1 - 0.35 / height}
    grid = figure.add_gridspec(rows, columns, wspace=0.38, hspace=0.38, **margins)
    for number, panel in enumerate(panels):
        panel(ax=figure.add_subplot(grid[number]))
    return CaptionedFigure(name, caption, figure)


def _spread(items: list[Item], most: int) -> list[Item]:
    """At most `most` items, evenly from first to last."""
    return [items[i] for i in np.linspace(0, len(items) - 1, min(most, len(items))).astype(int)]


def _by_group(
    name: str, caption: str, draw: Panel, table: pd.DataFrame, split: str
) -> CaptionedFigure | None:
    """A panel for each value of the column `split`, with a line for each of a few groups."""
    if table.empty:
        return None
    groups = [rows for _, rows in grouped(table, keys_of(table))]
    if len(groups) > MAX_GROUPS:
        caption += f" {MAX_GROUPS} of {len(groups):,} groups are shown."
    shown = pd.concat(_spread(groups, MAX_GROUPS))
    return lay_out(name, caption, [partial(draw, rows) for _, rows in grouped(shown, [split])])


def convergence(_: Sweep, table: pd.DataFrame) -> CaptionedFigure | None:
    """A panel for each quantity in the convergence table."""
    table, caption = table.dropna(subset="value"), "Convergence with the grid."
    return _by_group("convergence", caption, figures.convergence, table, "quantity")


def spectra(sweep: Sweep, _: pd.DataFrame) -> CaptionedFigure | None:
    """A panel for each series."""
    table = sweep.spectra().dropna(subset="density")
    return _by_group("spectra", "Mean spectra with 95% bands.", figures.spectra, table, "series")


def densities(sweep: Sweep, _: pd.DataFrame) -> CaptionedFigure | None:
    """A panel for each series."""
    table, caption = sweep.densities().dropna(subset="density"), "Densities, pooled over seeds."
    return _by_group("densities", caption, figures.densities, table, "series")


def _titled(panel: Panel, title: str, ax: Axes) -> Axes:
    panel(ax=ax).set_title(title)
    return ax


def _series_apart(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each series with its name, and one for each group; or else the whole table."""
    if "series" not in table:
        yield "", table
        return
    for key, rows in grouped(table.drop_duplicates([*keys_of(table), "series"]), ["series"]):
        yield key["series"], rows


def _against(parameter: str, plotted: Plotted, names: list[str]) -> Iterator[Panel]:
    table, statistics = plotted
    if not statistics or parameter not in table:
        return
    by = [name for name in names if name != parameter and name in table]
    for title, all_rows in _series_apart(table):
        for statistic in statistics:
            rows = all_rows.dropna(subset=statistic)
            if rows[statistic].any() and rows[parameter].nunique(dropna=False) > 1:
                panel = partial(figures.against, rows, statistic, parameter, by)
                yield partial(_titled, panel, title)


def against_parameters(sweep: Sweep, plotted: list[Plotted]) -> Iterator[CaptionedFigure]:
    """For each swept parameter, the statistics that vary with it."""
    names = [name for name in sweep.swept if name != "seed"]
    levels_follow_nx = (sweep.runs.groupby("nx").nlev.nunique() == 1).all()
    if set(GRID) <= set(names) and levels_follow_nx:
        names.remove("nlev")
    for parameter in names:
        if panels := [panel for each in plotted for panel in _against(parameter, each, names)]:
            caption = f"Statistics against {parameter}. Bars are 95% intervals over seeds."
            yield lay_out(f"against-{parameter}", caption, panels, 3)


def _drawn_fields(run: xr.Dataset) -> list[str]:
    return [name for name in field_names(run) if run.moisture or name != "q"]


def _state_panels(run: xr.Dataset) -> list[Panel]:
    has_upstream_air = run.case != "manufactured"
    panels: list[Panel] = [
        partial(figures.cross_section, run, name, anomaly=has_upstream_air and name == "T")
        for name in _drawn_fields(run)
    ]
    panels += [partial(figures.profile, run, "u"), partial(figures.profile, run, "T", level=-2)]
    if run.moisture:
        panels += [partial(figures.rain, run), partial(figures.profile, run, "q", level=-2)]
    return panels


def _history_panels(run: xr.Dataset) -> list[Panel]:
    times = run.series_time.values
    if len(times) < 3:
        return []
    norms = [f"{name}_norm" for name in _drawn_fields(run)]
    panels: list[Panel] = [partial(figures.norms, run, name) for name in norms if name in run]
    late = (times[-_HOVMOLLER_SAMPLES:][0], times[-1]) if run.sigma else None
    return panels + [partial(figures.hovmoller, run, name, time_s=late) for name in LEVELS]


def example_runs(sweep: Sweep) -> Iterator[CaptionedFigure | str]:
    """A few runs across the sweep, each on its finest grid; for one that is damaged, a message.

    There is nothing for a run whose fields are not at hand.
    """
    done = sweep.runs[sweep.runs.status == "done"].sort_values(GRID, ascending=False, kind="stable")
    names = [name for name in sweep.swept if name not in (*GRID, "seed")]
    finest = [runs.iloc[0] for _, runs in grouped(done, names)]
    for row in _spread(finest, MAX_EXAMPLES):
        title = f"Run {row.run_id} ({describe({n: row[n] for n in sweep.swept}) or 'the only one'})"
        try:
            with sweep.dataset(row.run_id) as run:
                drawn = [
                    lay_out(
                        f"{row.run_id}-fields", f"{title}: the final state.", _state_panels(run)
                    )
                ]
                if history := _history_panels(run):
                    drawn.append(lay_out(f"{row.run_id}-series", f"{title}: in time.", history))
        except MissingFieldsError:
            continue
        except (AnalysisError, OSError) as error:  # a checksum fails only when its block is read
            yield f"{title} cannot be drawn: {error}. `primeq run` computes a damaged run again"
        else:
            yield from drawn
