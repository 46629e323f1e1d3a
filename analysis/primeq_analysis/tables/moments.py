"""An ensemble's rows in the tables of moments, of extremes and of a cycle."""

from typing import Any

import numpy as np

from primeq_analysis.errors import AnalysisError
from primeq_analysis.estimators.cycles import phase_means
from primeq_analysis.estimators.extremes import pooled_levels
from primeq_analysis.estimators.moments import NAMES, pooled_moments
from primeq_analysis.tables.gate import IN_ONE_BURST, Ensemble, Rows

MOMENT_COLUMNS = [
    *(name + end for name in NAMES for end in ("", "_low", "_high")),
    *("correlation_time_s", "effective_samples"),
]
EXTREME_COLUMNS = ["return_period_s", "level", "low", "high"]
UNITS = {"correlation_time_s": "s", "return_period_s": "s", "phase_s": "s", "compared_until_s": "s"}
# Those that are in the unit of their series.
IN_THE_SERIES_UNIT = [*MOMENT_COLUMNS[:6], *EXTREME_COLUMNS[1:]]


def moment_rows(ensemble: Ensemble) -> Rows:
    """Pooled over the runs. A record that drifts or is too short gets a note, and no numbers."""
    if ensemble.doubt:
        yield {"note": ensemble.doubt}
        return
    record, row = ensemble.record, dict[str, Any]()
    found = pooled_moments(ensemble.standardised(), record)
    is_known = np.isfinite(found).all(axis=0)
    for end, (mean, std, *shape) in zip(("", "_low", "_high"), found, strict=True):
        mean = np.clip(ensemble.mean + ensemble.std * mean, *ensemble.bounds)
        values = np.where(is_known, (mean, ensemble.std * std, *shape), np.nan)
        row |= {moment + end: value for moment, value in zip(NAMES, values, strict=True)}
    row["note"] = None if is_known.all() else IN_ONE_BURST
    seconds = record.correlation_time * ensemble.dt
    yield row | {"correlation_time_s": seconds, "effective_samples": record.effective_samples}


def extreme_rows(ensemble: Ensemble, periods_s: list[float]) -> Rows:
    """A row for each period, from the peaks of all the runs."""
    if not (doubt := ensemble.doubt):
        try:
            yield from pooled_levels(ensemble.series(), ensemble.record, ensemble.dt, periods_s)
            return
        except AnalysisError as error:
            doubt = error.caution
    yield from ({"return_period_s": period, "note": doubt} for period in periods_s)


def cycle_rows(ensemble: Ensemble, period_s: float) -> Rows:
    """A row for each phase. A drift is no bar to it, since a long cycle looks like one."""
    times = ensemble.times[ensemble.first :]
    try:
        for row in phase_means(ensemble.series(), times, ensemble.record, period_s):
            limits = {
                end: np.clip(row[end], *ensemble.bounds) for end in row.keys() & {"low", "high"}
            }
            yield row | limits
    except AnalysisError as error:
        yield {"note": error.caution}
