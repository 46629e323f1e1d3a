"""Chooses the figures that suit a sweep, few enough to read however large it is."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from primeq_analysis import figures
from primeq_analysis.catalogue import FLOW_SERIES
from primeq_analysis.errors import AnalysisError
from primeq_analysis.estimators.correlation import TOO_SHORT
from primeq_analysis.estimators.stationarity import NOT_STATIONARY
from primeq_analysis.figures.dynamics import excess_over_red_noise, growth_curves, optimal_patterns
from primeq_analysis.figures.fields import field_names
from primeq_analysis.figures.labels import CAUTIONS, take_cautions
from primeq_analysis.figures.regimes import regimes
from primeq_analysis.figures.statistics import sobol_indices
from primeq_analysis.reader import MissingFieldsError
from primeq_analysis.sweep import Sweep, has_run_files
from primeq_analysis.tables.dynamics import DRAWN
from primeq_analysis.tables.groups import (
    GRID,
    describe,
    grouped,
    grouped_rows,
    is_noisy,
    keys_of,
    spread,
)
from primeq_analysis.tables.patterns import LEVELS

Panel = Callable[..., Axes]  # takes ax=
Plotted = tuple[pd.DataFrame, Sequence[str]]  # a table, and the columns of it to draw

MAX_GROUPS = 6
MAX_EXAMPLES = 3
MAX_SERIES = 8
_STILL_HPA_PER_S = 1e-12
_HOVMOLLER_SAMPLES = 300


class CaptionedFigure(NamedTuple):
    """A figure of several panels."""

    name: str  # of its file
    caption: str
    figure: Figure
    cautions: list[str]  # the causes, among the runs that it uses


def lay_out(
    name: str,
    caption: str,
    panels: Sequence[Panel],
    columns: int = 2,
    scale: float = 1.0,
    name_width: float = 0.0,
) -> CaptionedFigure:
    """Lay out the panels in rows. `name_width` is more room for their tick labels, in inches."""
    rows = math.ceil(len(panels) / columns)
    columns = min(columns, len(panels))
    # Fixed margins in inches; matplotlib's own layout takes longer than the drawing.
    width, height = min(5.8 * columns, 13.8) * scale, 3.3 * scale * rows + 0.15
    figure = Figure(figsize=(width, height))
    margins = {"left": (1 + name_width) / width, "right": 1 - 0.7 / width}
    margins |= {"bottom": 0.7 / height, "top": 1 - 0.35 / height}
    grid = figure.add_gridspec(rows, columns, wspace=0.38 + name_width / 4, hspace=0.38, **margins)
    for number, panel in enumerate(panels):
        panel(ax=figure.add_subplot(grid[number]))
    if cautions := take_cautions(figure):  # once for all the panels, so that the file stands alone
        text = CAUTIONS + ", ".join(cautions)
        figure.text(0.005, 0.03 / height, text, fontsize="x-small", color="#8a5a00", wrap=True)
    return CaptionedFigure(name, caption, figure, cautions)


def _by_group(
    name: str, caption: str, draw: Panel | list[Panel], table: pd.DataFrame, split: str
) -> CaptionedFigure | None:
    """Panels for each value of the column `split`, with a line for each of a few groups."""
    if table.empty:
        return None
    keys = keys_of(table)
    group = table.groupby(keys, dropna=False).ngroup() if keys else pd.Series(0, table.index)
    if (count := group.nunique()) > MAX_GROUPS:
        caption += f" {MAX_GROUPS} of {count:,} groups are shown."
    shown = table[group.isin(spread(list(range(count)), MAX_GROUPS))]
    kinds = draw if isinstance(draw, list) else [draw]
    panels = [partial(kind, rows) for _, rows in grouped(shown, [split]) for kind in kinds]
    return lay_out(name, caption, panels)


def convergence(_: Sweep, table: pd.DataFrame) -> CaptionedFigure | None:
    """A panel for each quantity in the convergence table."""
    table = table[table.spacing.notna() & (table.value.abs() > 0)]
    caption = "How each quantity changes as the grid or the step is refined."
    return _by_group("convergence", caption, figures.convergence, table, "quantity")


def sensitivity(_: Sweep, table: pd.DataFrame) -> CaptionedFigure | None:
    """A panel for each quantity that has indices."""
    groups = table.dropna(subset="total").groupby("quantity", sort=False)
    if not (panels := [partial(sobol_indices, rows) for _, rows in groups]):
        return None
    return lay_out("sensitivity", "Sobol indices, with 95% margins.", panels, name_width=0.9)


def _pooling(table: pd.DataFrame) -> str:
    return " Runs that differ only in their seed are pooled." if table.runs.max() > 1 else ""


def _series_drawn(table: pd.DataFrame) -> list[str]:
    return list(table.series[table.runs > 0].unique()[:MAX_SERIES])


def spectra(sweep: Sweep, peaks: pd.DataFrame) -> CaptionedFigure | None:
    """A panel for each series."""
    table = sweep.spectra(_series_drawn(peaks)).dropna(subset="density")
    caption = "Spectra with 95% bands." + _pooling(table)
    return _by_group("spectra", caption, figures.spectra, table, "series")


def densities(sweep: Sweep, tests: pd.DataFrame) -> CaptionedFigure | None:
    """A panel for each series that is stationary, and long enough."""
    table = sweep.densities(_series_drawn(tests)).dropna(subset="density")
    table = table[~table.note.str.contains(f"{NOT_STATIONARY}|{TOO_SHORT}")]
    caption = "Probability densities beside the Gaussian." + _pooling(table)
    return _by_group("densities", caption, figures.densities, table, "series")


def optimal_growth(_: Sweep, table: pd.DataFrame) -> CaptionedFigure | None:
    """Two panels for each level that has a fit."""
    caption = (
        "The greatest growth that each fit allows, and the pattern that grows most, or else decays "
        "least. The dots are the fit at four times the lag, and should lie on the line."
    )
    panels: list[Panel] = [growth_curves, optimal_patterns]
    return _by_group("optimal_growth", caption, panels, table.dropna(subset=DRAWN), "series")


def oscillations(_: Sweep, table: pd.DataFrame) -> CaptionedFigure | None:
    """A panel for each level that was tested."""
    caption = (
        "The test behind the oscillating pairs, each of which is a dot. Red noise passes the "
        "dashed line in 5% of series. A pair must also stand out of the neighbouring frequencies."
    )
    return _by_group("mssa", caption, excess_over_red_noise, table.dropna(subset=DRAWN), "series")


def regime_diagram(sweep: Sweep) -> CaptionedFigure | None:
    """None if no run has both a mountain and a wind."""
    runs = sweep.runs.reindex(columns=["nh_over_u", "na_over_u", "drag_ratio", "cautions"])
    runs = runs[(runs.nh_over_u > 0) & (runs.na_over_u > 0) & runs.drag_ratio.notna()]
    if runs.empty:
        return None
    caption = "A dot is a run. A wave over a bell-shaped ridge overturns at the dashed line."
    if runs.duplicated(["nh_over_u", "na_over_u"]).any():
        caption += " Runs with the same two numbers lie on top of each other."
    return lay_out("regimes", caption, [partial(regimes, runs)], scale=1.4)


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
                panel = partial(figures.against, all_rows, statistic, parameter, by)
                yield partial(_titled, panel, title)


def _has_bars(figure: Figure) -> bool:
    bars = [
        each for ax in figure.axes for each in ax.collections if isinstance(each, LineCollection)
    ]
    return any(
        len(bar) == 2 and np.ptp(bar[:, 1]) > 0 for each in bars for bar in each.get_segments()
    )


def against_parameters(
    sweep: Sweep, plotted: Sequence[Plotted], name: str, what: str
) -> Iterator[CaptionedFigure]:
    """For each swept parameter, a figure of the columns that vary with it."""
    names = [name for name in sweep.swept if name != "seed"]
    levels_follow_nx = (sweep.runs.groupby("nx").nlev.nunique() == 1).all()
    if set(GRID) <= set(names) and levels_follow_nx:
        names.remove("nlev")
    for parameter in names:
        if panels := [panel for each in plotted for panel in _against(parameter, each, names)]:
            drawn = lay_out(f"{name}-{parameter}", f"{what} against {parameter}.", panels, 3)
            bars = " Bars are 95% intervals." if _has_bars(drawn.figure) else ""
            yield drawn._replace(caption=drawn.caption + bars)


def _drawn_fields(run: xr.Dataset) -> list[str]:
    """Water that the run never had is left out."""
    water = {name for name in field_names(run) if name.split("_")[0] == "q"}
    return [name for name in field_names(run) if name not in water or run[name][-1].any()]


def _state_panels(run: xr.Dataset) -> list[Panel]:
    if "time" not in run.dims:
        return []
    has_a_start = run.case != "manufactured" and len(run.time) > 1
    panels: list[Panel] = [
        partial(figures.cross_section, run, name, anomaly=has_a_start and name == "T")
        for name in _drawn_fields(run)
    ]
    panels += [partial(figures.profile, run, "u"), partial(figures.profile, run, "T", level=-2)]
    if run.rain[-1].any():
        panels.append(partial(figures.rain, run))
    if run.q[-1].any():
        panels.append(partial(figures.profile, run, "q", level=-2))
    return panels


def _history_panels(run: xr.Dataset) -> list[Panel]:
    times = run.series_time.values
    if len(times) < 3:
        return []
    norms = [f"{name}_norm" for name in _drawn_fields(run) if "_" not in name]
    if "T_level" not in run:  # the run has kept little but its series
        names = [*FLOW_SERIES, "omega_norm"] if "lee_wind" in run else ["u_norm", "omega_norm"]
        return [partial(figures.norms, run, name) for name in names]
    panels: list[Panel] = [partial(figures.norms, run, name) for name in norms if name in run]
    late = (times[-_HOVMOLLER_SAMPLES:][0], times[-1]) if is_noisy(run) else None
    return panels + [partial(figures.hovmoller, run, name, time_s=late) for name in LEVELS]


def example_runs(sweep: Sweep) -> Iterator[CaptionedFigure | str]:
    """A few runs across the sweep, each on its finest grid; for one that is damaged, a message.

    There is nothing for a results.h5 that stands alone without its fields.
    """
    if "rms_omega" not in sweep.runs:  # every run failed
        return
    done = sweep.runs[sweep.runs.status == "done"].sort_values(GRID, ascending=False, kind="stable")
    if (is_stirred := done.rms_omega > _STILL_HPA_PER_S).any():
        done = done[is_stirred]
    names = [name for name in sweep.swept if name not in (*GRID, "seed")]
    finest = [runs[0] for _, runs in grouped_rows(done, names)]
    for row in spread(finest, MAX_EXAMPLES):
        values = describe({name: getattr(row, name) for name in sweep.swept})
        title = f"Run {row.run_id}" + (f" ({values})" if values else "")
        try:
            with sweep.dataset(row.run_id) as run:
                drawn = []
                if state := _state_panels(run):
                    drawn.append(
                        lay_out(f"{row.run_id}-fields", f"{title}: the final state.", state)
                    )
                if history := _history_panels(run):
                    drawn.append(lay_out(f"{row.run_id}-series", f"{title}: in time.", history))
        except MissingFieldsError as error:
            if has_run_files(sweep):
                yield f"{title} cannot be drawn: {error}"
        except (AnalysisError, OSError) as error:  # a checksum fails only when its block is read
            yield f"{title} cannot be drawn: {error}. `primeq run` computes a damaged run again"
        else:
            yield from drawn
