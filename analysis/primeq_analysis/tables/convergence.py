"""The convergence table: finds the sequences of grids in a sweep, and judges each."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.estimators.convergence import CAUTIOUS_FACTOR, error_orders, grid_convergence
from primeq_analysis.estimators.differences import difference_between, log_ratio_margin, matched
from primeq_analysis.tables import sequences, standing
from primeq_analysis.tables.groups import MANUFACTURED, is_noisy, mean_and_margin
from primeq_analysis.tables.quantities import Quantity, column_quantity

_COLUMNS = [
    *("value", "margin", "change", "change_margin", "kind", "order", "order_margin"),
    *("fitted_order", "extrapolated", "gci", "seeds_needed"),
]
_NOTHING = 1e-11  # in the units of any column of the run table

Level = dict[str, Any]  # one grid's row


def _level(runs: list[Any], quantity: Quantity, spacing: float) -> Level:
    """Not yet judged."""
    known = [run for run in runs if run.run_id in quantity.values]
    by_seed = quantity.by_seed(known)
    value, margin = mean_and_margin(by_seed.values())
    return sequences.level_of(runs) | {
        "quantity": quantity.name,
        "spacing": spacing,
        "seeds": len({run.seed for run in known}),
        "value": value,
        "margin": margin,
        "kind": "",
        "notes": quantity.notes_on(runs) + standing.notes_on_earlier_jobs(known),
        "runs": known,
        "by_seed": by_seed,
        **standing.standing_of(known),
    }


def _verdict(three: list[Level], values: list[float]) -> dict[str, Any]:
    own_order = sequences.scheme_order(three[0]["runs"][0], three[-1]["runs"][0])
    found = grid_convergence([level["spacing"] for level in three], values, own_order)
    notes = []
    if found.safety_factor == CAUTIOUS_FACTOR:
        notes.append(
            f"the order is implausible for a scheme of order {own_order}, so the GCI takes the "
            "lower of the two and a factor of 3"
        )
    return asdict(found) | {"notes": notes + three[-1]["notes"]}


def _noisy_verdict(three: list[Level]) -> dict[str, Any]:
    """From the changes of matched seeds, in which most of the noise cancels."""
    sides = [level["by_seed"] for level in three]
    paths = matched(*sides)
    if paths.shape[1] > 1:
        sides = [dict(enumerate(values)) for values in paths]
    coarse, fine = (difference_between(*pair) for pair in pairwise(sides))
    finest = three[-1]["value"]
    verdict = _verdict(three, [finest - fine.value - coarse.value, finest - fine.value, finest])
    kind = verdict["kind"]
    if (kind == "unchanged" and fine.margin == 0) or (kind == "diverging" and fine.is_significant):
        return verdict
    if fine.is_significant and coarse.is_significant:
        if paths.shape[1] > 1:
            refinement = math.log(three[0]["spacing"] / three[2]["spacing"]) / 2
            verdict["order_margin"] = log_ratio_margin(*np.diff(paths, axis=0)) / refinement
        return verdict
    needed = np.fmax(coarse.seeds_needed(), fine.seeds_needed())
    advice = f"an order needs about {needed:,.0f} seeds"
    notes = [advice if needed > 0 else "an order needs 3 or more seeds", *three[-1]["notes"]]
    return {"kind": "within noise", "seeds_needed": needed, "notes": notes}


def _judge(levels: list[Level], *, is_error: bool, noisy: bool) -> None:
    values = np.array([level["value"] for level in levels])
    for coarser, level in pairwise(levels):
        change = difference_between(coarser["by_seed"], level["by_seed"])
        level |= {"change": change.value, "change_margin": change.margin}
    if is_error:
        orders, slope = error_orders(np.array([level["spacing"] for level in levels]), values)
        for level, order in zip(levels, orders, strict=True):
            level |= {"kind": "diverging" if order <= 0 else "exact"}
            level |= {"order": order, "fitted_order": slope}
        return
    for last, level in enumerate(levels[2:], 2):
        three, means = levels[last - 2 : last + 1], values[last - 2 : last + 1]
        level |= standing.standing_of(run for each in three for run in each["runs"])
        if np.abs(means).max() < _NOTHING:
            level["kind"] = "round-off"
        else:
            level |= _noisy_verdict(three) if noisy else _verdict(three, means.tolist())
        if level.get("gci", 0.0) > 0 and sequences.keeps_its_step(three):
            level["notes"].append(sequences.GRID_ALONE)
    if 0 < len(levels) < 3:
        levels[-1]["notes"].append("an order needs three grids")


def _by_default(runs: list[Any], offered: list[Quantity], catalogue: Catalogue) -> list[Quantity]:
    """The errors; and for a physical flow, the other results that ask to be refined."""
    chosen = [each for each in offered if catalogue.is_error(each.name)]
    if not any(run.case in MANUFACTURED for run in runs):
        chosen += [each for each in offered if not catalogue.is_error(each.name)]
    return [each for each in chosen if any(abs(getattr(run, each.name)) > 0 for run in runs)]


def _rows(sequence: sequences.Sequence, quantity: Quantity, *, is_error: bool) -> Iterator[Level]:
    levels = [_level(members, quantity, spacing) for spacing, members in sequence.grids.items()]
    if len(levels) > 1:
        known = [level for level in levels if level["seeds"]]
        _judge(known, is_error=is_error, noisy=is_noisy(sequence.group[0]))
    for level in levels:
        said = [sequence.note] if sequence.note and (level is levels[-1] or level["kind"]) else []
        yield sequence.heading | level | {"note": "; ".join(level["notes"] + said)}


def convergence_table(
    runs: pd.DataFrame, swept: list[str], quantities: list[Quantity], catalogue: Catalogue
) -> pd.DataFrame:
    """A row for each group, sequence, quantity and grid, from coarse to fine."""
    chosen = {each.name: each for each in quantities}.values()
    refined = [] if chosen else catalogue.used_for("refined", runs.columns)
    offered, rows = [column_quantity(runs, name) for name in refined], list[Level]()
    for sequence in sequences.sequences_in(runs, swept):
        for quantity in chosen or _by_default(sequence.group, offered, catalogue):
            rows += _rows(sequence, quantity, is_error=catalogue.is_error(quantity.name))
    return sequences.table_of(rows, swept, "quantity", _COLUMNS)
