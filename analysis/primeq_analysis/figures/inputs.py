"""A sounding and a transect, as they were read."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from primeq_analysis.errors import Array
from primeq_analysis.figures.labels import add_legend

Columns = Mapping[str, Array]

_HIGHEST_HPA = 50.0
_PRESSURES = (1000, 700, 500, 300, 200, 100, 50)


def _by_pressure(profiles: Columns, p: Array, ax: Axes) -> None:
    shown = p >= min(_HIGHEST_HPA, p[-2])
    for label, values in profiles.items():
        if not np.isnan(values[shown]).all():
            style = ":" if label in ("eastward", "northward") else "-"
            ax.semilogy(values[shown], p[shown], style, label=label)
    ax.set_yticks(_PRESSURES, map(str, _PRESSURES))
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set(ylim=(p[-1], p[shown][0]), ylabel="pressure p (hPa)")
    add_legend(ax, least=1)


def temperatures(sounding: Columns, *, ax: Axes) -> Axes:
    """The temperature and the dew point, by Bolton's formula."""
    p, q = sounding["p"], sounding["q"]
    log_ratio = np.log(np.where(q > 0, q, np.nan) * p / (0.622 + 0.378 * q) / 6.112)
    dew_point = 243.5 * log_ratio / (17.67 - log_ratio)
    _by_pressure({"temperature": sounding["T"] - 273.15, "dew point": dew_point}, p, ax)
    ax.set_xlabel("temperature (°C)")
    return ax


def winds(sounding: Columns, bearings: Sequence[float], *, ax: Axes) -> Axes:
    """The wind's two parts, and the part along x for each of the bearings."""
    u, v = sounding["u"], sounding["v"]
    along = {
        f"along x, toward {bearing:g}°": u * np.sin(angle) + v * np.cos(angle)
        for bearing, angle in zip(bearings, np.radians(bearings), strict=True)
    }
    _by_pressure(along | {"eastward": u, "northward": v}, sounding["p"], ax)
    ax.axvline(0, color="0.7", linewidth=0.8)
    ax.set_xlabel("wind (m/s)")
    return ax


def ground(transect: Columns, floors: Sequence[float], *, ax: Axes) -> Axes:
    """The heights, and the floors to which lower ground is raised."""
    x, height = transect["x"] / 1000, transect["height"]
    ax.fill_between(x, height, min([height.min(), *floors]), color="0.85")
    ax.plot(x, height, color="0.2", linewidth=1)
    for number, floor in enumerate(floors):
        ax.axhline(floor, linestyle="--", color=f"C{number}", label=f"floor, {floor:.0f} m")
    ax.set(xlabel="distance (km)", ylabel="height above sea level (m)", xlim=(0, x[-1]))
    add_legend(ax, least=1)
    return ax
