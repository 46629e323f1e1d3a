"""Figures of one run's Dataset, or of one that `Sweep.ensemble` or `Sweep.eofs` gives."""

import math
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation, writers
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from primeq_analysis.catalogue import SERIES_SUFFIX
from primeq_analysis.diagnostic_fields import DERIVED, check_has_fields, derived_field
from primeq_analysis.errors import AnalysisError, Array, check_choice
from primeq_analysis.figures.frame import GROUND, Frame
from primeq_analysis.figures.labels import (
    DISTANCE,
    TIME,
    add_legend,
    as_written,
    axes_for,
    vocabulary_of,
    wrapped,
)
from primeq_analysis.figures.overlays import draw_overlays
from primeq_analysis.figures.ticks import PlainNumbers
from primeq_analysis.vocabulary import SECONDS_IN_AN_HOUR, hours_text, value_text

_MAX_ROWS = 1500  # of a Hovmöller diagram; a page has no more pixels
_MAX_FRAMES = 300
_DIMENSIONS = ("time", "series_time", "lev", "x")
_WRITERS = {".gif": "pillow", ".mp4": "ffmpeg"}
_SEQUENTIAL = {
    "T": "inferno",
    "theta": "inferno",
    "theta_e": "YlOrRd",
    "u": "YlGnBu",
    "q": "YlGnBu",
    "q_cloud": "Blues",
    "q_rain": "Greens",
    "q_snow": "Purples",
}
_DIVERGING = {"q": "BrBG", "u": "PuOr_r", "u_level": "PuOr_r"}


def _names_on(run: xr.Dataset, *dimensions: str) -> list[str]:
    if swept := [str(name) for name in run.dims if name not in _DIMENSIONS]:
        choice = ", ".join(f"{name}={run[name].values.tolist()[0]!r}" for name in swept)
        raise AnalysisError(f"a figure shows one value of each; select it, as in .sel({choice})")
    # The pattern of an EOF has no time.
    if "mode" in run.coords:
        dimensions = tuple(name for name in dimensions if name != "time")
    return [str(name) for name in run if run[name].dims == dimensions]


def field_names(run: xr.Dataset) -> list[str]:
    """The variables of which a cross-section can be drawn."""
    return _names_on(run, "time", "lev", "x")


def _having(run: xr.Dataset, name: str) -> xr.Dataset:
    """The run, or a moment of it, with `name` if that is a derived field that it lacks."""
    is_lacking = name in DERIVED and name not in run
    return run.assign({name: derived_field(run, name)}) if is_lacking else run


def _add_colour_bar(mesh: ScalarMappable, label: str, ax: Axes, *, is_clipped: bool) -> None:
    label, extend = wrapped(label, 32), "both" if is_clipped else "neither"
    bar = ax.figure.colorbar(mesh, ax=ax, label=label, format=PlainNumbers(), extend=extend)
    bar.ax.yaxis.set_offset_position("left")
    as_written(bar.ax.yaxis.label)


def _check_has_all_fields(run: xr.Dataset) -> None:
    check_has_fields(run)
    if run.attrs.get("store") == "last":
        raise AnalysisError("the run has store: last, and so no earlier fields; use store: all")


def _at(run: xr.Dataset, time: float | None) -> xr.Dataset:
    check_has_fields(run)
    if "mode" in run.coords:
        return run
    end = float(run.time[-1])
    if time is not None and not 0 <= time <= end:
        raise AnalysisError(f"the run goes from 0 to {end:g} s, so it has no time {time:g}")
    if time not in (None, end):
        _check_has_all_fields(run)
    return run.isel(time=-1) if time is None else run.sel(time=time, method="nearest")


def _title(run: xr.Dataset, time: float | None, when: str = "at") -> str:
    if "mode" in run.coords:
        return f"EOF {int(run.mode)}, with {float(run.variance_share):.1%} of the variance"
    return f"{_of_the_seeds(run)} {when} {hours_text(float(_at(run, time).time))}".lstrip()


def _of_the_seeds(run: xr.Dataset) -> str:
    statistic = run.attrs.get("statistic")
    return f"{statistic} over {int(run.seeds)} seeds" if statistic else ""


def _colours(run: xr.Dataset, name: str, values: Array, *, anomaly: bool) -> dict[str, Any]:
    """Signed values get a diverging map centred on zero."""
    if run.attrs.get("statistic") == "spread" and not anomaly:
        return {"cmap": "magma_r", "vmin": 0.0, "vmax": np.nan_to_num(values).max() or 1e-6}
    is_signed = name in ("omega", "w") or (
        name not in ("T", "q", "relative_humidity") and values.min() < 0
    )
    if anomaly or is_signed or "mode" in run.coords:
        reach = float(np.quantile(np.abs(values), 0.999)) or float(np.abs(values).max()) or 1.0
        return {"cmap": _DIVERGING.get(name, "RdBu_r"), "vmin": -reach, "vmax": reach}
    low, high = (values.min(), values.max()) if values.any() else (0.0, 1e-6)
    return {"cmap": _SEQUENTIAL.get(name, "viridis"), "vmin": low, "vmax": high}


def _field(run: xr.Dataset, name: str, time: float | None, anomaly: bool) -> tuple[Array, str]:
    """The values of a stored or a derived field, and their label."""
    (_check_has_all_fields if anomaly else check_has_fields)(run)
    derived = () if "statistic" in run.attrs else DERIVED  # a mean's are not the mean of theirs
    check_choice("field", name, dict.fromkeys([*field_names(run), *derived]))
    if anomaly and "mode" in run.coords:
        raise AnalysisError("an EOF is an anomaly already; leave out anomaly=True")
    start = _having(run.isel(time=0), name)[name].values if anomaly else 0
    now = _having(_at(run, time), name)
    label = vocabulary_of(now).label(name)
    return now[name].values - start, f"change in {label}" if anomaly else label


def cross_section(
    run: xr.Dataset,
    name: str = "omega",
    time: float | None = None,
    *,
    anomaly: bool = False,
    ax: Axes | None = None,
    overlays: bool = True,
    vertical: str = "pressure",
    framed: bool = False,
    cautions: bool = True,
) -> Axes:
    """A field over the terrain at the stored time nearest `time`, by default the last.

    With `anomaly`, its change since the start. `overlays` adds labelled isentropes, and the
    outlines of any cloud, rain and snow. `vertical` is pressure or height. `framed` shows only the
    air around the mountain, and leaves out the sponge.
    """
    (values, label), frame = _field(run, name, time, anomaly), Frame(run, vertical, framed)
    ax = axes_for(run, ax, cautions)
    colours = _colours(run, name, values[frame.is_shown], anomaly=anomaly)
    x = np.broadcast_to(frame.x_edges, frame.y_edges.shape)
    mesh = ax.pcolormesh(x, frame.y_edges, values, rasterized=True, **colours)
    if overlays:
        draw_overlays(run, _at(run, time), frame, ax)
    frame.finish(ax)
    _add_colour_bar(mesh, label, ax, is_clipped=colours["vmin"] < 0)
    ax.set_title(_title(run, time))
    return ax


def _under_terrain(run: xr.Dataset, ax: Axes) -> None:
    """The terrain's outline behind a curve along x, on a scale of its own."""
    ax.set(xlabel=DISTANCE, xlim=(0, run.length_m / 1e3))
    if (summit := float(run.terrain.max())) > 1e-6:
        behind = ax.twinx()
        behind.fill_between(run.x / 1e3, run.terrain, color=GROUND, alpha=0.3, linewidth=0)
        behind.set(ylabel="terrain height (m)", ylim=(0, 2.5 * summit))
        ax.set_zorder(behind.get_zorder() + 1)
        ax.patch.set_visible(False)


def rain(
    run: xr.Dataset, time: float | None = None, *, ax: Axes | None = None, cautions: bool = True
) -> Axes:
    """The precipitation that has fallen along x, and its frozen part."""
    check_has_fields(run)
    check_choice("variable", "rain", _names_on(run, "time", "x"))
    now, ax = _at(run, time), axes_for(run, ax, cautions)
    ax.plot(run.x / 1e3, now.rain, label="all precipitation")
    if "snow" in now:
        ax.plot(run.x / 1e3, now.snow, "--", color="magenta", label="snow")
    add_legend(ax)
    ax.set(ylabel="precipitation (mm)", title=_title(run, time, "after"))
    ax.set_ylim(bottom=min(0.0, float(now.rain.min())))
    _under_terrain(run, ax)
    return ax


def profile(
    run: xr.Dataset,
    name: str = "T",
    time: float | None = None,
    *,
    level: int | None = None,
    ax: Axes | None = None,
    cautions: bool = True,
) -> Axes:
    """A field against pressure in three columns; or, given its index, along one level."""
    (values, label), ax = _field(run, name, time, anomaly=False), axes_for(run, ax, cautions)
    columns = run.sizes["x"]
    ax.set_title(_title(run, time))
    if level is not None:
        ax.plot(run.x / 1e3, values[level])
        above_m = float((run.z_upstream[level] - run.terrain).mean())
        title = f"{ax.get_title()}, on the level about {float(f'{above_m:.2g}'):,.0f} m up"
        ax.set(ylabel=wrapped(label), title=title)
        _under_terrain(run, ax)
        return ax
    for column in (columns // 4, columns // 2, 3 * columns // 4):
        place = f"x = {value_text(float(run.x[column]) / 1e3)} km"
        ax.plot(values[:, column], run.p[:, column], label=place)
    ax.set(xlabel=label, ylabel="pressure p (hPa)", ylim=(float(run.ps.max()), float(run.ptop)))
    add_legend(ax)
    return ax


def norms(
    run: xr.Dataset, name: str = "u_norm", *, ax: Axes | None = None, cautions: bool = True
) -> Axes:
    """One of the scalar series in time."""
    stored = {each.removesuffix(SERIES_SUFFIX): each for each in _names_on(run, "series_time")}
    check_choice("series", name := name.removesuffix(SERIES_SUFFIX), stored)
    ax, hours = axes_for(run, ax, cautions), run.series_time / SECONDS_IN_AN_HOUR
    ax.plot(hours, run[stored[name]], linewidth=0.9)
    label = wrapped(vocabulary_of(run).label(stored[name]))
    ax.set(xlabel=TIME, ylabel=label, title=_of_the_seeds(run))
    ax.locator_params(axis="x", nbins=6)
    return ax


def hovmoller(
    run: xr.Dataset,
    name: str = "T_level",
    *,
    x_m: tuple[float, float] | None = None,
    time_s: tuple[float, float] | None = None,
    ax: Axes | None = None,
    cautions: bool = True,
) -> Axes:
    """T_level or u_level on x and time, less its mean over the time shown."""
    _check_has_all_fields(run)
    check_choice("series", name, _names_on(run, "series_time", "x"))
    field = run[name].sel(x=slice(*x_m or (None,)), series_time=slice(*time_s or (None,)))
    if min(field.shape) < 2:
        raise AnalysisError(f"{name} has too few values in that range of x and time")
    field, ax = field[:: math.ceil(len(field) / _MAX_ROWS)], axes_for(run, ax, cautions)
    values = field.values - field.values.mean(axis=0)
    colours = _colours(run, name, values, anomaly=True)
    hours = field.series_time / SECONDS_IN_AN_HOUR
    mesh = ax.pcolormesh(field.x / 1e3, hours, values, rasterized=True, **colours)
    _add_colour_bar(mesh, f"anomaly of {vocabulary_of(run).label(name)}", ax, is_clipped=True)
    ax.set(xlabel=DISTANCE, ylabel=TIME)
    return ax


def animate(
    run: xr.Dataset,
    path: str | PathLike[str],
    name: str = "omega",
    *,
    anomaly: bool = False,
    vertical: str = "pressure",
    framed: bool = False,
    cautions: bool = True,
) -> None:
    """Save a field's cross-sections in time as a .gif, or with ffmpeg as an .mp4."""
    _check_has_all_fields(run)
    suffix = Path(path).suffix.lower()
    check_choice("kind of file", suffix, _WRITERS)
    writer = _WRITERS[suffix]
    if not writers.is_available(writer):
        raise AnalysisError("an .mp4 needs ffmpeg on PATH; a .gif does not")
    times = run.time.values[:: math.ceil(len(run.time) / _MAX_FRAMES)].tolist()
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    options: dict[str, Any] = {"vertical": vertical, "framed": framed, "cautions": cautions}
    ax = cross_section(run, name, anomaly=anomaly, ax=figure.subplots(), overlays=False, **options)
    mesh, frame = ax.collections[0], Frame(run, vertical, framed)
    frames = [_field(run, name, time, anomaly)[0].astype(np.float32) for time in times]
    colours = _colours(run, name, np.array(frames)[:, frame.is_shown], anomaly=anomaly)
    mesh.set(cmap=colours["cmap"], clim=(colours["vmin"], colours["vmax"]))

    overlays: list[Any] = []

    def show(number: int) -> list[Any]:
        while overlays:
            overlays.pop().remove()
        overlays.extend(draw_overlays(run, _at(run, times[number]), frame, ax))
        mesh.set_array(frames[number])
        return [mesh, ax.set_title(_title(run, times[number]))]

    FuncAnimation(figure, show, len(times)).save(Path(path), writer, fps=5, dpi=100)
