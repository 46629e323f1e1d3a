"""The table of strong convergence: how far matched paths on neighbouring grids lie apart."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from primeq_analysis.errors import ROUND_OFF, Array
from primeq_analysis.estimators.convergence import PLAUSIBLE_EXCESS, order_of_changes
from primeq_analysis.estimators.differences import CALM, ONE_SEED, log_ratio_margin, matched
from primeq_analysis.reader import SweepFiles
from primeq_analysis.tables import standing
from primeq_analysis.tables.gate import Ensemble, admitted
from primeq_analysis.tables.groups import GRID, grouped_rows, is_noisy, mean_and_margin
from primeq_analysis.tables.sequences import refinements, scheme_order, unrefined
from primeq_hpc.time_means import spinup_of

COLUMNS = [
    *("sequence", "series", *GRID, "dt_s", "spacing", "seeds", "error", "margin", "correlation"),
    *("order", "order_margin", "note", *standing.COLUMNS),
]
_LEAST_SAMPLES = 8
_PARTED_BELOW = 0.3  # the correlation of matched paths
_WANTED_MARGIN = 0.2  # of an order


class _Gap(NamedTuple):
    """Between the paths of two grids. With no `squares`, `note` says why."""

    squares: dict[int, float]  # each seed's mean squared difference
    correlation: float = math.nan
    note: str = ""


def _paths(ensemble: Ensemble) -> dict[int, Array]:
    """The first series of each seed."""
    paths: dict[int, Array] = {}
    for run, values in zip(ensemble.runs.values(), ensemble.series(), strict=True):
        paths.setdefault(run.seed if is_noisy(run) else CALM, values)
    return paths


def _correlation(pairs: Array) -> float:
    """Of the fluctuations on (grid, seed, time): about the seeds' mean, or one seed's own mean."""
    coarse, fine = pairs - pairs.mean(axis=1 if pairs.shape[1] > 1 else 2, keepdims=True)
    size = math.sqrt(np.mean(coarse**2) * np.mean(fine**2))
    is_noise = size > (ROUND_OFF * np.abs(pairs).max()) ** 2
    return float(np.mean(coarse * fine) / size) if is_noise else math.nan


def _gap(coarse: Ensemble, fine: Ensemble) -> _Gap:
    if not (coarse.runs and fine.runs):
        return _Gap({}, note=str((coarse if fine.runs else fine).doubt))
    # Sampling may follow the step, so only the times that both have are compared.
    end = max(coarse.times[-1], 1e-9)
    ticks = [np.round(each.times[each.first :] / end * 1e9) for each in (coarse, fine)]
    _, here, there = np.intersect1d(ticks[0], ticks[1], return_indices=True)
    if len(here) < _LEAST_SAMPLES:
        return _Gap(
            {},
            note=f"too short: the grids share {len(here)} samples after the spin-up, and "
            f"{_LEAST_SAMPLES} are needed; give them one, shorter series_every_s",
        )
    paths, fine_paths = _paths(coarse), _paths(fine)
    if not (shared := sorted(paths.keys() & fine_paths.keys())):
        return _Gap({}, note="no seed was run on both grids")
    pairs = {seed: np.array([paths[seed][here], fine_paths[seed][there]]) for seed in shared}
    stacked = np.stack(list(pairs.values()), axis=1)
    squares = np.mean(np.diff(stacked, axis=0)[0] ** 2, axis=1)
    if math.sqrt(squares.max()) <= ROUND_OFF * np.abs(stacked).max():
        return _Gap({}, note="steady: the paths differ by round-off only")
    correlation = _correlation(stacked) if CALM not in paths else math.nan
    return _Gap(dict(zip(pairs, squares, strict=True)), correlation)


def _order(
    spacings: Sequence[float], coarse: _Gap, fine: _Gap, own_order: int
) -> tuple[dict[str, Any], str]:
    """The columns of the order over three grids, and what to say of it."""
    if any(gap.correlation < _PARTED_BELOW for gap in (coarse, fine)):
        return (
            {},
            "no order: matched paths have parted, as in chaotic flow or on too coarse a grid",
        )
    before, after = matched(coarse.squares, fine.squares)
    if not len(before):
        return {}, "no seed was run on all three grids"
    order = order_of_changes(spacings, math.sqrt(before.mean() / after.mean()))
    if math.isnan(order):
        return {}, "no order: the error does not fall"
    margin = log_ratio_margin(before, after) / math.log(spacings[0] / spacings[2])
    note = ""
    if order > own_order + PLAUSIBLE_EXCESS:
        note = f"the order is implausible for a scheme of order {own_order}; add a finer grid"
    elif margin > _WANTED_MARGIN:
        needed = math.ceil(len(before) * (margin / _WANTED_MARGIN) ** 2)
        note = f"an order within {_WANTED_MARGIN} needs up to {needed:,} seeds"
    elif len(before) == 1 and CALM not in fine.squares:
        note = ONE_SEED
    return {"order": order, "order_margin": margin}, note


def _rows(
    files: SweepFiles, grids: dict[float, list[Any]], name: str, spinup_s: float | None, said: str
) -> Iterator[dict[str, Any]]:
    """`grids` has the finished runs at each spacing, from coarse to fine."""
    start = max(spinup_of(runs[0].t_end_s, spinup_s) for runs in grids.values())
    spacings, members, gaps = list(grids), list(grids.values()), [_Gap({})]
    ensembles = [admitted(files, runs, name, start) for runs in members]
    for number, runs in enumerate(members):
        row = {column: getattr(runs[0], column) for column in (*GRID, "dt_s")}
        row |= {"series": name, "spacing": spacings[number], "seeds": len(runs)}
        notes = [said if number == len(members) - 1 else ""]
        if number:
            gaps.append(gap := _gap(*ensembles[number - 1 : number + 1]))
            square, margin = mean_and_margin(gap.squares.values())
            row |= {"seeds": len(gap.squares), "correlation": gap.correlation}
            row |= {"error": math.sqrt(square), "margin": margin / (2 * math.sqrt(square))}
            notes.append(gap.note)
        if gaps[-1].squares and gaps[-2].squares:
            own_order = scheme_order(members[0][0], runs[0])
            columns, note = _order(spacings[number - 2 : number + 1], gaps[-2], gap, own_order)
            row, notes = row | columns, [note, *notes]
        elif number == len(members) - 1 < 2:
            notes.append("an order needs three grids")
        used = (run for each in members[max(0, number - 2) : number + 1] for run in each)
        yield row | {"note": "; ".join(filter(None, notes))} | standing.standing_of(used)


def strong_convergence_table(
    files: SweepFiles,
    runs: pd.DataFrame,
    swept: list[str],
    series: Sequence[str],
    spinup_s: float | None,
) -> pd.DataFrame:
    """A row for each group, sequence, series and grid, from coarse to fine."""
    names, rows = unrefined(swept), []
    done = runs.assign(dt_s=runs.get("dt_s", np.nan))[runs.status == "done"]
    for key, members in grouped_rows(done, names):
        for number, (levels, note) in enumerate(refinements(members)):
            for name in series:
                found = _rows(files, dict(levels), name, spinup_s, note)
                rows += [key | {"sequence": number} | row for row in found]
    return pd.DataFrame(rows, columns=[*names, *COLUMNS])
