"""The first four moments of correlated series, with intervals; see docs/statistics.md."""

import math
from collections.abc import Iterable

import numpy as np

from primeq_analysis.errors import Array
from primeq_analysis.estimators.correlation import Record
from primeq_analysis.estimators.margins import margin_between, students_factor

NAMES = ("mean", "std", "skewness", "excess_kurtosis")
BLOCKS, FEWEST_BLOCKS, _MEMORIES_IN_A_BLOCK = 48, 6, 10
_GOLDEN = (math.sqrt(5) - 1) / 2
_RESAMPLES = 400
_MOST_STRETCH = 1.75  # of Student's limit, by the bootstrap
_MOST_DRAWS = 2_000_000
_MOST_HEAVINESS = np.array([0, 1, 2, 3])
# On the stabilised scales. Margins grow past these only where one value dominates, and a sample
# that holds such a value overstates its tail.
_FURTHEST = np.log([np.inf, np.inf, 10, 30])
_ONE_BURST = 0.9  # of the variance, in one block
_NO_VARIANCE = 1e-9  # of the mean square of the standardised runs


def _block_means(anomalies: Iterable[Array], record: Record) -> tuple[Array, Array]:
    """The means of the first four powers: of each run, and on (run, nearly independent block)."""
    fitting = int(record.samples / (_MEMORIES_IN_A_BLOCK * record.memory))
    least = math.ceil(FEWEST_BLOCKS / (1 if record.is_shared else record.runs))
    count = max(min(record.samples, least), min(fitting, math.ceil(BLOCKS / record.runs)))
    edges = np.arange(count + 1.0)
    if record.is_shared:  # blocks of whole cycles would hide the part of one that the record has
        edges[1:-1] += (edges[1:-1] ** 2 * _GOLDEN % 1 - 0.5) / 2
    edges = (edges * record.samples / count).astype(int)
    powers = (np.cumprod(np.tile(each[:, None], 4), axis=1) for each in anomalies)
    sums = np.array([np.add.reduceat(each, edges[:-1]) for each in powers])
    return sums.sum(axis=1) / record.samples, sums / np.diff(edges)[:, None]


def _stabilised(raw: Array) -> Array:
    """The moments along the last axis, on scales on which their errors depend less on them."""
    a, b, c, d = np.ascontiguousarray(np.moveaxis(raw, -1, 0))
    m2 = np.where(b - a**2 > _NO_VARIANCE, b - a**2, np.nan)
    m3, m4 = c - a * (3 * m2 + a**2), d - a * (4 * c - 3 * a * (b + m2))
    skewness = m3 / (m2 * np.sqrt(m2))
    return np.stack([a, np.log(m2) / 2, np.arcsinh(skewness), np.log(m4 / m2**2)], axis=-1)


def _natural(stabilised: Array) -> Array:
    mean, std, skewness, kurtosis = stabilised
    return np.array([mean, np.exp(std), np.sinh(skewness), np.exp(kurtosis) - 3])


def _without_each(blocks: Array) -> Array:
    """The stabilised moments of all the other blocks, which lie along the last axis but one."""
    return _stabilised((blocks.sum(axis=-2, keepdims=True) - blocks) / (blocks.shape[-2] - 1))


def _jackknife_error(blocks: Array) -> Array:
    return np.asarray(np.sqrt((blocks.shape[-2] - 1) * _without_each(blocks).var(axis=-2)))


def _margins_of_blocks(blocks: Array, value: Array, error: Array) -> Array:
    """Those below and above: Student's, or wider ones from a studentised bootstrap."""
    count = len(blocks)
    resamples = max(40, min(_RESAMPLES, _MOST_DRAWS // count))
    drawn = blocks[np.random.default_rng(0).integers(count, size=(resamples, count))]
    studentised = (_stabilised(drawn.mean(axis=1)) - value) / _jackknife_error(drawn)
    below, above = np.quantile(np.nan_to_num(studentised), [0.025, 0.975], axis=0)
    # Where one block holds all the rare values, resamples without it give absurd quantiles.
    plain = students_factor(count)
    return np.asarray(np.clip([above, -below], plain, _MOST_STRETCH * plain) * error)


@np.errstate(all="ignore")  # a resample of rare showers may hold none of them
def pooled_moments(anomalies: Iterable[Array], record: Record) -> Array:
    """The values, and the lower and the upper 95% limits, each in the order of NAMES.

    The runs are standardised, and held one at a time. If one block or run holds all the variance,
    the limits are NaN.
    """
    runs, blocks = _block_means(anomalies, record)
    value, error = _stabilised(runs.mean(axis=0)), _jackknife_error(blocks.reshape(-1, 4))
    margins = _margins_of_blocks(blocks.reshape(-1, 4), value, error)
    # Seeds are independent whatever a run remembers, and times whatever the seeds share.
    for groups in [runs] * (record.runs > 1) + [blocks.mean(axis=0)] * record.is_shared:
        margins = np.hypot(margins, margin_between(len(groups), _jackknife_error(groups), error))
    # A sample that has missed its rarest values is too mild and too sure of itself at once, and
    # no resampling shows what it lacks. So the margins that face a heavy tail are widened.
    _, _, skewness, kurtosis = _natural(value)
    heaviness = np.minimum(_MOST_HEAVINESS, math.log2(1 + max(abs(skewness), kurtosis / 2)))
    down = margins[0] * (1 + heaviness * np.array([0, 0, skewness < 0, 0]))
    up = margins[1] * (1 + heaviness * np.array([0, 0.25, skewness > 0, 1]))
    up[1] += math.log1p(margins[:, 0].mean() ** 2) / 2  # the variance that the mean's error hides
    low, high = value - np.minimum(down, _FURTHEST), value + np.minimum(up, _FURTHEST)
    if blocks[..., 1].max() > _ONE_BURST * blocks[..., 1].sum():
        low[1:] = high[1:] = np.nan
    low[-1] = np.maximum(low[-1], 0)  # no kurtosis is under 1
    return np.array([_natural(value), _natural(low), _natural(high)])


@np.errstate(all="ignore")
def jackknife_values(anomalies: Array) -> Array:
    """For two or more standardised runs, a value of each moment on (moment, run).

    Their mean is the pooled moment, and their standard error is that of a jackknife over the runs.
    """
    runs = np.stack([np.mean(anomalies**power, axis=1) for power in range(1, 5)], axis=1)
    others, whole = _natural(_without_each(runs).T), _natural(_stabilised(runs.mean(axis=0)))
    return np.asarray(whole[:, None] + (len(runs) - 1) * (others.mean(axis=1)[:, None] - others))
