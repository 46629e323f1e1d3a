"""How far apart the paths of the same seeds lie on two grids; see docs/statistics.md."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from primeq_analysis.errors import ROUND_OFF, Array
from primeq_analysis.estimators.differences import Difference, difference_between
from primeq_analysis.estimators.margins import students_factor

_PARTED_BELOW = 0.3  # the correlation of the fluctuations


class Gap(NamedTuple):
    """Between a coarser grid and a finer one."""

    squares: dict[int, float]  # each seed's mean squared difference; empty if that is round-off
    correlation: float = math.nan
    has_parted: bool = False
    # How the statistics of the paths change, by name. That of a field's mean is an rms.
    changes: dict[str, Difference] = {}  # noqa: RUF012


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
        return Gap({})
    count, times = len(squares), len(total[0])
    # The fluctuations are about the seeds' mean, or about one seed's own mean in time.
    shared = np.einsum("atp,btp->ab", total, total) / count * (count > 1)
    (coarse, joint), (_, fine) = (products - shared) / (count * times)
    is_noise = min(coarse, fine) > (ROUND_OFF * size) ** 2
    correlation = joint / math.sqrt(coarse * fine) if is_noise else math.nan
    is_the_error = coarse + fine - 2 * joint > np.mean(list(squares.values())) / 2

    shift = np.diff(total.mean(axis=1), axis=0) / count
    scatter = math.sqrt(max(0.0, mean_changes / count - np.sum(shift**2)) / max(1, count - 1))
    mean = float(np.linalg.norm(shift + np.diff(origin[:, 0], axis=0)))
    changes = {"mean": Difference(mean, count, True, float(students_factor(count)) * scatter)}
    if times > 1:
        before, after = ({seed: each[grid] for seed, each in spreads.items()} for grid in (0, 1))
        changes["standard deviation"] = difference_between(before, after)
    return Gap(squares, correlation, bool(correlation < _PARTED_BELOW and is_the_error), changes)
