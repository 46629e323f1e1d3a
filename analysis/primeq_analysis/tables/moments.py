"""An ensemble's rows in the tables of moments and of extremes."""

from typing import Any

from primeq_analysis.errors import AnalysisError
from primeq_analysis.estimators.extremes import pooled_levels
from primeq_analysis.estimators.moments import NAMES, pooled_moments
from primeq_analysis.tables.gate import Ensemble, Rows

MOMENT_COLUMNS = [
    *(name + end for name in NAMES for end in ("", "_low", "_high")),
    *("correlation_time_s", "effective_samples"),
]
EXTREME_COLUMNS = ["return_period_s", "level", "low", "high"]
UNITS = {"correlation_time_s": "s", "return_period_s": "s"}
# Those that are in the unit of their series.
IN_THE_SERIES_UNIT = [*MOMENT_COLUMNS[:6], *EXTREME_COLUMNS[1:]]


def moment_rows(ensemble: Ensemble) -> Rows:
    """Pooled over the runs. A record that drifts or is too short gets a note, and no numbers."""
    if ensemble.doubt:
        yield {"note": ensemble.doubt}
        return
    record, row = ensemble.record, dict[str, Any]()
    found = pooled_moments(ensemble.standardised(), record)
    for end, (mean, std, *shape) in zip(("", "_low", "_high"), found, strict=True):
        values = (ensemble.mean + ensemble.std * mean, ensemble.std * std, *shape)
        row |= {moment + end: value for moment, value in zip(NAMES, values, strict=True)}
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
