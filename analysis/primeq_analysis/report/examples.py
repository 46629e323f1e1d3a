"""The report's figures of single runs."""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from primeq_analysis import figures
from primeq_analysis.catalogue import FLOW_SERIES, SERIES_SUFFIX
from primeq_analysis.errors import AnalysisError, is_steady
from primeq_analysis.figures.fields import field_names
from primeq_analysis.figures.labels import vocabulary_of
from primeq_analysis.reader import MissingFieldsError
from primeq_analysis.report.layout import CaptionedFigure, Drawn, Panel, lay_out
from primeq_analysis.report.lead import Lead
from primeq_analysis.report.storms import peak_time
from primeq_analysis.sweep import Sweep, catalogue_of, has_run_files
from primeq_analysis.tables import groups
from primeq_analysis.tables.patterns import LEVELS
from primeq_analysis.vocabulary import hours_text

_EXAMPLES = 2
_STILL_HPA_PER_S = 1e-12
_HOVMOLLER_SAMPLES = 300
_STARS = ("", " The star is a probe.", " The stars are probes.")
# Cross-sections of w and θe, and their outlines of cloud and precipitation, stand for these.
_SHOWN_OTHERWISE = ("T", "q", "omega", "w", "q_cloud", "q_rain", "q_snow")


def drawn_from(
    sweep: Sweep, row: Any, draw: Callable[[str, xr.Dataset], Iterable[CaptionedFigure]]
) -> list[Drawn]:
    """What `draw` makes of a run's title and its Dataset; for a run that is damaged, a message.

    There is nothing for a results.h5 that stands alone without its fields.
    """
    values = vocabulary_of(sweep.runs).group({name: getattr(row, name) for name in sweep.swept})
    title = f"The run with {values} ({row.run_id})" if values else f"The run {row.run_id}"
    try:
        with sweep.dataset(row.run_id) as run:
            return [*draw(title, run)]
    except MissingFieldsError as error:
        return [f"{title} cannot be drawn: {error}"] if has_run_files(sweep) else []
    except (AnalysisError, OSError) as error:  # a checksum fails only when its block is read
        return [f"{title} cannot be drawn: {error}. `primeq run` computes a damaged run again"]


def section_of(run: xr.Dataset, name: str) -> Panel:
    """As the report draws them: in height, around the mountain, and at the peak of a storm."""
    if run.case in groups.MANUFACTURED:
        return partial(figures.cross_section, run, name)
    time = peak_time(run)
    return partial(figures.cross_section, run, name, time, vertical="height", framed=True)


def _mark_probes(run: xr.Dataset, ax: Axes) -> int:
    """Returns how many are in view."""
    # Those of a transect count along its own distance, which the run does not keep.
    probes = {} if run.attrs.get("terrain_file") else json.loads(run.attrs.get("probes", "{}"))
    (west, east), (_, top), in_view = ax.get_xlim(), ax.get_ylim(), 0
    for probe in probes.values():
        x = run.length_m / 2 + probe["x_m"]
        z = np.interp(x, run.x, run.terrain) + probe["height_m"]
        ax.plot(x / 1e3, z / 1e3, "*", color="gold", markeredgecolor="k", markersize=11, zorder=5)
        in_view += bool(west <= x / 1e3 <= east and z / 1e3 <= top)
    return in_view


def flow_picture(lead: Lead) -> list[Drawn]:
    """The upward wind around the leading run's mountain, with its probes, if it has fields."""

    def draw(_: str, run: xr.Dataset) -> Iterator[CaptionedFigure]:
        if "time" in run.dims and run.case not in groups.MANUFACTURED:
            drawn = lay_out("flow", "", [section_of(run, "w")], inches=(5.6, 2.9))
            (ax := drawn.figure.axes[0]).set_title("")
            time = hours_text(run.t_end_s if (peak := peak_time(run)) is None else peak)
            caption = f"The flow after {time}" + f", with {lead.where}" * bool(lead.where)
            yield drawn._replace(caption=f"{caption}.{_STARS[min(2, _mark_probes(run, ax))]}")

    return drawn_from(lead.job, lead.run, draw)


def rain_figure(title: str, run: xr.Dataset) -> Iterator[CaptionedFigure]:
    """That of a run in which any has fallen."""
    if "rain" in run and run.rain[-1].any():
        caption = f"{title}: its precipitation, over the terrain in grey."
        yield lay_out("rain", caption, [partial(figures.rain, run)])


def _state_panels(run: xr.Dataset) -> list[Panel]:
    if "time" not in run.dims:
        return []
    if run.case in groups.MANUFACTURED:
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
    if "T_level" in run and groups.is_noisy(row):
        late = times[-_HOVMOLLER_SAMPLES:][0], times[-1]
        panels += [partial(figures.hovmoller, run, name, time_s=late) for name in LEVELS]
    return panels


def _figures(sweep: Sweep, row: Any, title: str, run: xr.Dataset) -> Iterator[CaptionedFigure]:
    if state := _state_panels(run):
        when = "its end" if peak_time(run) is None else "the storm's strongest wind"
        yield lay_out(f"{row.run_id}-fields", f"{title}, at {when}.", state, one_legend=True)
    if history := _history_panels(run, row, catalogue_of(sweep).probe_series):
        yield lay_out(f"{row.run_id}-series", f"{title}, in time.", history, inches=(5.2, 2.6))


def example_runs(sweep: Sweep) -> Iterator[Drawn]:
    """The first and the last set-up, on their finest grids; for a damaged run, a message."""
    if "rms_omega" not in sweep.runs:  # every run failed
        return
    runs = groups.finest_runs(sweep.runs, sweep.swept)
    if (is_stirred := runs.rms_omega > _STILL_HPA_PER_S).any():
        runs = runs[is_stirred]
    set_ups = [members for _, members in groups.grouped_rows(runs, groups.physical(sweep.swept))]
    for row, *_ in groups.spread(set_ups, _EXAMPLES):
        yield from drawn_from(sweep, row, partial(_figures, sweep, row))
