"""The run table's time means and margins, where the stored ones will not do."""

import math

import pandas as pd

from primeq_analysis.errors import AnalysisError
from primeq_analysis.reader import SweepFiles
from primeq_hpc.time_means import (
    COSINES,
    MARGIN,
    SERIES_OF_MEAN,
    after_spinup,
    margin_of,
    spinup_of,
)

_DRAG, _RATIO = "drag_mean_n_per_m", "drag_ratio"


def _from_the_series(
    files: SweepFiles, runs: pd.DataFrame, column: str, spinup_s: float | None
) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    name, found = SERIES_OF_MEAN[column], []
    for end, run in zip(runs.t_end_s, files.series(runs.run_id, "series_time", name), strict=True):
        values = after_spinup(run["series_time"], run[name], spinup_of(end, spinup_s))
        found.append((values.mean() if len(values) else math.nan, margin_of(values)))
    both = pd.DataFrame(found, runs.index, ["mean", "margin"], float)
    storms = runs.reindex(columns=["storm_file"]).storm_file
    return both["mean"], both["margin"].where(storms.isna() | (storms == ""))


def set_spinup(files: SweepFiles, spinup_s: float | None) -> None:
    """Take the means after this spin-up. With None they stay, and older runs gain their margins."""
    if spinup_s is not None and not 0 <= spinup_s < math.inf:
        raise AnalysisError(f"spinup_s must be 0 or more seconds, not {spinup_s}")
    files.spinup_s, table, described = spinup_s, files.table.copy(), files.catalogue.columns
    of_linear_theory = table[_DRAG] / table[_RATIO] if _RATIO in table else None
    may_have = table.t_end_s > 2 * COSINES * table.series_every_s * (1 - 1e-9)
    with files.held_open():
        for column in filter(table.__contains__, SERIES_OF_MEAN):
            margins = table.get(column + MARGIN, table[column] * math.nan)
            is_due = table[column].notna() & (margins.isna() & may_have | (spinup_s is not None))
            means, found = _from_the_series(files, table[is_due], column, spinup_s)
            table[column + MARGIN] = margins.mask(is_due, found)
            if spinup_s is not None:
                table[column] = table[column].mask(is_due, means)
            about = {"units": described[column]["units"], "long_name": f"95% margin of {column}"}
            described.setdefault(column + MARGIN, about | {"uses": ["listed"]})
    if of_linear_theory is not None:
        table[_RATIO + MARGIN] = table[_DRAG + MARGIN] / of_linear_theory.abs()
        if spinup_s is not None:
            table[_RATIO] = table[_DRAG] / of_linear_theory
    files.table = table
