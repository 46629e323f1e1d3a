"""Chooses the figures that suit a sweep, few enough to read however large it is."""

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
from primeq_analysis.figures.fields import FIELDS
from primeq_analysis.groups import describe, grouped, keys_of
from primeq_analysis.patterns import LEVELS
from primeq_analysis.refinement import GRID
from primeq_analysis.sweep import Sweep

Item = TypeVar("Item")
Panel = Callable[..., Axes]  # takes ax=

MAX_GROUPS = 6
MAX_EXAMPLES = 4
_HOVMOLLER_SAMPLES = 300
_STATISTICS = {
    "runs": (
        "rain_mean_mm",
        "rms_u",
        "rms_omega",
        "drag_n_per_m",
        "error_T",
        "error_u",
        "error_omega",
    ),
    "spectral_peaks": ("median_frequency_hz", "band_share"),
    "non_gaussianity": ("skewness", "excess_kurtosis"),
    "patterns": ("phase_speed_ms", "eofs"),
}


class Plate(NamedTuple):
    """A figure of several panels."""

    name: str  # of its file
    caption: str
    figure: Figure


def plate(name: str, caption: str, panels: Sequence[Panel], columns: int = 2) -> Plate:
    """Lay out the panels in rows."""
    rows = -(-len(panels) // columns)
    columns = min(columns, len(panels))
    # Fixed margins in inches; matplotlib's own layout takes longer than the drawing.
    width, height = min(5.8 * columns, 13.8), 3.3 * rows
    figure = Figure(figsize=(width, height))
    margins = {"left": 1 / width, "right": 1 - 0.7 / width}
    margins |= {"bottom": 0.55 / height, "top": 1 - 0.35 / height}
    grid = figure.add_gridspec(rows, columns, wspace=0.38, hspace=0.38, **margins)
    for number, panel in enumerate(panels):
        panel(ax=figure.add_subplot(grid[number]))
    return Plate(name, caption, figure)


def _spread(items: list[Item], most: int) -> list[Item]:
    """At most `most` items, evenly from first to last."""
    return [items[i] for i in np.linspace(0, len(items) - 1, min(most, len(items))).astype(int)]


def _some_groups(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    groups = [rows for _, rows in grouped(table, keys_of(table))]
    note = f" {MAX_GROUPS} of {len(groups):,} groups are shown." * (len(groups) > MAX_GROUPS)
    return pd.concat(_spread(groups, MAX_GROUPS)), note


def _titled(panel: Panel, title: str, ax: Axes) -> Axes:
    panel(ax=ax).set_title(title)
    return ax


def _against(parameter: str, tables: dict[str, pd.DataFrame], names: list[str]) -> Iterator[Panel]:
    by = [name for name in names if name != parameter]
    for table_name, statistics in _STATISTICS.items():
        table = tables[table_name]
        for key, rows in grouped(table, ["series"] if "series" in table else []):
            for statistic in statistics:
                values = rows.get(statistic, pd.Series(dtype=float)).dropna()
                if values.any() and rows[parameter][values.index].nunique(dropna=False) > 1:
                    panel = partial(
                        figures.against, rows.loc[values.index], statistic, parameter, by
                    )
                    yield partial(_titled, panel, key.get("series", ""))


def sweep_plates(sweep: Sweep, tables: dict[str, pd.DataFrame]) -> Iterator[Plate]:
    """Convergence, spectra, densities, and each statistic against each swept parameter."""
    captions = {
        "convergence": (figures.convergence, "value", "quantity", "Convergence with the grid."),
        "spectra": (figures.spectra, "density", "series", "Mean spectra with 95% bands."),
        "densities": (figures.densities, "density", "series", "Densities, pooled over seeds."),
    }
    for name, (draw, value, split, caption) in captions.items():
        if len(table := tables[name].dropna(subset=value)):
            table, note = _some_groups(table)
            panels: list[Panel] = [partial(draw, rows) for _, rows in grouped(table, [split])]
            yield plate(name, caption + note, panels)
    names = [name for name in sweep.swept if name != "seed"]
    if set(GRID) <= set(names) and (sweep.runs.groupby("nx").nlev.nunique() == 1).all():
        names.remove("nlev")
    peaks = tables["spectral_peaks"]
    tables = tables | {"spectral_peaks": peaks.drop_duplicates([*keys_of(peaks), "series"])}
    for parameter in names:
        if panels := list(_against(parameter, tables, names)):
            caption = f"Statistics against {parameter}. Bars are 95% intervals over seeds."
            yield plate(f"against-{parameter}", caption, panels, 3)


def _run_panels(run: xr.Dataset) -> tuple[list[Panel], list[Panel]]:
    moist, physical = bool(run.moisture), run.case != "manufactured"
    names = [name for name in FIELDS if moist or name != "q"]
    state: list[Panel] = [
        partial(figures.cross_section, run, name, anomaly=physical and name == "T")
        for name in names
    ]
    state += [partial(figures.profile, run, "u"), partial(figures.profile, run, "T", level=-2)]
    state += [partial(figures.rain, run), partial(figures.profile, run, "q", level=-2)] * moist
    history: list[Panel] = [partial(figures.norms, run, f"{name}_norm") for name in names]
    if len(times := run.series_time.values) < 3:
        return state, []
    late = (times[-_HOVMOLLER_SAMPLES:][0], times[-1]) if run.sigma else None
    return state, history + [partial(figures.hovmoller, run, name, time_s=late) for name in LEVELS]


def run_plates(sweep: Sweep) -> Iterator[Plate]:
    """A few runs across the sweep, each on its finest grid. None if the fields are not at hand."""
    done = sweep.runs[sweep.runs.status == "done"].sort_values(GRID, ascending=False, kind="stable")
    names = [name for name in sweep.swept if name not in (*GRID, "seed")]
    for row in _spread([runs.iloc[0] for _, runs in grouped(done, names)], MAX_EXAMPLES):
        title = f"Run {row.run_id} ({describe({n: row[n] for n in sweep.swept}) or 'the only one'})"
        try:
            run = sweep.dataset(row.run_id)
        except AnalysisError:
            continue
        with run:
            state, history = _run_panels(run)
            yield plate(f"{row.run_id}-fields", f"{title}: the final state.", state)
            if history:
                yield plate(f"{row.run_id}-series", f"{title}: in time.", history)
