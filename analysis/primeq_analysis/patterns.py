"""The tables of travelling patterns, and of flat ground against the mountain."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from primeq_analysis.ensembles import Ensemble
from primeq_analysis.errors import AnalysisError
from primeq_analysis.groups import grouped, mean_and_margin
from primeq_analysis.tables import Rows
from primeq_analysis.waves import LEAST_COLUMNS, Pattern, pattern_of

LEVELS = ("T_level", "u_level")
HEIGHTS = ("mountain_height_hpa", "mountain_height_m", "terrain_scale")
PATTERN_COLUMNS = ["direction", *(m + end for m in Pattern._fields for end in ("", "_margin"))]
PAIR_COLUMNS = ["series", "measure", "pairs", "flat", "mountain", "difference", "margin", "p_value"]


def _measure(
    ensemble: Ensemble, run_id: str, name: str, x_m: tuple[float, float] | None
) -> Pattern:
    x, field = ensemble.files.arrays(run_id, "x", name)
    run = ensemble.runs[run_id]
    west, east = x_m or (run.noise_west_m, run.noise_east_m)
    if (inside := (x >= west) & (x <= east)).sum() < LEAST_COLUMNS:
        raise AnalysisError(f"too coarse: under {LEAST_COLUMNS} cells from {west:g} to {east:g} m")
    return pattern_of(field[ensemble.first :, inside], np.diff(x).mean(), ensemble.dt)


def pattern_rows(ensemble: Ensemble, series: str, x_m: tuple[float, float] | None) -> Rows:
    """The means over the runs, with 95% margins. Leaves out the runs that it cannot measure."""
    name, found = series.removesuffix("_norm"), []
    for run_id in list(ensemble.runs):
        try:
            found.append(_measure(ensemble, run_id, name, x_m))
        except AnalysisError as error:
            del ensemble.runs[run_id]
            ensemble.left_out[run_id] = str(error)
    row: dict[str, Any] = {}
    for measure, values in zip(Pattern._fields, zip(*found, strict=True), strict=False):
        row[measure], row[f"{measure}_margin"] = mean_and_margin(values)
    if found:
        # Two independent measures must agree, and over several seeds be more than chance.
        speed, share = row["phase_speed_ms"], row["eastward_share"] - 0.5
        clear = speed * share > 0 and abs(share) > np.fmax(0.05, row["eastward_share_margin"])
        row["direction"] = ("east" if speed > 0 else "west") if clear else "unclear"
    yield row


def matched_pairs(per_run: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Each mountain less flat ground, seed by seed. `names` are the swept parameters."""
    heights = [name for name in names if name in HEIGHTS]
    others = [name for name in names if name not in HEIGHTS]
    rows = []
    for key, runs in grouped(per_run[per_run.runs > 0], [*others, "series"]):
        is_flat = runs[heights].eq(0).any(axis=1)
        flat = runs[is_flat].drop_duplicates("seed")
        for height, mountain in grouped(runs[~is_flat], heights):
            pairs = flat.merge(mountain, on="seed", suffixes=("_flat", ""))
            for measure in Pattern._fields if len(pairs) else ():
                before, after = pairs[[f"{measure}_flat", measure]].dropna().to_numpy().T
                difference, margin = mean_and_margin(after - before)
                rows.append(
                    {**key, **height, "measure": measure, "pairs": len(before)}
                    | {"flat": mean_and_margin(before)[0], "mountain": mean_and_margin(after)[0]}
                    | {"difference": difference, "margin": margin}
                    | {"p_value": stats.ttest_rel(after, before).pvalue if margin > 0 else np.nan}
                )
    return pd.DataFrame(rows, columns=[*names, *PAIR_COLUMNS])
