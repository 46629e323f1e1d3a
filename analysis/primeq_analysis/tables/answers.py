"""Each set-up's headline quantities on its finest grid, with what is known of their errors."""

import math
from typing import Any

import pandas as pd

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.estimators.differences import difference_between
from primeq_analysis.tables import groups, standing
from primeq_analysis.tables.groups import GRID, MANUFACTURED, first_of_each_seed
from primeq_analysis.tables.multilevel import GridSeeds
from primeq_analysis.tables.quantities import Quantity
from primeq_analysis.vocabulary import Vocabulary
from primeq_hpc.time_means import MARGIN, SERIES_OF_MEAN

_COLUMNS = ["quantity", "value", "error", "error_from", "is_lower_bound", *GRID, "seeds"]
VERIFIED = "verify"
PER_HOUR = "_per_hour"
_RAIN_RATE, _WAVE_DRAG = "ridge_rain_kg_per_m_s", "wave_drag_n_per_m"
_ROUND_OFF_N_PER_M = 1e-9  # air at rest has such a drag
_LEAST_SWING_ALONE = 1e-3  # of the value; a smaller one would pass for an error that is known


def label_and_unit(quantity: str, catalogue: Catalogue) -> tuple[str, str]:
    """Those of a quantity in the table."""
    column = quantity if quantity in catalogue.columns else quantity.removesuffix(PER_HOUR)
    vocabulary, label = Vocabulary(catalogue.units), catalogue.label(column)
    unit = vocabulary.unit(column) + ("" if column == quantity else " an hour")
    return vocabulary.words(column) if label == column else label, unit


def _superseded(runs: pd.DataFrame) -> set[str]:
    """Of the two measures of rain and the two of drag, those that depend more on the set-up.

    Total rain grows with the duration, unless a storm gives that. The drag on the ground grows with
    the domain if its ends differ in height, as those of most transects do.
    """
    known = runs.reindex(columns=[_RAIN_RATE, _WAVE_DRAG, "terrain_file"])
    is_rate = known[_RAIN_RATE].notna().all() and not groups.has_storm(runs).any()
    is_wave = known[_WAVE_DRAG].notna().all() and known.terrain_file.dropna().ne("").any()
    return {
        "rain_total_kg_per_m" if is_rate else _RAIN_RATE,
        "drag_mean_n_per_m" if is_wave else _WAVE_DRAG,
    }


def _headlines(runs: pd.DataFrame, catalogue: Catalogue) -> list[str]:
    # Runs of format version 1 have no headline quantities, only the last state's.
    names = catalogue.used_for("headline", runs.columns)
    names = names or [name for name in ("drag_n_per_m", "rain_mean_mm") if name in runs]
    names = [name for name in names if name not in _superseded(runs)]
    least = {name: _ROUND_OFF_N_PER_M * (catalogue.units.get(name) == "N/m") for name in names}
    return [name for name in names if runs[name].abs().max() > least[name]]


def _margin_in_time(runs: list[Any], quantity: str) -> float:
    """That of the runs' time means together; NaN if they lack the series to tell."""
    storm = getattr(runs[0], "storm_file", None)
    if quantity not in SERIES_OF_MEAN or (isinstance(storm, str) and storm):
        return 0.0
    return math.hypot(*(getattr(run, quantity + MARGIN, math.nan) for run in runs)) / len(runs)


def _answer(grids: list[list[Any]], quantity: str, verified: dict[Any, Any]) -> dict[str, Any]:
    """`grids` has the distinct runs of each, from coarse to fine."""
    finest = grids[-1]
    values = {run.run_id: getattr(run, quantity) for runs in grids for run in runs}
    found = Quantity(quantity, {run: each for run, each in values.items() if math.isfinite(each)})
    value, margin = groups.mean_and_margin(getattr(run, quantity) for run in finest)
    if math.isfinite(margin) and len(finest) < max(map(len, grids)):  # multilevel sampling
        mean = GridSeeds(found, grids).mean
        value, margin = (mean.value, mean.margin) if mean.margin < margin else (value, margin)
    errors = {}
    if len(grids) > 1 and (coarse := found.by_seed(grids[-2])) and (fine := found.by_seed(finest)):
        same_grid = all(getattr(finest[0], name) == getattr(grids[-2][0], name) for name in GRID)
        errors["step" if same_grid else "grid"] = abs(difference_between(fine, coarse).value)
    errors["seeds"] = margin
    errors = {source: size / abs(value) for source, size in errors.items() if value and size >= 0}
    swing = _margin_in_time(finest, quantity)
    is_the_only_error = not errors and swing > _LEAST_SWING_ALONE * abs(value) > 0
    if is_the_only_error or (errors and swing > errors.get("seeds", 0.0) * abs(value)):
        errors.pop("seeds", None)  # both measure the same chance, and the larger counts
        errors["unsteadiness"] = swing / abs(value)
    error = math.hypot(*errors.values()) if errors else math.nan
    budgets = (verified.get((run.run_id, quantity.removesuffix(PER_HOUR)), -1) for run in finest)
    if totals := [total for total in budgets if total >= 0]:
        error = max(*totals, errors.get("seeds", 0.0), errors.get("unsteadiness", 0.0))
    return {
        "quantity": quantity,
        "value": value,
        "error": error,
        "error_from": VERIFIED if totals else " and ".join(errors),
        # A run that lacks the series may be far from steady, and one on a single grid unresolved.
        "is_lower_bound": (math.isnan(swing) or is_the_only_error) and not totals,
        **{name: getattr(finest[0], name) for name in GRID},
        "seeds": len(finest),
        **standing.standing_of(finest),
    }


def answers_table(
    runs: pd.DataFrame, swept: list[str], budget: pd.DataFrame, catalogue: Catalogue
) -> pd.DataFrame:
    """A row for each set-up and quantity. `error` is relative, and NaN where none was measured."""
    runs = runs[(runs.status == "done") & ~runs.case.isin(MANUFACTURED)]
    verified = {(row.run_id, row.quantity): row.total for row in budget.itertuples()}
    names, quantities, rows = groups.physical(swept), _headlines(runs, catalogue), []
    if runs.t_end_s.nunique() > 1:  # as it is when the duration follows the wind
        for name in catalogue.used_for("accumulated", quantities):
            quantities[quantities.index(name)] = rate = name + PER_HOUR
            runs = runs.assign(**{rate: runs[name] * 3600 / runs.t_end_s})
    for key, members in groups.grouped_rows(runs, names):
        grids = [list(first_of_each_seed(each).values()) for each in groups.by_grid(members)]
        rows += [key | _answer(grids, quantity, verified) for quantity in quantities]
    return pd.DataFrame(rows, columns=[*names, *_COLUMNS, *standing.COLUMNS]).dropna(subset="value")
