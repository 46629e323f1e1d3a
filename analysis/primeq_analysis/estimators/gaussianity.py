"""Skewness, kurtosis, and the test of Lobato and Velasco (2004) for autocorrelated series."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from primeq_analysis.errors import Array, checked_series
from primeq_analysis.estimators.spectra import autocovariance


@dataclass(frozen=True)
class Normality:
    """A small `p_value` rejects a Gaussian process. The intervals are at 95%.

    From several runs they come from the spread between the runs. From one series they are as
    wide as a Gaussian series' would be, which is too narrow for one far from Gaussian.
    """

    skewness: float
    excess_kurtosis: float
    statistic: float
    p_value: float
    skewness_interval: tuple[float, float]
    excess_kurtosis_interval: tuple[float, float]


def _shape(raw: Array) -> Array:
    """Skewness and excess kurtosis, from the first four raw moments along the last axis."""
    a, b, c, d = np.moveaxis(raw, -1, 0)
    m2, m3, m4 = b - a**2, c - 3 * a * b + 2 * a**3, d - 4 * a * c + 6 * a**2 * b - 3 * a**4
    return np.stack([m3 / m2**1.5, m4 / m2**2 - 3], axis=-1)


def pooled_normality(anomalies: Iterable[Array]) -> Normality:
    """For equally long, independent runs, less their common mean. Holds one at a time."""
    moments, covariance = [], np.zeros(())
    for anomaly in anomalies:
        moments.append([np.mean(anomaly**power) for power in (1, 2, 3, 4)])
        covariance = covariance + autocovariance(anomaly)
    raw, runs, correlation = np.array(moments), len(moments), covariance / covariance[0]
    shape = _shape(raw.mean(axis=0))
    sums = np.array([2 * np.sum(correlation**power) - 1 for power in (3, 4)])
    variance = np.array([6, 24]) * sums / (runs * len(correlation))
    statistic = float(np.sum(shape**2 / variance))
    if runs == 1:
        margin = stats.norm.ppf(0.975) * np.sqrt(variance)
    else:
        jackknife = _shape((raw.sum(axis=0) - raw) / (runs - 1))
        margin = stats.t.ppf(0.975, runs - 1) * np.sqrt((runs - 1) * jackknife.var(axis=0))
    (skewness, kurtosis), low, high = (a.tolist() for a in (shape, shape - margin, shape + margin))
    p_value = float(stats.chi2.sf(statistic, 2))
    return Normality(skewness, kurtosis, statistic, p_value, (low[0], high[0]), (low[1], high[1]))


def normality(series: ArrayLike) -> Normality:
    """Test whether a stationary series is Gaussian, whatever its autocorrelation."""
    values = checked_series(series, 4)
    return pooled_normality([(values - values.mean()) / values.std()])
