"""Where a cross-section's cells lie, in pressure or in height, and which part of it is shown."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from primeq_analysis.errors import Array, check_choice
from primeq_analysis.figures.labels import DISTANCE

GROUND = "0.45"
_LEVEL_WITHIN = 0.02  # of the relief; such ground is no part of the mountain
_MARGIN = 0.45  # of the mountain's length, on each side
_LEAST_DEPTH_KM, _DEPTH_IN_RELIEFS = 8.0, 4.0
_GROUND_SHOWN = 0.025  # of the depth


def _edges(centres: Array, first: Array | float, last: Array | float) -> Array:
    """Along the first axis."""
    ends = [np.broadcast_to(end, centres[:1].shape) for end in (first, last)]
    return np.concatenate([ends[0], (centres[1:] + centres[:-1]) / 2, ends[1]])


def _around_the_mountain(x_edges: Array, ground_km: Array) -> tuple[float, float]:
    west, east = (abs(ground_km - ground_km[end]) for end in (0, -1))
    least = max(_LEVEL_WITHIN * np.ptp(ground_km), 1e-9)
    if not ((west > least).any() and (east > least).any()):
        return x_edges[0], x_edges[-1]
    first, last = np.flatnonzero(west > least)[0], np.flatnonzero(east > least)[-1]
    start, end = sorted([x_edges[first], x_edges[last + 1]])
    margin = _MARGIN * max(end - start, 4 * x_edges[1])
    return max(x_edges[0], start - margin), min(x_edges[-1], end + margin)


def _top_of_the_frame(run: xr.Dataset) -> float:
    """In km. It is under the sponge, and low enough for the mountain to be seen."""
    ground_km = run.terrain.values / 1e3
    top = ground_km.min() + max(_LEAST_DEPTH_KM, _DEPTH_IN_RELIEFS * np.ptp(ground_km))
    if (sponge_hpa := run.attrs.get("sponge_base_hpa", 0)) > 0:
        column = run.isel(x=int(ground_km.argmin()))
        top = min(top, np.interp(sponge_hpa, column.p, column.z_upstream) / 1e3)
    return float(top)


class Frame:
    """x is in km, and y is in hPa or km. Heights are those of the upstream air's pressures."""

    def __init__(self, run: xr.Dataset, vertical: str, framed: bool) -> None:
        check_choice("vertical axis", vertical, ("pressure", "height"))
        self.x = run.x.values / 1e3
        self.x_edges = _edges(self.x, 0, run.length_m / 1e3)
        if vertical == "height":
            self._label, self.y = "height z (km)", (z := run.z_upstream.values / 1e3)
            edges = _edges(z, 1.5 * z[0] - 0.5 * z[1], run.terrain.values / 1e3)
        else:
            lid, ground = float(run.ptop), run.ps.values
            self._label, self.y = "pressure p (hPa)", lid + run.lev.values[:, None] * (ground - lid)
            edges = _edges(self.y, lid, ground)
        self.y_edges = _edges(edges.T, edges[:, 0], edges[:, -1]).T  # at the columns' sides
        lowest = int(run.ps.values.argmax())
        self.floor, self.top = float(edges[-1, lowest]), float(edges[0, lowest])
        self.x_limits = self.x_edges[0], self.x_edges[-1]
        if framed:
            self.x_limits = _around_the_mountain(self.x_edges, run.terrain.values / 1e3)
            heights_km = run.z_upstream.values[:, lowest] / 1e3
            if (top_km := _top_of_the_frame(run)) < heights_km[0]:
                self.top = float(np.interp(-top_km, -heights_km, self.y[:, lowest]))
        is_within = (self.x >= self.x_limits[0]) & (self.x <= self.x_limits[1])
        self.is_shown = is_within & (self.share_of_the_depth(self.y) <= 1)
        self.is_shown[-1, is_within] = True  # even on a grid whose lowest level is deeper than that

    def share_of_the_depth(self, y: Array) -> Array:
        """0 on the lowest ground, and 1 at the top of the picture."""
        return (y - self.floor) / (self.top - self.floor)

    def finish(self, ax: Axes) -> None:
        """Draw the ground, and set the limits and the labels."""
        bottom = self.floor - _GROUND_SHOWN * (self.top - self.floor)
        ax.fill_between(self.x_edges, self.y_edges[-1], bottom, color=GROUND, linewidth=0, zorder=3)
        ax.set(xlabel=DISTANCE, ylabel=self._label, xlim=self.x_limits, ylim=(bottom, self.top))
