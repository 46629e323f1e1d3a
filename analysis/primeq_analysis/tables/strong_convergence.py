"""The table of strong convergence: how far matched paths on neighbouring grids lie apart."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from primeq_analysis.errors import AnalysisError
from primeq_analysis.estimators.convergence import PLAUSIBLE_EXCESS, order_of_changes
from primeq_analysis.estimators.differences import CALM, ONE_SEED, log_ratio_margin, matched
from primeq_analysis.estimators.paths import Gap, gap_between
from primeq_analysis.reader import SweepFiles
from primeq_analysis.tables import standing
from primeq_analysis.tables.groups import grouped_rows, mean_and_margin
from primeq_analysis.tables.matched_paths import Pairs, Sides, reader_of
from primeq_analysis.tables.sequences import (
    GRID_ALONE,
    columns_of_a_level,
    keeps_its_step,
    level_of,
    refinements,
    scheme_order,
    unrefined,
)
from primeq_hpc.time_means import spinup_of

COLUMNS = [
    *("spacing", "seeds", "error", "margin", "correlation", "order", "order_margin", "note"),
    *standing.COLUMNS,
]
_WANTED_MARGIN = 0.2  # of an order


def _of_the_statistics(spacings: Sequence[float], gaps: list[Gap]) -> str:
    """What is said in place of an order, from the last gap or two."""
    said = []
    for name, last in gaps[-1].changes.items():
        margin = f" ± {last.margin:.2g}" * math.isfinite(last.margin)
        changes = [gap.changes[name] for gap in gaps if name in gap.changes]
        order = math.nan
        if len(changes) == 2 and all(each.is_significant for each in changes):
            order = order_of_changes(spacings, changes[0].value / last.value)
        said.append(
            f"their {name} by {last.value:.2g}{margin}" + f" (order {order:.1f})" * (order > 0)
        )
    return (
        "no order: matched paths have parted, as they do when they diverge in chaotic flow or on "
        f"too coarse a grid; the last refinement changes {' and '.join(said)}"
    )


def _order(
    spacings: Sequence[float], coarse: Gap, fine: Gap, own_order: int
) -> tuple[dict[str, Any], str]:
    """The columns of the order over three grids, and what to say of it."""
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
    read: Callable[[Sides, float], Pairs], grids: dict[float, list[Any]], spinup_s: float | None
) -> list[dict[str, Any]]:
    """`grids` has the finished runs at each spacing, from coarse to fine."""
    start = max(spinup_of(runs[0].t_end_s, spinup_s) for runs in grids.values())
    spacings, members, gaps, rows = list(grids), list(grids.values()), [Gap({})], []
    for number, runs in enumerate(members):
        three, notes = slice(max(0, number - 2), number + 1), []
        rows.append(row := level_of(runs) | {"spacing": spacings[number], "seeds": len(runs)})
        if number:
            try:
                gaps.append(gap := gap_between(read(members[number - 1 : number + 1], start)))
                notes += ["steady: the paths differ by round-off only"] * (not gap.squares)
            except AnalysisError as error:
                gaps.append(gap := Gap({}))
                notes.append(str(error))
            square, margin = mean_and_margin(gap.squares.values())
            row |= {"seeds": len(gap.squares), "correlation": gap.correlation}
            row |= {"error": math.sqrt(square), "margin": margin / (2 * math.sqrt(square))}
        if gaps[-1].squares and any(each.has_parted for each in gaps[-2:]):
            notes.append(_of_the_statistics(spacings[three], gaps[-2:]))
        elif gaps[-1].squares and gaps[-2].squares:
            own_order = scheme_order(members[0][0], runs[0])
            columns, note = _order(spacings[three], gaps[-2], gaps[-1], own_order)
            row |= columns
            notes += [note, GRID_ALONE * (bool(columns) and keeps_its_step(rows[three]))]
        elif number == len(members) - 1 < 2:
            notes.append("an order needs three grids")
        row |= {"notes": notes} | standing.standing_of(
            run for each in members[three] for run in each
        )
    return rows


def strong_convergence_table(
    files: SweepFiles,
    runs: pd.DataFrame,
    swept: list[str],
    series: Sequence[str],
    spinup_s: float | None,
) -> pd.DataFrame:
    """A row for each group, sequence, series or field, and grid, from coarse to fine."""
    names, done = unrefined(swept), runs[runs.status == "done"]
    readers = {name: reader_of(files, done, name) for name in series}

    def rows() -> Iterator[dict[str, Any]]:
        for key, members in grouped_rows(done, names):
            for number, (levels, note) in enumerate(refinements(members)):
                for name, read in readers.items():
                    (found := _rows(read, dict(levels), spinup_s))[-1]["notes"].append(note)
                    heading = key | {"sequence": number, "series": name}
                    for row in found:
                        yield heading | row | {"note": "; ".join(filter(None, row["notes"]))}

    heads = [*names, "sequence", "series", *columns_of_a_level(swept)]
    return pd.DataFrame(rows(), columns=[*heads, *COLUMNS])
