"""The figures of the report's tables, few enough to read however large the sweep is."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from primeq_analysis import figures
from primeq_analysis.figures.labels import vocabulary_of
from primeq_analysis.figures.lines import NAMED_BY
from primeq_analysis.figures.modes import excess_over_red_noise, growth_curves, optimal_patterns
from primeq_analysis.figures.regimes import OVERTURNING, regimes
from primeq_analysis.figures.statistics import sobol_indices
from primeq_analysis.report.layout import CaptionedFigure, Drawn, Panel, lay_out
from primeq_analysis.report.lead import WHOLE_FIELD, leading_series, of_main_quantities
from primeq_analysis.sweep import Sweep, narrowed
from primeq_analysis.tables.groups import (
    GRID,
    finest_runs,
    grouped,
    keys_of,
    physical,
    rows_of_groups,
    rows_with,
    spread,
)
from primeq_analysis.tables.modes import DRAWN

Plotted = tuple[pd.DataFrame, Sequence[str]]  # a table, and the columns of it to draw

MAX_GROUPS = 6
MAX_SERIES = 4
_MAX_PARAMETERS = 8
POOLED = " Runs that differ only in their seed are pooled."


def few_groups(table: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, str]:
    """The rows of a few groups from first to last, and what a caption must say of the choice."""
    group = table.groupby(keys, dropna=False).ngroup() if keys else pd.Series(0, table.index)
    count = group.nunique()
    said = f" {MAX_GROUPS} of {count:,} groups are shown." if count > MAX_GROUPS else ""
    return table[group.isin(spread(list(range(count)), MAX_GROUPS))], said


def _by_group(
    name: str, caption: str, draw: list[Panel], table: pd.DataFrame, split: str = "series"
) -> Drawn:
    """Panels for each value of the column `split`, with a line for each of a few groups."""
    if table.empty:
        return None
    shown, said = few_groups(table, keys := keys_of(table))
    parts = [rows for _, rows in shown.groupby(split, sort=False)]
    for rows in parts:
        rows.attrs[NAMED_BY] = [key for key in keys if shown[key].nunique(dropna=False) > 1]
    panels = [partial(kind, rows) for rows in parts for kind in draw]
    # A legend of convergence gives the orders, which differ from panel to panel.
    return lay_out(name, caption + said, panels, one_legend=figures.convergence not in draw)


def convergence(sweep: Sweep, table: pd.DataFrame) -> Drawn:
    """A panel for each of the main quantities in the convergence table."""
    table = of_main_quantities(sweep, table)
    table = table[table.spacing.notna() & (table.value.abs() > 0)]
    changing = table.quantity[(table.change.abs() > 0) & (table.kind != "round-off")]
    table = table[table.quantity.isin(changing)]
    caption = "How each quantity changes as the grid or the step is refined."
    return _by_group("convergence", caption, [figures.convergence], table, "quantity")


def _few_series(sweep: Sweep, table: pd.DataFrame) -> tuple[list[str], str]:
    """Some of the leading series, or else of the others; and what a caption must say of them."""
    known = set(table.series)
    names = [name for name in (WHOLE_FIELD, *leading_series(sweep)) if name in known]
    names = names or list(table.series.unique())
    said = f" {MAX_SERIES} of {len(names)} series are shown." * (len(names) > MAX_SERIES)
    return spread(names, MAX_SERIES), said


def paths(sweep: Sweep, table: pd.DataFrame) -> Drawn:
    """A panel for each series in the table of strong convergence."""
    table = table.dropna(subset=["error", "spacing"])
    names, said = _few_series(sweep, table)
    caption = "The rms change from the grid before, with the same noise." + said
    table = table[table.series.isin(names)]
    return _by_group("strong_convergence", caption, [figures.convergence], table)


def sensitivity(_: Sweep, table: pd.DataFrame) -> Drawn:
    """A panel for each quantity that has indices."""
    groups = table.dropna(subset="total").groupby("quantity", sort=False)
    if not (panels := [partial(sobol_indices, rows) for _, rows in groups]):
        return None
    caption = "The share of each quantity's variance that is due to each parameter."
    return lay_out("sensitivity", caption, panels, one_legend=True, bars="95% margins")


def finest_groups(sweep: Sweep, table: pd.DataFrame) -> tuple[Sweep, str]:
    """A few of the groups that have runs in a table of series, each on its finest grid."""
    keys = keys_of(table)
    runs = rows_of_groups(finest_runs(sweep.runs, sweep.swept), table[table.runs > 0], keys)
    runs, said = few_groups(runs, keys)
    if len(keys) > len(physical(keys)):
        said = " Each set-up is shown on its finest grid." + said
    return narrowed(sweep, runs), said + POOLED * bool(table.runs.max() > 1)


def spectra(sweep: Sweep, peaks: pd.DataFrame) -> Drawn:
    """A panel for each series."""
    part, said = finest_groups(sweep, peaks)
    names, of_series = _few_series(sweep, peaks[peaks.runs > 0])
    table, caption = part.spectra(names).dropna(subset="density"), "Spectra with 95% bands."
    return _by_group("spectra", caption + of_series + said, [figures.spectra], table)


def densities(sweep: Sweep, tests: pd.DataFrame) -> Drawn:
    """A panel for each series."""
    part, said = finest_groups(sweep, tests)
    names, of_series = _few_series(sweep, tested := tests.dropna(subset="p_value"))
    table = rows_of_groups(part.densities(names), tested, [*keys_of(tested), "series"])
    caption = "Probability densities beside the Gaussian." + of_series + said
    return _by_group("densities", caption, [figures.densities], table)


def return_levels(_: Sweep, table: pd.DataFrame) -> Drawn:
    """A panel for each series."""
    caption = "The level that a series passes once in each period, on average, with 95% bands."
    table = table.dropna(subset="level")
    return _by_group("return_levels", caption, [figures.return_levels], table)


def parameter_maps(sweep: Sweep, quantities: Sequence[str]) -> Drawn:
    """Over the two parameters that have most values, with any others at their last."""
    runs = finest_runs(sweep.runs, sweep.swept)
    names = sorted(physical(sweep.swept), key=lambda name: -runs[name].nunique())
    if len(names) < 2 or runs.empty:
        return None
    (x, y, *others), words = names, vocabulary_of(runs).words
    fixed = {name: runs[name].iloc[-1] for name in others}
    runs = rows_with(runs, fixed).dropna(subset=[x, y])
    counts = runs[x].nunique(), runs[y].nunique()
    if min(counts) < 2 or 2 * len(runs[[x, y]].drop_duplicates()) <= math.prod(counts):
        return None  # a sample, or two that were zipped
    shown = [name for name in quantities if runs[name].nunique() > 1]
    panels = [partial(figures.parameter_map, runs, name, x, y) for name in shown]
    caption = f"Results over the {words(x)} and the {words(y)}"
    caption += f", with {vocabulary_of(runs).group(fixed)}" * bool(fixed)
    caption += ". Each cell is a set-up on its finest grid, and a mean over any seeds."
    return lay_out("map", caption, panels) if panels else None


def optimal_growth(_: Sweep, table: pd.DataFrame) -> Drawn:
    """Two panels for each level that has a fit."""
    caption = (
        "The greatest growth that each fit allows, and the pattern that grows most, or else decays "
        "least. The dots are the fit at four times the lag, and should lie on the line."
    )
    panels: list[Panel] = [growth_curves, optimal_patterns]
    return _by_group("optimal_growth", caption, panels, table.dropna(subset=DRAWN))


def oscillations(_: Sweep, table: pd.DataFrame) -> Drawn:
    """A panel for each level that was tested."""
    caption = (
        "The test behind the oscillating pairs, each of which is a dot. Red noise passes the "
        "level dotted line in 5% of series. A pair must also stand out of the neighbouring "
        "frequencies."
    )
    return _by_group("mssa", caption, [excess_over_red_noise], table.dropna(subset=DRAWN))


def with_a_wave(runs: pd.DataFrame) -> pd.DataFrame:
    """Those that have both a mountain and a wind."""
    scales = runs.reindex(columns=["nh_over_u", "na_over_u", "drag_ratio"])
    return runs[(scales.nh_over_u > 0) & (scales.na_over_u > 0) & scales.drag_ratio.notna()]


def regime_diagram(sweep: Sweep) -> Drawn:
    """None if the runs have under two places in it."""
    runs = with_a_wave(sweep.runs)
    if runs.empty or len(places := runs[["nh_over_u", "na_over_u"]].round(2).drop_duplicates()) < 2:
        return None
    caption = "Where the runs lie among the regimes of flow over a ridge. A dot is a run."
    caption += OVERTURNING
    if len(places) < len(runs):
        caption += " Runs with the same two numbers lie on top of each other."
    return lay_out("regimes", caption, [partial(regimes, runs)], inches=(6.0, 4.0))


def _of_a_series(name: str, table: pd.DataFrame, statistic: str, *names: Any, ax: Axes) -> Axes:
    vocabulary = vocabulary_of(table)
    figures.against(table, statistic, *names, ax=ax).set_title(vocabulary.words(name))
    if statistic == "std":
        ax.set_ylabel(f"{vocabulary.words(statistic)} ({vocabulary.unit(name)})")
    return ax


def _against(parameter: str, plotted: Plotted, names: list[str]) -> Iterator[Panel]:
    table, statistics = plotted
    if parameter not in table:
        return
    by = [name for name in names if name != parameter and name in table]
    for key, all_rows in grouped(table, ["series"] * ("series" in table)):
        for statistic in statistics:
            rows = all_rows.dropna(subset=statistic)
            if rows[statistic].any() and rows[parameter].nunique(dropna=False) > 1:
                draw = partial(_of_a_series, key["series"]) if key else figures.against
                yield partial(draw, all_rows, statistic, parameter, by)


def against_parameters(
    sweep: Sweep, plotted: Sequence[Plotted], name: str, what: str, *, of_the_grid: bool = True
) -> Iterator[CaptionedFigure]:
    """For each swept parameter, a figure of the columns that vary with it.

    Against a physical parameter, each set-up is shown on its finest grid alone.
    """
    names = [name for name in sweep.swept if name != "seed"]
    finest = finest_runs(sweep.runs, sweep.swept)
    on_the_finest = [
        (rows_of_groups(table, finest, [n for n in names if n in table]), columns)
        for table, columns in plotted
    ]
    levels_follow_nx = (sweep.runs.groupby("nx").nlev.nunique() == 1).all()
    if set(GRID) <= set(names) and levels_follow_nx:
        names.remove("nlev")
    for parameter in (names if of_the_grid else physical(names))[:_MAX_PARAMETERS]:
        is_physical = parameter in physical(names)
        by = [each for each in names if not is_physical or finest[each].nunique(dropna=False) > 1]
        tables = on_the_finest if is_physical else plotted
        if panels := [panel for each in tables for panel in _against(parameter, each, by)]:
            caption = f"{what} against the {vocabulary_of(sweep.runs).words(parameter)}"
            caption += ", on the finest grid." if is_physical and names != physical(names) else "."
            file = f"{name}-{parameter}"
            yield lay_out(file, caption, panels, 3, one_legend=True, inches=(3.9, 3.0))
