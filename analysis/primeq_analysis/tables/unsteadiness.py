"""How unsteady the run table's means are, by the series that they are means of."""

import math
from typing import TypeAlias

import numpy as np
import pandas as pd

from primeq_analysis.errors import ROUND_OFF, Array
from primeq_analysis.reader import SweepFiles
from primeq_analysis.tables.groups import has_storm

# By run id and column: the means of its series over equal parts of the run's second half.
Courses: TypeAlias = dict[tuple[str, str], Array]

_SERIES_OF_MEAN = {
    "drag_mean_n_per_m": "drag",
    "lee_wind_max_ms": "lee_wind",
    "wind_10m_max_ms": "wind_10m_max",
}
_PARTS = 8
# The middle of the second half moves by three quarters of a run when the run is doubled.
_QUARTERS_TO_A_DOUBLED_RUN = 3


def courses_of(files: SweepFiles, runs: pd.DataFrame) -> Courses:
    """They are NaN where the series cannot tell, unless the run table calls the run steady.

    A storm has none, since its swing is no error.
    """
    done, courses = runs[(runs.status == "done") & ~has_storm(runs)], {}
    is_steady = done.reindex(columns=["steady"]).steady == 1
    with files.held_open():
        stored = files.series(done.run_id, "series_time", *_SERIES_OF_MEAN.values())
        for run_id, steady, series in zip(done.run_id, is_steady, stored, strict=True):
            times = series["series_time"]
            for column, name in _SERIES_OF_MEAN.items():
                values = series[name][times >= times[-1] / 2]
                course = np.full(_PARTS, 0.0 if steady else math.nan)
                if len(values) > 1 and not np.isnan(values).any():
                    course = np.repeat(values, _PARTS).reshape(_PARTS, -1).mean(axis=1)
                courses[run_id, column] = course
    return courses


def _shared_square(values: Array) -> float:
    """The mean square of what the seeds, on the first axis, have in common beyond chance."""
    chance = values.var(axis=0, ddof=1) / len(values) if len(values) > 1 else 0.0
    return float(np.maximum(np.mean(values.mean(axis=0) ** 2 - chance), 0.0))


def unsteadiness(courses: list[Array]) -> float:
    """For some seeds, the larger of two measures of what they share.

    One is how far the mean would move in a run twice as long, if it kept drifting. The other is
    two standard deviations of the swing, which a drift misses if the series falls and rises again.
    """
    parts = np.array(courses)
    drifts = parts[:, _PARTS // 2 :].mean(axis=1) - parts[:, : _PARTS // 2].mean(axis=1)
    swings = parts - parts.mean(axis=1, keepdims=True)
    squares = (_QUARTERS_TO_A_DOUBLED_RUN**2 * _shared_square(drifts), 4 * _shared_square(swings))
    size = float(np.sqrt(np.max(squares)))
    return 0.0 if size <= ROUND_OFF * np.abs(parts).max() else size
