"""The convergence table: finds the sequences of grids in a sweep, and judges each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.estimators.convergence import error_orders, grid_convergence
from primeq_analysis.tables import standing
from primeq_analysis.tables.groups import (
    GRID,
    MANUFACTURED,
    SAMPLING,
    grouped_rows,
    mean_and_margin,
)
from primeq_analysis.tables.sequences import Resolution, sequences_of

COLUMNS = [
    *("quantity", *GRID, "dt_s", "spacing", "seeds", "value", "margin"),
    *("kind", "order", "fitted_order", "extrapolated", "gci", "note", *standing.COLUMNS),
]
_NOTHING = 1e-11  # in the units of any column of the run table


def _level(runs: list[Any], quantity: str, spacing: float) -> dict[str, Any]:
    """One grid's row, not yet judged."""
    known = [run for run in runs if not pd.isna(getattr(run, quantity))]
    by_seed = {run.seed: getattr(run, quantity) for run in reversed(known)}
    value, margin = mean_and_margin(by_seed.values())
    notes = []
    if failed := [run.run_id for run in runs if run.status != "done"]:
        notes.append("left out as failed: " + " ".join(failed))
    if earlier := sum(not run.in_job for run in known):
        notes.append(f"{earlier} from an earlier job")
    return {name: getattr(runs[0], name) for name in (*GRID, "dt_s")} | {
        "quantity": quantity,
        "spacing": spacing,
        "seeds": len(by_seed),
        "value": value,
        "margin": margin,
        "kind": "",
        "notes": notes,
        "runs": known,
        **standing.standing_of(known),
    }


def _judge(levels: list[dict[str, Any]], *, is_error: bool, noisy: bool) -> None:
    spacings, values, margins = (
        np.array([level[name] for level in levels]) for name in ("spacing", "value", "margin")
    )
    if is_error:
        orders, slope = error_orders(spacings, values)
        for level, order in zip(levels, orders, strict=True):
            level |= {"kind": "diverging" if order <= 0 else "exact"}
            level |= {"order": order, "fitted_order": slope}
        return
    for last, level in enumerate(levels[2:], 2):
        three = slice(last - 2, last + 1)
        level |= standing.standing_of(run for each in levels[three] for run in each["runs"])
        # One seed has no margin, so nothing shows that its changes are more than chance.
        chance = np.hypot(margins[three][1:], margins[three][:-1])
        if np.abs(values[three]).max() < _NOTHING:
            level["kind"] = "round-off"
        elif noisy and not (np.abs(np.diff(values[three])) > chance).all():
            level["kind"] = "within noise"
        else:
            level |= asdict(grid_convergence(spacings[three], values[three]))
    if 0 < len(levels) < 3:
        levels[-1]["notes"].append("an order needs three grids")


def _default_quantities(runs: list[Any], offered: list[str], catalogue: Catalogue) -> list[str]:
    """The errors; and for a physical flow, the other results that ask to be refined."""
    names = [name for name in offered if catalogue.is_error(name)]
    if not any(run.case in MANUFACTURED for run in runs):
        names += [name for name in offered if not catalogue.is_error(name)]
    return [name for name in names if any(abs(getattr(run, name)) > 0 for run in runs)]


def _rows(
    runs: list[Any], quantities: Sequence[str], catalogue: Catalogue
) -> Iterator[dict[str, Any]]:
    """Those of runs that differ only in their grid, step, seed and sampling."""
    at: defaultdict[Resolution, list[Any]] = defaultdict(list)
    for run in runs:
        at[Resolution(run.nx, run.nlev, 0.0 if pd.isna(run.dt_s) else run.dt_s)].append(run)
    for number, (spacings, note) in enumerate(sequences_of(set(at)) if len(at) > 1 else []):
        for quantity in quantities:
            levels = [_level(at[each], quantity, spacing) for each, spacing in spacings.items()]
            if len(levels) > 1:
                _judge(
                    [level for level in levels if level["seeds"]],
                    is_error=catalogue.is_error(quantity),
                    noisy=bool(runs[0].sigma),
                )
            for level in levels:
                said = [note] if note and (level is levels[-1] or level["kind"]) else []
                yield level | {"sequence": number, "note": "; ".join(level["notes"] + said)}


def convergence_table(
    runs: pd.DataFrame, swept: list[str], quantities: Sequence[str] | None, catalogue: Catalogue
) -> pd.DataFrame:
    """A row for each group, sequence, quantity and grid, from coarse to fine."""
    names = [name for name in swept if name not in (*GRID, "dt_s", "seed", *SAMPLING)]
    if "dt_s" not in runs:
        runs = runs.assign(dt_s=np.nan)
    offered, rows = catalogue.used_for("refined", runs.columns), []
    for key, members in grouped_rows(runs, names):
        chosen = quantities or _default_quantities(members, offered, catalogue)
        rows += [key | row for row in _rows(members, chosen, catalogue)]
    return pd.DataFrame(rows, columns=[*names, "sequence", *COLUMNS])
