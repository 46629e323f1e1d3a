"""Which samples a time mean takes, and how surely it is known.

The solver and the analysis share this. docs/statistics.md gives the method.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from primeq_hpc.arrays import Array

Floats: TypeAlias = NDArray[np.floating[Any]]

MARGIN = "_margin"
# Each time mean of the run table, with the name that its series has in a file.
SERIES_OF_MEAN = {
    "drag_mean_n_per_m": "drag_series",
    "wave_drag_n_per_m": "wave_drag",
    "lee_wind_max_ms": "lee_wind",
    "wind_10m_max_ms": "wind_10m_max",
    "blocked_depth_m": "blocked_depth_series",
    "ridge_rain_kg_per_m_s": "ridge_rain",
}
_MOST_MISSING = 0.25  # of the samples, in a run that an earlier release began
_FOR_SHOWERS = 2.5
COSINES, _STUDENTS_T = 4, 2.7764451051977934  # at 97.5%, with a degree of freedom for each cosine


def spinup_of(t_end_s: float, chosen_s: float | None = None) -> float:
    """The time that means and statistics leave out: half of the run, unless it is chosen."""
    return t_end_s / 2 if chosen_s is None else chosen_s


def first_sample(times: Floats, spinup_s: float) -> int:
    """The number of the first sample after the spin-up."""
    return int(np.searchsorted(times, spinup_s * (1 - 1e-9)))


def after_spinup(times: Floats, values: Floats, spinup_s: float) -> Array:
    """Those samples of a series; none if too many of them are missing."""
    is_known = ~np.isnan(values := values[first_sample(times, spinup_s) :])
    return np.asarray(values[is_known & ((~is_known).sum() <= _MOST_MISSING * len(values))])


def margin_of(values: Array) -> float:
    """The 95% margin of a series' mean, from its slowest variations; NaN for too few samples.

    The mean of a stationary series scatters as much as its projections on the slowest cosines do.
    A swing or a drift that is as slow as the record shows in those too.
    """
    if (count := len(values)) <= COSINES:
        return math.nan
    phases = np.pi * np.arange(1, COSINES + 1)[:, None] * (np.arange(count) + 0.5) / count
    anomaly = values - values.mean()
    error = math.sqrt(2 * np.mean((np.cos(phases) * anomaly).mean(axis=1) ** 2))
    if not (spread := float(anomaly.std())):
        return 0.0
    # A record that has had too few showers has both too low a mean and too small an error.
    showery = max(0.0, abs(float(np.mean((anomaly / spread) ** 3))) - 1)
    return _STUDENTS_T * error * (1 + _FOR_SHOWERS * showery * error / spread)
