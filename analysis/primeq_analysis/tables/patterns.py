"""The tables of travelling patterns, and of flat ground against the mountain."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from primeq_analysis.errors import AnalysisError
from primeq_analysis.estimators.differences import holm_corrected
from primeq_analysis.estimators.waves import LEAST_COLUMNS, Pattern, pattern_of
from primeq_analysis.tables import standing
from primeq_analysis.tables.gate import Ensemble, Rows
from primeq_analysis.tables.groups import grouped, mean_and_margin
from primeq_analysis.vocabulary import HEIGHTS
from primeq_hpc.formats.cautions import Caution

# A level is fit to analyse if the series of its norm is.
LEVEL_OF_NORM = {"T_level_norm": "T_level", "u_level_norm": "u_level"}
LEVELS = tuple(LEVEL_OF_NORM.values())
PATTERN_COLUMNS = ["direction", *(m + end for m in Pattern._fields for end in ("", "_margin"))]
_COMPARED = ["measure", "pairs", "flat", "mountain", "difference", "margin", "p_value"]
PAIR_COLUMNS = ["series", *_COMPARED, *standing.COLUMNS]

# Each run is measured once, however many tables ask, since that means reading its fields.
Measured = dict[tuple[Any, ...], Pattern]


def pattern_rows(ensemble: Ensemble, measured: Measured, x_m: tuple[float, float] | None) -> Rows:
    """The means over the runs, with 95% margins. Leaves out the runs that it cannot measure."""
    level = LEVEL_OF_NORM[ensemble.name]

    def pattern_in(run_id: str) -> Pattern:
        run = ensemble.runs[run_id]
        west, east = x_m or (run.noise_west_m, run.noise_east_m)
        if (key := (run_id, level, ensemble.first, west, east)) not in measured:
            x, field = ensemble.files.arrays(run_id, "x", level)
            inside = (x >= west) & (x <= east)
            if inside.sum() < LEAST_COLUMNS:
                span = f"from {west:g} to {east:g} m"
                raise AnalysisError(Caution("too coarse", f"under {LEAST_COLUMNS} cells {span}"))
            after_spinup = field[ensemble.first :, inside]
            measured[key] = pattern_of(after_spinup, np.diff(x).mean(), ensemble.dt)
        return measured[key]

    if not (found := ensemble.measure_each(pattern_in)):
        return [{}]
    row: dict[str, Any] = {}
    for measure, values in zip(Pattern._fields, np.transpose(found), strict=True):
        row[measure], row[f"{measure}_margin"] = mean_and_margin(values)
    # Two independent measures must agree, and over several seeds be more than chance.
    speed, share = row["phase_speed_ms"], row["eastward_share"] - 0.5
    clear = speed * share > 0 and abs(share) > np.fmax(0.05, row["eastward_share_margin"])
    heading = "east" if speed > 0 else "west"
    return [row | {"direction": heading if clear else "unclear"}]


def _compared(pairs: pd.DataFrame, measure: str) -> dict[str, Any]:
    flat, mountain = pairs[[f"{measure}_flat", measure]].dropna().to_numpy().T
    difference, margin = mean_and_margin(mountain - flat)
    means = mean_and_margin(flat)[0], mean_and_margin(mountain)[0]
    p_value = stats.ttest_rel(mountain, flat).pvalue if margin > 0 else np.nan
    values = measure, len(flat), *means, difference, margin, p_value
    return dict(zip(_COMPARED, values, strict=True))


def matched_pairs(per_run: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Each mountain less flat ground, seed by seed. `names` are the swept parameters."""
    heights = [name for name in names if name in HEIGHTS]
    others = [name for name in names if name not in HEIGHTS]
    rows = []
    per_run.attrs = {}  # pandas would copy them at every step
    measured = per_run.assign(is_flat=per_run[heights].eq(0).any(axis=1))[per_run.runs > 0]
    has_flat = measured.groupby([*others, "series"], dropna=False).is_flat.transform("any")
    for key, runs in grouped(measured[has_flat.astype(bool)], [*others, "series"]):
        flat = runs[runs.is_flat].drop_duplicates("seed")
        for height, mountain in grouped(runs[~runs.is_flat], heights):
            pairs = flat.merge(mountain, on="seed", suffixes=("_flat", ""))
            if len(pairs):
                used = [side[side.seed.isin(pairs.seed)] for side in (flat, mountain)]
                heading = key | height | standing.standing_of(pd.concat(used).itertuples())
                rows += [heading | _compared(pairs, measure) for measure in Pattern._fields]
    table = pd.DataFrame(rows, columns=[*names, *PAIR_COLUMNS])
    return table.assign(p_value=holm_corrected(table.p_value))
