"""What a report says and shows of a run whose upstream air changes."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from primeq_analysis import figures
from primeq_analysis.figures.labels import vocabulary_of
from primeq_analysis.report.export import number_text
from primeq_analysis.report.finding import Finding
from primeq_analysis.report.layout import CaptionedFigure, Panel, lay_out
from primeq_analysis.report.lead import Lead
from primeq_analysis.tables.groups import has_storm
from primeq_analysis.tables.standing import causes_in
from primeq_analysis.vocabulary import hours_text

ON_THE_MEANS = (
    "In a storm, the mean drag and winds are those of the second half of the run, and Nh/U is that "
    "of the strongest wind. The series have the whole course."
)


def peak_time(run: xr.Dataset) -> float | None:
    """That of the stored fields nearest to the strongest inflow; None stands for the end."""
    if "inflow_wind" not in run or run.sizes.get("time", 0) < 2:
        return None
    speeds = np.interp(run.time, run.series_time, abs(run.inflow_wind)).round(6)
    return float(run.time[::-1][speeds[::-1].argmax()])


def _inflow(run: xr.Dataset, *, ax: Axes) -> Axes:
    figures.norms(run, "inflow_wind", ax=ax).yaxis.label.set_color("C0")
    warmth = ax.twinx()
    warmth.plot(np.asarray(ax.lines[0].get_xdata()), run.inflow_temperature, "C3--", linewidth=0.9)
    warmth.set_ylabel(vocabulary_of(run).label("inflow_temperature"), color="C3")
    warmth.ticklabel_format(axis="y", useOffset=False)
    return ax


def _snow_line(run: xr.Dataset, *, ax: Axes) -> Axes:
    figures.norms(run, "snow_line", ax=ax)
    ax.axhline(float(run.terrain.max()), color="0.5", linestyle=":")
    ax.set_xlim(0, run.t_end_s / 3600)
    return ax


def storm_figures(title: str, run: xr.Dataset) -> Iterator[CaptionedFigure]:
    """Those of a storm's course."""

    def drawn(name: str, caption: str, draw: Panel, *series: str) -> CaptionedFigure:
        return lay_out(f"storm-{name}", f"{title}: {caption}.", [partial(draw, run, *series)])

    if "inflow_wind" not in run:
        return
    yield drawn("inflow", "the wind and the temperature of the upstream air", _inflow)
    if run.rain_rate.any():
        yield drawn("rain-rate", "the rain rate along all of x", figures.norms, "rain_rate")
    if "snow_line" in run and run.snow_line.notnull().any():
        caption = "the snow line, where snow melts as it falls. The dots mark the summit"
        yield drawn("snow-line", caption, _snow_line)
    if "wind_10m_max" in run:
        yield drawn("wind", "the strongest 10 m wind", figures.norms, "wind_10m_max")
    else:
        caption = f"the lee wind, {run.lee_wind_height_m:.0f} m above frictionless ground"
        yield drawn("wind", caption, figures.norms, "lee_wind")


def storm_findings(lead: Lead) -> Iterator[Finding]:
    """When the leading run's rain and wind are greatest."""
    if not has_storm(lead.runs).all():
        return
    with warnings.catch_warnings(action="ignore"):  # the page names any runs that lack the series
        series = lead.job.series(lead.run.run_id).dropna(axis=1, how="all")
    vocabulary, peaks = lead.vocabulary, []
    wind = "wind_10m_max" if "wind_10m_max" in series else "lee_wind"
    for name, unit in (("rain_rate", "kg/(m s)"), (wind, "m/s")):
        if name in series and series[name].max() > 0:
            value, time = series[name].max(), series.series_time.to_numpy()[series[name].argmax()]
            amount = f"{number_text(value)} {unit}"
            peaks.append(f"the {vocabulary.words(name)} reaches {amount} at {hours_text(time)}")
    if peaks:
        opening = f"With {lead.where}," if lead.where else "In this run"
        text = f"{opening} {', and '.join(peaks)}."
        yield Finding("", text, causes_in([lead.run.cautions]), wind)
