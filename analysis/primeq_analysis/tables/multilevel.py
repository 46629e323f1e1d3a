"""Each set-up's mean of a quantity on its finest grid, from the seeds of all its grids."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from primeq_analysis.errors import Array, is_steady
from primeq_analysis.estimators.convergence import order_of_changes
from primeq_analysis.estimators.differences import ONE_SEED, BySeed, difference_between, matched
from primeq_analysis.estimators.margins import TOO_ALIKE
from primeq_analysis.estimators.sampling import Mean, mean_of, seeds_on_the_finest_alone
from primeq_analysis.tables import standing
from primeq_analysis.tables.groups import (
    GRID,
    by_grid,
    coarseness,
    grouped_rows,
    is_noisy,
    physical,
)
from primeq_analysis.tables.quantities import Quantity, of_the_group
from primeq_analysis.tables.sequences import scheme_order

COLUMNS = [
    *("quantity", "value", "margin", "grid_error", "saving", "correlation", *GRID, "seeds"),
    *("note", *standing.COLUMNS),
]
_PARTED_BELOW = 0.7  # the correlation under which a coarser grid explains under half the variance
_LEAST_FOR_A_CORRELATION = 4


class GridSeeds:
    """A quantity on the grids of one set-up. Those without any value are left out."""

    def __init__(self, quantity: Quantity, grids: Sequence[list[Any]]) -> None:
        """`grids` has each one's rows of the run table, from coarse to fine."""
        self._quantity, self._asked = quantity, grids
        sides = [quantity.by_seed(runs) for runs in grids]
        # No other grid may stand in for the finest.
        self.used = [number for number, side in enumerate(sides) if side and sides[-1]]
        self._grids = [grids[number] for number in self.used]
        self._sides = [sides[number] for number in self.used]
        self.seeds = [len(side) for side in self._sides]
        self.seeds_on_each_grid = [len(side) if self.used else 0 for side in sides]
        self.is_noisy = bool(is_noisy(grids[-1][0]))
        self.values: Array = pd.DataFrame(self._sides, dtype=float).sort_index(axis=1).to_numpy()
        self.mean = mean_of(self.values) if self.used else Mean()
        if self.used and not self.is_noisy:
            self.mean = self.mean._replace(margin=0.0, cautious_margin=0.0)

    @property
    def correlation(self) -> float:
        """The least between neighbouring grids, over the seeds that they share."""
        found = [_correlation(*pair) for pair in pairwise(self._sides)]
        return float(np.fmin.reduce(found, initial=math.nan))

    @property
    def saving(self) -> float:
        """What the finest grid alone would have cost for this margin, over what all have cost."""
        if not self.mean.margin > 0:
            return math.nan
        seconds = [np.mean([run.wall_s for run in runs if run.wall_s >= 0]) for runs in self._grids]
        alone = seeds_on_the_finest_alone(self.values, self.mean.margin)
        return float(alone * seconds[-1] / np.dot(seconds, self.seeds))

    def grid_error(self) -> tuple[float, str]:
        """By Richardson's extrapolation of the changes of matched seeds, with what to say of it."""
        if len(self._sides) < 2:
            return math.nan, ""
        runs = [grid[0] for grid in self._grids[-3:]]
        *earlier, last = (difference_between(*pair) for pair in pairwise(self._sides[-3:]))
        ratios = [_refinement(*pair) for pair in pairwise(runs)]
        if min(ratios) <= 1:
            return math.nan, "no grid_error, as the finest runs do not refine the others"
        changes = [each.value for each in (*earlier, last) if not abs(each.value) <= each.margin]
        if len(changes) < 2 or changes[0] * changes[1] <= 0:
            bound = abs(last.value) + float(np.nan_to_num(last.margin))
            return bound / (ratios[-1] - 1), "the grids show no order, so grid_error assumes 1"
        order = order_of_changes([ratios[0] * ratios[1], ratios[1], 1], changes[0] / changes[1])
        if math.isnan(order):
            return math.nan, "no grid_error, as the changes between grids do not shrink"
        return abs(last.value) / (ratios[1] ** min(order, scheme_order(*runs[1:])) - 1), ""

    def notes(self) -> list[str]:
        """What a reader must know of the mean and its margin."""
        quantity, finest = self._quantity, self._asked[-1]
        failed = sum(run.status != "done" for runs in self._asked for run in runs)
        notes = quantity.notes_on([run for run in finest if run.status == "done"])
        if failed:
            notes.append(f"{failed:,} runs failed and are left out, which may bias the mean")
        if not self.used:
            return notes or [f"the runs have no {quantity.name}"]
        done = [run for runs in self._grids for run in runs if run.status == "done"]
        if empty := sum(run.run_id not in quantity.values for run in done):
            notes.append(f"{empty:,} seeds gave NaN and are left out, which may bias the mean")
        if unused := len(self._asked) - len(self.used):
            notes.append(f"{unused} of the coarser grids gave no values")
        if self.is_noisy and math.isnan(self.mean.margin):
            notes.append(TOO_ALIKE if self.mean.cautious_margin == math.inf else ONE_SEED)
        if self.is_noisy and self.mean.margin == 0:
            notes.append("every seed gives the same value, so only a rare event could change it")
        if self.correlation < _PARTED_BELOW:
            notes.append(
                f"matched runs have parted (correlation {self.correlation:.2f} between grids), as "
                "in chaotic flow or on too coarse a grid; the value and its margin hold, but the "
                "coarser grids save little"
            )
        if abs(bias := of_the_group(quantity.biases, finest)) > self.mean.margin > 0:
            notes.append(
                f"the runs are short for this margin: their samples together give {bias:+.2g} "
                "more than the mean of their own values; raise t_end_s"
            )
        return notes


def _correlation(coarse: BySeed, fine: BySeed) -> float:
    pairs = matched(coarse, fine)
    if pairs.shape[1] < _LEAST_FOR_A_CORRELATION or any(map(is_steady, pairs)):
        return math.nan
    return float(stats.pearsonr(*pairs).statistic)


def _refinement(coarse: Any, fine: Any) -> float:
    """The factor by which the cells shrink; or on one grid, the step."""
    if (cells := max(getattr(fine, name) / getattr(coarse, name) for name in GRID)) > 1:
        return float(cells)
    steps = zip(coarseness(coarse)[2:], coarseness(fine)[2:], strict=True)
    return math.prod(old / new for old, new in steps if old != new and old < math.inf)


def multilevel_table(runs: pd.DataFrame, swept: list[str], quantity: Quantity) -> pd.DataFrame:
    """A row for each set-up."""
    names, rows = physical(swept) + ["probes"] * ("probes" in swept), []
    for key, members in grouped_rows(runs, names):
        grids = by_grid(members)
        found, finest = GridSeeds(quantity, grids), grids[-1]
        grid_error, of_the_grid = found.grid_error()
        notes = [*found.notes(), of_the_grid, *standing.notes_on_earlier_jobs(members)]
        row = {
            "quantity": quantity.name,
            "value": found.mean.value,
            "margin": found.mean.margin,
            "grid_error": grid_error,
            "saving": found.saving,
            "correlation": found.correlation,
            "seeds": " / ".join(map(str, found.seeds)),
            "note": "; ".join(filter(None, notes)),
        }
        row |= {name: getattr(finest[0], name) for name in GRID}
        # The coarser grids cancel from the value, and their faults with them.
        rows.append(key | row | standing.standing_of(finest))
    return pd.DataFrame(rows, columns=[*names, *COLUMNS])
