"""Whether series fluctuate about a mean, or drift; docs/statistics.md explains the tests."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy import stats

from primeq_analysis.errors import Array
from primeq_hpc.formats.cautions import Caution

_DEGREE = 3  # of the polynomial that stands for a drift
_LEVEL = 0.01
_SIGNIFICANT_SHARE, _OVERWHELMING_SHARE = 0.25, 0.9
_LEAST_CROSSINGS, _LEAST_SWING, _LEAST_SURVIVING = 8, 1e-9, 0.25
_BATCHES = 64
# In standard errors: those of the series' usual variation, and those of the seeds' own starts.
_STANDING_OUT, _IN_ALL_SEEDS = 4.0, 2.0


class Sharing:
    """How much of their variation equally long runs have in common. They are added one by one."""

    def __init__(self) -> None:
        self.total, self.variances = np.zeros(()), list[float]()

    def add(self, values: Array) -> None:
        """Add a run."""
        self.total = self.total + (values - values.mean())
        self.variances.append(float(values.var()))

    @property
    def share(self) -> float:
        """Independent runs leave 1 / count of the variance in their mean, whatever their memory."""
        count, variance = len(self.variances), sum(self.variances)
        if count < 2 or not variance:
            return 0.0
        return float(np.clip((self.total.var() / variance - 1) / (count - 1), 0, 1))


@lru_cache(16)
def _drifts(samples: int) -> Array:
    """Orthogonal polynomials of degree 1 and up, a column each, whose mean square is 1."""
    powers = np.vander(np.linspace(-1, 1, samples), _DEGREE + 1, increasing=True)
    return np.asarray(np.linalg.qr(powers)[0][:, 1:] * np.sqrt(samples))


def fluctuates(values: Array) -> bool:
    """Whether a series keeps swinging about its drift, and neither settles nor only drifts."""
    anomaly, drifts = values - values.mean(), _drifts(len(values))
    rest = anomaly - drifts @ (anomaly @ drifts) / len(values)
    early, _, late = (part.std() for part in np.array_split(rest, 3))
    return bool(
        np.count_nonzero(np.diff(np.sign(rest))) >= _LEAST_CROSSINGS
        and rest.var() > (1 - _OVERWHELMING_SHARE) * anomaly.var()
        and late > max(_LEAST_SURVIVING * early, _LEAST_SWING * abs(values.mean()))
    )


def shared_trend(members: Iterable[Array]) -> float:
    """The share of the variance that is one trend in all members; 0 if it may well be chance.

    The members are equally long, and are held one at a time.
    """
    fits, runs = [], Sharing()
    for values in members:
        fits.append((values - values.mean()) @ _drifts(len(values)) / len(values))
        runs.add(values)
    count, variance = len(fits), float(np.mean(runs.variances))
    mean = np.mean(fits, axis=0)
    if count == 1:
        share = float(mean @ mean) / variance
        return share if share > _OVERWHELMING_SHARE else 0.0
    if runs.share > _OVERWHELMING_SHARE and not fluctuates(runs.total):
        return runs.share
    squared_error = np.var(fits, axis=0, ddof=1) / count
    threshold = stats.t.isf(_LEVEL / _DEGREE / 2, count - 1) ** 2 * squared_error
    share = float((mean**2 - squared_error)[mean**2 > threshold].sum()) / variance
    return share if share > _SIGNIFICANT_SHARE else 0.0


def _transient(batches: Array) -> int:
    """The batches that a shared transient takes to fade, from their means on (run, batch)."""
    runs, count = batches.shape
    half = count // 2
    sums = np.cumsum(np.insert(batches - batches[:, half:].mean(), 0, 0, axis=1), axis=1)
    length = 1 + int(np.argmax(abs(sums.mean(axis=0)[1:half]) / np.sqrt(np.arange(1, half))))
    if length > count // 4:  # a drift, which does not fade
        return 0
    windows = (sums[:, length:] - sums[:, :-length]) / length
    usual = max(windows.var(axis=0, ddof=1).mean() / runs, windows.mean(axis=0)[half:].var())
    starts = batches[:, :length].mean(axis=1) - batches[:, half:].mean(axis=1)
    start, error = abs(starts.mean()), math.sqrt(usual)
    if start <= max(_STANDING_OUT * error, _IN_ALL_SEEDS * starts.std(ddof=1) / math.sqrt(runs)):
        return 0
    # An exponential stands out most over 1.26 of its e-folding times.
    return min(half, math.ceil(length * max(2, math.log(start / max(error, 1e-9 * start)))))


def shared_transient(members: Iterable[Array]) -> int:
    """The samples at the start in which the runs' mean or variance is still settling.

    The members are standardised, equally long, two or more, and held one at a time.
    """
    batches, edges = [], np.zeros(1, dtype=int)
    for values in members:
        count = min(_BATCHES, len(values))
        edges = np.arange(count + 1) * len(values) // count
        batches.append(np.add.reduceat([values, values**2], edges[:-1], axis=1) / np.diff(edges))
    return int(edges[max(map(_transient, np.swapaxes(batches, 0, 1)))])


def trend_caution(share: float, runs: int) -> Caution:
    """What to say of a `shared_trend`."""
    kind = "a trend" if runs == 1 else "a trend that the runs share"
    return Caution("not stationary", f"{share:.0%} of the variance is {kind}")
