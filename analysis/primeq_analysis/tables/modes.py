"""An ensemble's rows in the tables of optimal growth and of oscillating pairs."""

from collections.abc import Callable
from itertools import islice

from primeq_analysis.errors import AnalysisError, Array
from primeq_analysis.estimators.growth import pooled_growth
from primeq_analysis.estimators.oscillations import pooled_oscillations
from primeq_analysis.tables.gate import Ensemble, Rows
from primeq_analysis.tables.patterns import LEVEL_OF_NORM

MOST_GROUPS, MOST_RUNS = 12, 16
# An EOF that is hardly excited is fitted as the cause of whatever it precedes, with absurd growth.
EOFS, EOF_SHARE = 10, 0.99
_LONGEST_WINDOW, _WINDOWS_IN_A_RUN = 100, 8

DRAWN = "drawn"  # a column of what the figure needs, which is neither shown nor saved
GROWTH_COLUMNS = ["growth", "growth_low", "growth_high", "time_s", "lag_change", DRAWN]
PAIR_COLUMNS = ["significant", "period_s", "variance_share", "p_value", "window_s", DRAWN]

# Takes x, each run's level on (time, x), and the time between samples.
Analysis = Callable[[Array, list[Array], float], Rows]


def growth_rows(x: Array, levels: list[Array], dt: float) -> Rows:
    """One row, for the leading EOFs of the level."""
    fit = pooled_growth(levels, dt, EOFS, EOF_SHARE)
    values = (fit.growth, *fit.growth_interval, fit.time_s, fit.lag_change, (x, fit))
    yield dict(zip(GROWTH_COLUMNS, values, strict=True)) | {"note": fit.note}


def pair_rows(x: Array, levels: list[Array], dt: float) -> Rows:
    """A row for each significant pair; or else one that says there is none."""
    window_s = dt * min(_LONGEST_WINDOW, len(levels[0]) // _WINDOWS_IN_A_RUN)
    found = pooled_oscillations(levels, dt, window_s)
    common = {"significant": not found.pairs.empty, "window_s": window_s, DRAWN: found}
    if found.pairs.empty and found.excess.max() > found.threshold:
        common["note"] = "the power exceeds red noise in a broad band, with no one period"
    pairs = found.pairs.rename(columns={"period": "period_s"})
    for pair in pairs.to_dict("records") or [{}]:
        yield common | {str(name): value for name, value in pair.items()}


def rows_of_level(ensemble: Ensemble, analysis: Analysis) -> Rows:
    """Those of T_level or u_level. What cannot be analysed gets a note, and no numbers."""
    if ensemble.trend:
        return [{}]
    ensemble.runs = dict(islice(ensemble.runs.items(), MOST_RUNS))
    name = LEVEL_OF_NORM[ensemble.name]
    read = ensemble.measure_each(lambda run_id: ensemble.files.arrays(run_id, "x", name))
    levels = [level[ensemble.first :] for _, level in read]
    try:
        return list(analysis(read[0][0], levels, ensemble.dt)) if read else [{}]
    except AnalysisError as error:
        return [{"note": error.caution}]
