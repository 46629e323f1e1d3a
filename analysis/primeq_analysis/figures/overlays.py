"""What a cross-section shows on top of its field: isentropes, cloud and precipitation."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from primeq_analysis.derived import potential_temperature

_ISENTROPES = 14
_VISIBLE = 2e-5  # kg/kg; the outlines are drawn at this
_OUTLINES: dict[str, tuple[str, str, Any]] = {
    "q_cloud": ("cloud", "black", "solid"),
    "q_rain": ("rain", "limegreen", "solid"),
    "q_snow": ("snow", "magenta", "dashed"),
}


def _isentrope_values(start: xr.Dataset) -> Any:
    """Evenly spaced in pressure upstream, so that those of the stratosphere do not crowd."""
    column = start.isel(x=0)
    p = np.linspace(float(column.p[0]), float(column.p[-1]), _ISENTROPES + 2)[1:-1]
    return np.unique(np.interp(p, column.p, potential_temperature(column)))


def draw_overlays(run: xr.Dataset, now: xr.Dataset, ax: Axes) -> list[Any]:
    """For one time of a run. Returns what was drawn, so that an animation can take it off."""
    if run.attrs.get("case") == "manufactured":  # its T is no temperature
        return []
    if run.attrs.get("statistic", "mean") != "mean" or "T" not in run:
        return []
    p = run.p.values
    x = np.broadcast_to(run.x.values / 1e3, p.shape)
    theta = potential_temperature(now).transpose("lev", "x").values
    levels = _isentrope_values(run.isel(time=0))
    drawn: list[Any] = [ax.contour(x, p, theta, levels, colors="0.3", linewidths=0.4)]
    keys = [Line2D([], [], color="0.3", linewidth=0.4, label="θ")]
    for name, (label, colour, style) in _OUTLINES.items():
        if name in now and now[name].max() > _VISIBLE:
            line: dict[str, Any] = {"colors": colour, "linestyles": style, "linewidths": 1}
            drawn.append(ax.contour(x, p, now[name].values, [_VISIBLE], **line))
            keys.append(Line2D([], [], color=colour, linestyle=style, linewidth=1, label=label))
    if len(keys) > 1:
        drawn.append(ax.legend(handles=keys, loc="lower left", fontsize="x-small", framealpha=0.7))
    return drawn
