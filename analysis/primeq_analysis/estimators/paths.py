"""How far apart the paths of the same seeds lie on two grids; see docs/statistics.md."""

import math
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

import numpy as np

from primeq_analysis.errors import ROUND_OFF, Array
from primeq_analysis.estimators.differences import Difference, difference_between
from primeq_analysis.estimators.margins import students_factor

_PARTED_BELOW = 0.3  # the correlation of the fluctuations


class Gap(NamedTuple):
    """Between a coarser grid and a finer one."""

    squares: dict[int, float]  # each seed's mean squared difference
    correlation: float = math.nan
    is_of_fluctuations: bool = False  # whether those make up most of the difference
    # How the statistics of the paths change, by name. That of a field's mean is an rms.
    changes: dict[str, Difference] = {}  # noqa: RUF012
    note: str = ""  # why `squares` is empty

    def is_looser_than(self, correlation: float) -> bool:
        """Whether the paths differ mostly by fluctuations that are less correlated than that."""
        return self.is_of_fluctuations and self.correlation < correlation

    @property
    def has_parted(self) -> bool:
        """Whether the paths have all but forgotten their common noise."""
        return self.is_looser_than(_PARTED_BELOW)

    @property
    def error(self) -> float:
        """The rms difference."""
        return math.sqrt(fmean(self.squares.values())) if self.squares else math.nan


def gap_between(pairs: Iterable[tuple[int, Array]]) -> Gap:
    """From each seed's paths on (grid, time, point), which are held one seed at a time.

    The points are weighted, so that a sum of squares over them is a mean over the domain.
    """
    squares, spreads, mean_changes = {}, {}, 0.0
    origin, total, products, size = None, np.zeros(()), np.zeros((2, 2)), 0.0
    for seed, pair in pairs:
        if origin is None:  # sums of squares about it keep their precision
            origin = pair.mean(axis=1, keepdims=True)
        change, anomaly = pair[1] - pair[0], pair - origin
        squares[seed] = float(np.sum(change**2) / len(change))
        spreads[seed] = np.sqrt(pair.var(axis=1).sum(axis=1))
        mean_changes += float(np.sum(np.diff(anomaly.mean(axis=1), axis=0) ** 2))
        total, products = total + anomaly, products + np.einsum("atp,btp->ab", anomaly, anomaly)
        size = max(size, math.sqrt(np.sum(pair**2) / len(change)))
    if origin is None or math.sqrt(max(squares.values())) <= ROUND_OFF * size:
        return Gap({}, note="steady: the paths differ by round-off only")
    count, times = len(squares), len(total[0])
    # The fluctuations are about the seeds' mean at each time; or about the mean of all times, if
    # only a swing that the seeds share explains the difference.
    found, square = [], fmean(squares.values())
    for sums in [total] * (count > 1) + [total.mean(axis=1, keepdims=True)]:
        shared = np.einsum("atp,btp->ab", sums, sums) / (count**2 * len(sums[0]))
        (coarse, joint), (_, fine) = products / (count * times) - shared
        is_noise = min(coarse, fine) > (ROUND_OFF * size) ** 2
        correlation = joint / math.sqrt(coarse) / math.sqrt(fine) if is_noise else math.nan
        found.append((correlation, bool(coarse + fine - 2 * joint > square / 2)))
    correlation, is_the_error = max(found, key=lambda each: each[1])

    shift = np.diff(total.mean(axis=1), axis=0) / count
    scatter = math.sqrt(max(0.0, mean_changes / count - np.sum(shift**2)) / max(1, count - 1))
    mean = float(np.linalg.norm(shift + np.diff(origin[:, 0], axis=0)))
    changes = {"mean": Difference(mean, count, True, float(students_factor(count)) * scatter)}
    if times > 1:
        before, after = ({seed: each[grid] for seed, each in spreads.items()} for grid in (0, 1))
        changes["standard deviation"] = difference_between(before, after)
    return Gap(squares, correlation, is_the_error, changes)
