"""Skewness, kurtosis, and the test of Lobato and Velasco (2004) for autocorrelated series."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from primeq_analysis.errors import Array, checked_series
from primeq_analysis.estimators.correlation import Record, record_of
from primeq_analysis.estimators.moments import pooled_moments
from primeq_analysis.estimators.timing import in_order


@dataclass(frozen=True)
class Normality:
    """A small `p_value` rejects a Gaussian process. The intervals are at 95%.

    They are those of `Sweep.moments`. From a record that is too short for those, they are as wide
    as a Gaussian series' would be, which is too narrow for one far from Gaussian.
    """

    skewness: float
    excess_kurtosis: float
    statistic: float
    p_value: float
    skewness_interval: tuple[float, float]
    excess_kurtosis_interval: tuple[float, float]


def pooled_normality(anomalies: Iterable[Array], record: Record | None = None) -> Normality:
    """For equally long runs, standardised together.

    Given their `record`, it holds one run at a time.
    """
    if record is None:
        record = record_of(anomalies := list(anomalies))
    shape, low, high = pooled_moments(anomalies, record)[:, 2:]
    samples = record.runs * record.samples
    variance = np.array([6, 24]) * record.power_sums * record.copies / samples
    statistic = float(np.sum(shape**2 / variance))
    if record.shortfall(dt=1.0):
        margin = stats.norm.ppf(0.975) * np.sqrt(variance)
        low, high = shape - margin, shape + margin
    (skewness, kurtosis), intervals = shape.tolist(), zip(low.tolist(), high.tolist(), strict=True)
    return Normality(skewness, kurtosis, statistic, float(stats.chi2.sf(statistic, 2)), *intervals)


def normality(series: ArrayLike) -> Normality:
    """Test whether a stationary series is Gaussian, whatever its autocorrelation."""
    values = checked_series(in_order(series, by_labels=False)[0], 4)
    return pooled_normality([(values - values.mean()) / values.std()])
