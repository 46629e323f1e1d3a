"""The convergence table: finds the sequences of grids in a sweep, and judges each."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.estimators.convergence import error_orders, grid_convergence
from primeq_analysis.tables.groups import grouped, mean_and_margin

GRID = ["nx", "nlev"]
COLUMNS = [
    *("quantity", *GRID, "dt_s", "spacing", "seeds", "value", "margin"),
    *("kind", "order", "fitted_order", "extrapolated", "gci", "note"),
]
_NOTHING = 1e-11  # in the units of any column of the run table
_MANUFACTURED = ("manufactured", "manufactured-dynamic")
_SAMPLING = ("series_every_s", "fields_every_s", "series_height_m")


def _is_chain(runs: pd.DataFrame) -> bool:
    """Whether each grid is at least as fine as the one before in both directions."""
    return bool(runs[GRID].drop_duplicates().sort_values(GRID).nlev.is_monotonic_increasing)


def _sequences(runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Sets of runs that refine one another, each with a `spacing` that is 1 at its finest."""
    grids = len(runs[GRID].drop_duplicates())
    if grids == 1:
        yield runs.assign(spacing=runs.dt_s / runs.dt_s.min()).dropna(subset="spacing")
        return
    step_follows_grid = len(runs[[*GRID, "dt_s"]].drop_duplicates()) == grids
    held_fixed = [] if step_follows_grid else ["dt_s"]
    for _, same_step in grouped(runs, held_fixed):
        shaped = same_step.assign(aspect=same_step.nx / same_step.nlev)
        told_apart_by = [] if _is_chain(shaped) else ["aspect"]
        for _, chain in grouped(shaped, told_apart_by):
            if varying := [name for name in GRID if chain[name].nunique() > 1]:
                cells = chain[varying].prod(axis=1) ** (1 / len(varying))
                yield chain.assign(spacing=cells.max() / cells)


def _levels(sequence: pd.DataFrame, quantity: str) -> Iterator[dict[str, Any]]:
    for spacing, runs in reversed(list(sequence.groupby("spacing"))):
        values = runs.dropna(subset=quantity).drop_duplicates("seed")[quantity]
        value, margin = mean_and_margin(values)
        failed = runs.run_id[runs.status != "done"]
        yield {name: runs[name].iloc[0] for name in (*GRID, "dt_s")} | {
            "quantity": quantity,
            "spacing": spacing,
            "seeds": len(values),
            "value": value,
            "margin": margin,
            "note": "left out as failed: " + " ".join(failed) if len(failed) else "",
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
        # One seed has no margin, so nothing shows that its changes are more than chance.
        chance = np.hypot(margins[three][1:], margins[three][:-1])
        if np.abs(values[three]).max() < _NOTHING:
            level["kind"] = "round-off"
        elif noisy and not (np.abs(np.diff(values[three])) > chance).all():
            level["kind"] = "within noise"
        else:
            level |= asdict(grid_convergence(spacings[three], values[three]))
    if 0 < len(levels) < 3:
        levels[-1]["note"] = levels[-1]["note"] or "an order needs three grids"


def _default_quantities(runs: pd.DataFrame, catalogue: Catalogue) -> list[str]:
    """The errors; and for a physical flow, the other results that ask to be refined."""
    offered = catalogue.used_for("refined", runs.columns)
    names = [name for name in offered if catalogue.is_error(name)]
    if not runs.case.isin(_MANUFACTURED).any():
        names += [name for name in offered if not catalogue.is_error(name)]
    return [name for name in names if runs[name].fillna(0).any()]


def convergence_table(
    runs: pd.DataFrame, swept: list[str], quantities: Sequence[str] | None, catalogue: Catalogue
) -> pd.DataFrame:
    """A row for each group, quantity and grid, from coarse to fine."""
    names = [name for name in swept if name not in (*GRID, "dt_s", "seed", *_SAMPLING)]
    if "dt_s" not in runs:
        runs = runs.assign(dt_s=np.nan)
    rows = []
    for key, members in grouped(runs, names):
        for number, sequence in enumerate(_sequences(members)):
            if sequence.spacing.nunique() < 2:
                continue
            for quantity in quantities or _default_quantities(sequence, catalogue):
                levels = list(_levels(sequence, quantity))
                _judge(
                    [level for level in levels if level["seeds"]],
                    is_error=catalogue.is_error(quantity),
                    noisy=bool(sequence.sigma.any()),
                )
                rows += [key | {"sequence": number} | level for level in levels]
    return pd.DataFrame(rows, columns=[*names, "sequence", *COLUMNS]).fillna({"kind": ""})
