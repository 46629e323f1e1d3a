"""The report's figures of single runs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import xarray as xr

from primeq_analysis import figures
from primeq_analysis.catalogue import FLOW_SERIES, SERIES_SUFFIX
from primeq_analysis.errors import AnalysisError, is_steady
from primeq_analysis.figures.fields import field_names
from primeq_analysis.figures.labels import vocabulary_of
from primeq_analysis.reader import MissingFieldsError
from primeq_analysis.report.layout import CaptionedFigure, Panel, lay_out
from primeq_analysis.report.storms import peak_time
from primeq_analysis.sweep import Sweep, catalogue_of, has_run_files
from primeq_analysis.tables.groups import (
    MANUFACTURED,
    finest_runs,
    grouped_rows,
    is_noisy,
    physical,
    spread,
)
from primeq_analysis.tables.patterns import LEVELS

Drawn = TypeVar("Drawn")

_EXAMPLES = 2
_STILL_HPA_PER_S = 1e-12
_HOVMOLLER_SAMPLES = 300
# Cross-sections of w and θe, and their outlines of cloud and precipitation, stand for these.
_SHOWN_OTHERWISE = ("T", "q", "omega", "q_cloud", "q_rain", "q_snow")


def drawn_from(
    sweep: Sweep, row: Any, draw: Callable[[xr.Dataset], list[Drawn]]
) -> list[Drawn | str]:
    """What `draw` makes of a run; for one that is damaged, a message.

    There is nothing for a results.h5 that stands alone without its fields.
    """
    try:
        with sweep.dataset(row.run_id) as run:
            return [*draw(run)]
    except MissingFieldsError as error:
        problem = str(error) if has_run_files(sweep) else ""
    except (AnalysisError, OSError) as error:  # a checksum fails only when its block is read
        problem = f"{error}. `primeq run` computes a damaged run again"
    return [f"{title_of(sweep, row)} cannot be drawn: {problem}"] if problem else []


def title_of(sweep: Sweep, row: Any) -> str:
    """A run by its swept values, and its id."""
    values = vocabulary_of(sweep.runs).group({name: getattr(row, name) for name in sweep.swept})
    return f"The run with {values} ({row.run_id})" if values else f"The run {row.run_id}"


def section_of(run: xr.Dataset, name: str) -> Panel:
    """As the report draws them: in height, around the mountain, and at the peak of a storm."""
    if run.case in MANUFACTURED:
        return partial(figures.cross_section, run, name)
    return partial(
        figures.cross_section, run, name, time=peak_time(run), vertical="height", framed=True
    )


def _state_panels(run: xr.Dataset) -> list[Panel]:
    if "time" not in run.dims:
        return []
    if run.case in MANUFACTURED:
        return [section_of(run, name) for name in ("T", "u", "omega")]
    names = ["w", *(name for name in field_names(run) if name not in _SHOWN_OTHERWISE)]
    panels = [section_of(run, name) for name in names + ["theta_e"] * bool(run.q[-1].any())]
    return panels + [partial(figures.rain, run)] * bool(run.rain[-1].any())


def _history_panels(run: xr.Dataset, row: Any, probe_series: list[str]) -> list[Panel]:
    times = run.series_time.values
    if len(times) < 3:
        return []
    stored = {str(name).removesuffix(SERIES_SUFFIX): run[name] for name in sorted(map(str, run))}
    names = [*FLOW_SERIES, *probe_series[:1]] if "lee_wind" in run else ["u_norm", "omega_norm"]
    names += ["wind_10m_max", "inflow_wind", "inflow_temperature", "inflow_vapour_flux"]
    panels: list[Panel] = [
        partial(figures.norms, run, name)
        for name in names
        if name in stored and stored[name].notnull().all() and not is_steady(stored[name].values)
    ]
    if "T_level" in run and is_noisy(row):
        late = times[-_HOVMOLLER_SAMPLES:][0], times[-1]
        panels += [partial(figures.hovmoller, run, name, time_s=late) for name in LEVELS]
    return panels


def _figures(sweep: Sweep, row: Any, run: xr.Dataset) -> list[CaptionedFigure]:
    title, drawn = title_of(sweep, row), []
    if state := _state_panels(run):
        when = "its end" if peak_time(run) is None else "the storm's strongest wind"
        caption = f"{title}, at {when}."
        drawn.append(lay_out(f"{row.run_id}-fields", caption, state, one_legend=True))
    if history := _history_panels(run, row, catalogue_of(sweep).probe_series):
        caption = f"{title}, in time."
        drawn.append(lay_out(f"{row.run_id}-series", caption, history, inches=(5.2, 2.6)))
    return drawn


def example_runs(sweep: Sweep) -> Iterator[CaptionedFigure | str]:
    """The first and the last set-up, on their finest grids; for a damaged run, a message."""
    if "rms_omega" not in sweep.runs:  # every run failed
        return
    runs = finest_runs(sweep.runs, sweep.swept)
    if (is_stirred := runs.rms_omega > _STILL_HPA_PER_S).any():
        runs = runs[is_stirred]
    firsts = [members[0] for _, members in grouped_rows(runs, physical(sweep.swept))]
    for row in spread(firsts, _EXAMPLES):
        yield from drawn_from(sweep, row, partial(_figures, sweep, row))
