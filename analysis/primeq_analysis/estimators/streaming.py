"""Statistics of more samples than fit in memory, which are taken a block at a time."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from primeq_analysis.errors import ROUND_OFF, AnalysisError, Array

_SPARE_MODES, _BLOCK = 50, 64


class NoVarianceError(AnalysisError):
    """Samples that have no patterns."""


def mean_and_spread(members: Iterable[Array]) -> tuple[Array, Array]:
    """By Welford's updates. The spread is the sample standard deviation, and NaN for one member."""
    count, mean, squares = 0, np.zeros(()), np.zeros(())
    for count, member in enumerate(members, 1):
        departure = member - mean
        mean = mean + departure / count
        squares = squares + departure * (member - mean)
    return mean, np.sqrt(squares / (count - 1)) if count > 1 else squares + np.nan


class Eofs(NamedTuple):
    """`patterns` is on (mode, point), each for one standard deviation of its coefficient."""

    patterns: Array
    shares: Array
    samples: int


def _compressed(sketch: Array, rank: int) -> Array:
    """The `rank` combinations of the rows that hold most of their sum of squares."""
    _, vectors = np.linalg.eigh(sketch @ sketch.T)
    return np.asarray(vectors[:, -rank:].T @ sketch)


def leading_eofs(blocks: Callable[[], Iterable[Array]], weights: Array, count: int) -> Eofs:
    """`blocks` gives the samples on (sample, point) anew for each of three passes.

    The first finds the mean, and the second a basis by an incremental SVD. The third finds the
    covariance in that basis, so each share is exactly that of its pattern.
    """
    samples, total = 0, np.zeros(())
    for block in blocks():
        samples, total = samples + len(block), total + block.sum(axis=0)
    if samples < 2:
        raise NoVarianceError(
            "there is one sample after the spin-up; add seeds, or store more fields"
        )
    mean, scale = total / samples, np.sqrt(weights / weights.mean())

    def anomalies() -> Iterable[Array]:
        for block in blocks():
            for start in range(0, len(block), _BLOCK):
                yield scale * (block[start : start + _BLOCK] - mean)

    sketch: Array = np.zeros((0, len(mean)))
    rank, variance = count + _SPARE_MODES, 0.0
    for block in anomalies():
        variance += float(np.sum(block**2)) / (samples - 1)
        sketch = np.concatenate([sketch, block])
        if len(sketch) >= 2 * rank:
            sketch = _compressed(sketch, rank)
    if not variance > (ROUND_OFF**2) * np.sum(mean**2):
        raise NoVarianceError("it varies by round-off only")
    basis = np.linalg.qr(sketch.T)[0]
    covariance = sum((each := block @ basis).T @ each for block in anomalies()) / (samples - 1)
    variances, vectors = np.linalg.eigh(covariance)
    kept = np.flatnonzero(variances > ROUND_OFF * variance)[::-1][:count]
    patterns = (basis @ vectors[:, kept] * np.sqrt(variances[kept])).T / scale
    signs = np.sign(patterns[np.arange(len(kept)), np.abs(patterns).argmax(axis=1)])
    return Eofs(signs[:, None] * patterns, variances[kept] / variance, samples)
