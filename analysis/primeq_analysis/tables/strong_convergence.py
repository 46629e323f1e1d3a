"""The table of strong convergence: how far matched paths on neighbouring grids lie apart."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from primeq_analysis.errors import AnalysisError
from primeq_analysis.estimators.convergence import PLAUSIBLE_EXCESS, order_of_changes
from primeq_analysis.estimators.differences import CALM, ONE_SEED, log_ratio_margin, matched
from primeq_analysis.estimators.margins import seeds_to_narrow
from primeq_analysis.estimators.paths import Gap, gap_between
from primeq_analysis.reader import SweepFiles
from primeq_analysis.tables import sequences, standing
from primeq_analysis.tables.gate import Rows
from primeq_analysis.tables.groups import mean_and_margin
from primeq_analysis.tables.matched_paths import Reader, Span, reader_of
from primeq_analysis.tables.sequences import GRID_ALONE, keeps_its_step, level_of, scheme_order
from primeq_hpc.time_means import spinup_of

_COLUMNS = ["compared_until_s", "error", "margin", "correlation", "order", "order_margin"]
_WANTED_MARGIN = 0.2  # of an order
# Paths are drifting apart if their correlation is under this, and their difference has so grown.
_DRIFTING_BELOW, _LEAST_GROWTH = 0.9, 2.0
_EARLY = (1 / 8, 1 / 4)  # of the run
_PARTED = "matched paths have parted, as they do when they diverge in chaotic flow"


def _of_the_statistics(spacings: Sequence[float], gaps: list[Gap]) -> str:
    """How the statistics of the paths converge, from the last gap or two."""
    said = []
    for name, last in gaps[-1].changes.items():
        margin = f" ± {last.margin:.2g}" * math.isfinite(last.margin)
        changes = [gap.changes[name] for gap in gaps if name in gap.changes]
        order = math.nan
        if len(changes) == 2 and all(each.is_significant for each in changes):
            order = order_of_changes(spacings, changes[0].value / last.value)
        of_order = f" (order {order:.1f})" * (order > 0)
        said.append(f"their {name} by {last.value:.2g}{margin}{of_order}")
    return f"the last refinement changes {' and '.join(said)}"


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
        needed = seeds_to_narrow(len(before), margin, _WANTED_MARGIN)
        note = f"an order within {_WANTED_MARGIN} needs about {needed:,} seeds"
    elif len(before) == 1 and CALM not in fine.squares:
        note = ONE_SEED
    return {"order": order, "order_margin": margin}, note


def _gaps(read: Reader, members: list[list[Any]], span: Span) -> Iterator[Gap]:
    """That of each grid from the one before."""
    yield Gap({})
    for sides in pairwise(members):
        try:
            yield gap_between(read(list(sides), span))
        except AnalysisError as error:
            yield Gap({}, note=str(error))


def _before_diverging(read: Reader, members: list[list[Any]], late: Sequence[Gap]) -> list[Gap]:
    """The gaps early in the runs, if an unstable flow has amplified them since; or else none."""
    if not any(gap.is_looser_than(_DRIFTING_BELOW) for gap in late):
        return []
    start, end = (share * members[0][0].t_end_s for share in _EARLY)
    early = list(_gaps(read, members, (start, end)))
    is_sound = all(gap.squares and not gap.has_parted for gap in early[1:])
    return early if is_sound and late[-1].error > _LEAST_GROWTH * early[-1].error else []


def _rows(read: Reader, sequence: sequences.Sequence, spinup_s: float | None) -> Rows:
    spacings, members, rows = list(sequence.grids), list(sequence.grids.values()), []
    until_s = members[0][0].t_end_s
    late = list(_gaps(read, members, (spinup_of(until_s, spinup_s), until_s)))
    if early := _before_diverging(read, members, late):
        until_s *= _EARLY[1]
    for number, (runs, gap) in enumerate(zip(members, gaps := early or late, strict=True)):
        three, two = (slice(max(0, number - back), number + 1) for back in (2, 1))
        square, margin = mean_and_margin(gap.squares.values())
        row = level_of(runs) | {"spacing": spacings[number], "compared_until_s": until_s}
        row |= {"seeds": len(gap.squares if number else runs), "correlation": gap.correlation}
        rows.append(row := row | {"error": gap.error, "margin": margin / (2 * math.sqrt(square))})
        notes, statistics = [late[number].note], _of_the_statistics(spacings[three], late[two])
        if early and number:
            notes.append(
                f"this holds up to {until_s:g} s; the paths then diverge, as they do in chaotic "
                f"flow, and after the spin-up {statistics}"
            )
        if gap.squares and any(each.has_parted for each in gaps[two]):
            notes.append(f"no order: {_PARTED} or on too coarse a grid; {statistics}")
        elif gap.squares and gaps[number - 1].squares:
            own_order = scheme_order(members[0][0], runs[0])
            columns, note = _order(spacings[three], gaps[number - 1], gap, own_order)
            row |= columns
            notes += [note, GRID_ALONE * (bool(columns) and keeps_its_step(rows[three]))]
        elif number == len(members) - 1 < 2:
            notes.append("an order needs three grids")
        if number == len(members) - 1:
            notes.append(sequence.note)
        row |= standing.standing_of(run for each in members[three] for run in each)
        yield sequence.heading | row | {"note": "; ".join(filter(None, notes))}


def strong_convergence_table(
    files: SweepFiles, runs: pd.DataFrame, swept: list[str], series: Sequence[str]
) -> pd.DataFrame:
    """A row for each group, sequence, series or field, and grid, from coarse to fine."""
    done, rows = runs[runs.status == "done"], []
    readers = {name: reader_of(files, done, name) for name in series}
    for sequence in sequences.sequences_in(done, swept):
        for name, read in readers.items():
            rows += [row | {"series": name} for row in _rows(read, sequence, files.spinup_s)]
    return sequences.table_of(rows, swept, "series", _COLUMNS)
