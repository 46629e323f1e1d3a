"""What a cross-section shows on top of its field: isentropes, cloud and precipitation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from primeq_analysis.diagnostic_fields import potential_temperature
from primeq_analysis.errors import Array
from primeq_analysis.figures.frame import Frame
from primeq_analysis.figures.labels import add_legend

_ISENTROPES = 12
_WIDEST_EVEN_RANGE_K = 120  # beyond it the stratosphere is in view, whose isentropes would crowd
_LABELS_APART = 0.1  # of the picture's depth
_VISIBLE = 2e-5  # kg/kg; the outlines are drawn at this
_OUTLINES: dict[str, tuple[str, str, Any]] = {
    "q_cloud": ("cloud", "black", "solid"),
    "q_rain": ("rain", "limegreen", "solid"),
    "q_snow": ("snow", "magenta", "dashed"),
}


def _isentrope_values(theta: Array, frame: Frame) -> Array:
    """Round numbers, from θ at the start."""
    low, high = theta[frame.is_shown].min(), theta[frame.is_shown].max()
    if high - low <= _WIDEST_EVEN_RANGE_K:
        return np.asarray(MaxNLocator(_ISENTROPES, steps=[1, 2, 4, 5, 10]).tick_values(low, high))
    shares = np.linspace(0, 1, _ISENTROPES + 2)[1:-1]
    heights = frame.share_of_the_depth(frame.y[::-1, 0])
    return np.unique(np.interp(shares, heights, theta[::-1, 0]).round())


def _labels(theta: Array, values: Array, frame: Frame, ax: Axes) -> Iterator[Text]:
    """Near the left edge, on as many isentropes as there is room for."""
    west, east = frame.x_limits
    column = int(abs(frame.x - (west + 0.06 * (east - west))).argmin())
    rising, y = np.maximum.accumulate(theta[::-1, column]), frame.y[::-1, column]
    last = -np.inf
    for value in values[(values > rising[0]) & (values < rising[-1])]:
        share = float(frame.share_of_the_depth(place := np.interp(value, rising, y)))
        if 0.03 < share < 0.96 and share - last > _LABELS_APART:
            last = share
            yield ax.text(
                west + 0.01 * (east - west),
                place,
                f"{value:g} K",
                fontsize="x-small",
                color="0.15",
                va="center",
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )


def draw_overlays(run: xr.Dataset, now: xr.Dataset, frame: Frame, ax: Axes) -> list[Any]:
    """For one time of a run. Returns what was drawn, so that an animation can take it off."""
    if str(run.attrs.get("case")).startswith("manufactured"):  # its T is no temperature
        return []
    if run.attrs.get("statistic", "mean") != "mean" or "T" not in run:
        return []
    x = np.broadcast_to(frame.x, frame.y.shape)
    start, theta = (
        potential_temperature(each).transpose("lev", "x").values for each in (run.isel(time=0), now)
    )
    values = _isentrope_values(start, frame)
    drawn: list[Any] = [ax.contour(x, frame.y, theta, values, colors="0.3", linewidths=0.5)]
    drawn += _labels(theta, values, frame, ax)
    keys = [Line2D([], [], color="0.3", linewidth=0.5, label="isentropes, θ")]
    for name, (label, colour, style) in _OUTLINES.items():
        if name in now and now[name].values[frame.is_shown].max() > _VISIBLE:
            line: dict[str, Any] = {"colors": colour, "linestyles": style, "linewidths": 1}
            drawn.append(ax.contour(x, frame.y, now[name].values, [_VISIBLE], **line))
            keys.append(Line2D([], [], color=colour, linestyle=style, linewidth=1, label=label))
    return [*drawn, add_legend(ax, 1, keys)]
