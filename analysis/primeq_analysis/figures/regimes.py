"""Where a sweep's runs lie among the regimes of flow over a ridge."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from primeq_analysis.figures.labels import axes, mark_cautions

# A hydrostatic wave over a bell-shaped ridge overturns here (Miles and Huppert 1969).
_BREAKING_NH_OVER_U = 0.85
_HYDROSTATIC_NA_OVER_U = 2.5  # about where that approximation adds 15% to the drag


def regimes(runs: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Runs that have a mountain and a wind, in Nh/U and Na/U, coloured by `drag_ratio`."""
    mark_cautions(ax := axes(ax), runs.cautions)
    x, y = runs.nh_over_u, runs.na_over_u
    left, right = min(0.1, x.min() / 1.5), max(5.0, 1.5 * x.max())
    bottom, top = min(1.0, y.min() / 1.5), max(50.0, 2 * y.max())
    ax.axhspan(bottom, _HYDROSTATIC_NA_OVER_U, color="0.92")
    ax.axvline(_BREAKING_NH_OVER_U, color="0.5", linestyle="--", linewidth=1)
    ax.annotate("smooth waves", (0.02, 0.97), xycoords="axes fraction", va="top")
    ax.annotate("breaking, blocking", (0.98, 0.97), xycoords="axes fraction", va="top", ha="right")
    ax.annotate("not hydrostatic", (0.02, 0.03), xycoords="axes fraction")
    size = 70 if len(runs) < 100 else 20
    dots = ax.scatter(x, y, size, runs.drag_ratio, cmap="viridis", edgecolors="0.2", linewidths=0.4)
    ax.figure.colorbar(dots, ax=ax, label="mean drag over that of linear theory")
    if len(doubted := runs[runs.cautions != ""]):
        ring: dict[str, Any] = {
            "facecolors": "none",
            "edgecolors": "darkorange",
            "label": "has a caution",
        }
        ax.scatter(doubted.nh_over_u, doubted.na_over_u, 2.5 * size, **ring)
        ax.legend(fontsize="x-small", loc="lower right")
    ax.set(xscale="log", yscale="log", xlim=(left, right), ylim=(bottom, top))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    ax.set(xlabel="dimensionless height, Nh/U", ylabel="dimensionless half-width, Na/U")
    return ax
