"""An ensemble's rows in the tables of its distribution: moments, densities, extremes and cycles."""

from typing import Any

import numpy as np

from primeq_analysis.errors import AnalysisError
from primeq_analysis.estimators.cycles import phase_means
from primeq_analysis.estimators.extremes import pooled_levels
from primeq_analysis.estimators.gaussianity import pooled_normality
from primeq_analysis.estimators.moments import NAMES, pooled_moments
from primeq_analysis.tables.gate import IN_ONE_BURST, Ensemble, Rows

MOMENT_COLUMNS = [
    *(name + end for name in NAMES for end in ("", "_low", "_high")),
    *("correlation_time_s", "effective_samples"),
]
NORMALITY_COLUMNS = [*MOMENT_COLUMNS[6:12], "statistic", "p_value"]
DENSITY_COLUMNS = ["standard_score", "density"]
EXTREME_COLUMNS = ["return_period_s", "level", "low", "high"]
# Those that are in the unit of their series.
IN_THE_SERIES_UNIT = [*MOMENT_COLUMNS[:6], *EXTREME_COLUMNS[1:]]
_BIN_EDGES = np.linspace(-8, 8, 65)


def moment_rows(ensemble: Ensemble) -> Rows:
    """Pooled over the runs. A record that drifts or is too short gets a note, and no numbers."""
    if ensemble.doubt:
        return [{"note": ensemble.doubt}]
    record, row = ensemble.record, dict[str, Any]()
    found = pooled_moments(ensemble.standardised(), record)
    is_known = np.isfinite(found).all(axis=0)
    for end, (mean, std, *shape) in zip(("", "_low", "_high"), found, strict=True):
        mean = np.clip(ensemble.mean + ensemble.std * mean, *ensemble.bounds)
        values = np.where(is_known, (mean, ensemble.std * std, *shape), np.nan)
        row |= {moment + end: value for moment, value in zip(NAMES, values, strict=True)}
    row["note"] = None if is_known.all() else IN_ONE_BURST
    seconds = record.correlation_time * ensemble.dt
    return [row | {"correlation_time_s": seconds, "effective_samples": record.effective_samples}]


def normality_rows(ensemble: Ensemble) -> Rows:
    """The test, pooled over the runs. A trend or a short record has a skewness of its own."""
    if ensemble.doubt:
        return [{"note": ensemble.doubt}]
    test = pooled_normality(ensemble.standardised(), ensemble.record)
    values = [test.skewness, *test.skewness_interval]
    values += [test.excess_kurtosis, *test.excess_kurtosis_interval, test.statistic, test.p_value]
    row = dict(zip(NORMALITY_COLUMNS, values, strict=True))
    return [row] if np.isfinite(values).all() else [{"note": IN_ONE_BURST}]


def density_rows(ensemble: Ensemble) -> Rows:
    """The pooled histogram of standard scores."""
    shares = [np.histogram(z, _BIN_EDGES)[0] / len(z) for z in ensemble.standardised()]
    centres, doubt = (_BIN_EDGES[1:] + _BIN_EDGES[:-1]) / 2, ensemble.doubt
    for score, density in zip(centres, np.mean(shares, axis=0) / np.diff(_BIN_EDGES), strict=True):
        yield {"standard_score": score, "density": density, "note": doubt}


def extreme_rows(ensemble: Ensemble, periods_s: list[float]) -> Rows:
    """A row for each period, from the peaks of all the runs."""
    if not (doubt := ensemble.doubt):
        try:
            return pooled_levels(ensemble.series(), ensemble.record, ensemble.dt, periods_s)
        except AnalysisError as error:
            doubt = error.caution
    return [{"return_period_s": period, "note": doubt} for period in periods_s]


def cycle_rows(ensemble: Ensemble, period_s: float) -> Rows:
    """A row for each phase. A drift is no bar to it, since a long cycle looks like one."""
    times = ensemble.times[ensemble.first :]
    try:
        for row in phase_means(ensemble.series(), times, ensemble.record, period_s):
            limits = row.keys() & {"low", "high"}
            yield row | {end: np.clip(row[end], *ensemble.bounds) for end in limits}
    except AnalysisError as error:
        yield {"note": error.caution}
