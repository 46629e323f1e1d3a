"""The first four moments of correlated series, with intervals; see docs/statistics.md."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import stats

from primeq_analysis.errors import Array
from primeq_analysis.estimators.correlation import Record

NAMES = ("mean", "std", "skewness", "excess_kurtosis")
_BLOCKS, _FEWEST_BLOCKS, _CORRELATION_TIMES_IN_A_BLOCK = 48, 6, 10
_RESAMPLES = 400
_MOST_STRETCH = 1.75  # of Student's limit, by the bootstrap
_MOST_DRAWS = 2_000_000


class Moments(NamedTuple):
    """In the order of NAMES. The limits are at 95%."""

    value: Array
    low: Array
    high: Array


def _block_means(anomalies: Iterable[Array], record: Record) -> tuple[Array, Array]:
    """The means of the first four powers: of all runs, and of each nearly independent block."""
    fitting = int(record.samples / (_CORRELATION_TIMES_IN_A_BLOCK * record.correlation_time))
    least = min(record.samples, math.ceil(_FEWEST_BLOCKS / record.runs))
    count = max(least, min(fitting, math.ceil(_BLOCKS / record.runs)))
    edges = np.arange(count + 1) * record.samples // count
    powers = (np.cumprod(np.tile(each[:, None], 4), axis=1) for each in anomalies)
    sums = np.array([np.add.reduceat(each, edges[:-1]) for each in powers])
    whole = sums.sum(axis=(0, 1)) / (record.runs * record.samples)
    return whole, (sums / np.diff(edges)[:, None]).reshape(-1, 4)


def _stabilised(raw: Array) -> Array:
    """The moments along the last axis, on scales on which their errors depend less on them."""
    a, b, c, d = np.ascontiguousarray(np.moveaxis(raw, -1, 0))
    m2 = b - a**2
    m3, m4 = c - a * (3 * m2 + a**2), d - a * (4 * c - 3 * a * (b + m2))
    skewness = m3 / (m2 * np.sqrt(m2))
    return np.stack([a, np.log(m2) / 2, np.arcsinh(skewness), np.log(m4 / m2**2)], axis=-1)


def _natural(stabilised: Array) -> Array:
    mean, std, skewness, kurtosis = stabilised
    return np.array([mean, np.exp(std), np.sinh(skewness), np.exp(kurtosis) - 3])


def _jackknife_error(blocks: Array) -> Array:
    """The standard errors, from blocks along the last axis but one."""
    count = blocks.shape[-2]
    others = (blocks.sum(axis=-2, keepdims=True) - blocks) / (count - 1)
    return np.asarray(np.sqrt((count - 1) * _stabilised(others).var(axis=-2)))


@np.errstate(all="ignore")  # a resample of rare showers may hold none of them
def pooled_moments(anomalies: Iterable[Array], record: Record) -> Moments:
    """For runs less their common mean, held one at a time."""
    whole, blocks = _block_means(anomalies, record)
    value, error, count = _stabilised(whole), _jackknife_error(blocks), len(blocks)
    resamples = max(40, min(_RESAMPLES, _MOST_DRAWS // count))
    drawn = blocks[np.random.default_rng(0).integers(count, size=(resamples, count))]
    studentised = (_stabilised(drawn.mean(axis=1)) - value) / _jackknife_error(drawn)
    plain = stats.t.ppf(0.975, count - 1)
    below, above = np.quantile(np.nan_to_num(studentised), [0.025, 0.975], axis=0)
    # Where one block holds all the rare values, resamples without it give absurd quantiles.
    down, up = np.clip([above, -below], plain, _MOST_STRETCH * plain) * error
    # A sample that has missed its rarest values is too mild and too sure of itself at once, and
    # no resampling shows what it lacks. So the margins that face a heavy tail are widened.
    _, _, skewness, kurtosis = _natural(value)
    heaviness = min(1.0, max(abs(skewness), kurtosis / 2))
    up *= 1 + heaviness * np.array([0, 0.25, skewness > 0, 1])
    down *= 1 + heaviness * np.array([0, 0, skewness < 0, 0])
    return Moments(_natural(value), _natural(value - down), _natural(value + up))
