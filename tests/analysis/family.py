"""Series of the kinds that the model gives, with their true statistics. Each is on (..., time)."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal, stats

SAMPLES, DAY = 1024, 24


def _filtered(random, shape, gain, poles):
    white = random.standard_normal((*shape[:-1], shape[-1] + 2500))
    return signal.lfilter([gain], poles, white)[..., 2500:]


def red(random, shape, rho=0.8):
    shocks = random.standard_normal(shape)
    shocks[..., 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], shocks)


def oscillator(random, shape, frequency=0.02, quality=20):
    """Of unit variance, with a peak of width `frequency / quality`, in cycles a sample."""
    radius = np.exp(-np.pi * frequency / quality)
    a, b = 2 * radius * np.cos(2 * np.pi * frequency), -(radius**2)
    return _filtered(random, shape, np.sqrt((1 + b) * ((1 - b) ** 2 - a**2) / (1 - b)), [1, -a, -b])


def long_memory(random, shape, hurst=0.85):
    """Fractional Gaussian noise of unit variance, by circulant embedding."""
    lags = np.arange(shape[-1] + 1.0)
    covariance = np.diff(abs(np.r_[-1, lags, lags[-1] + 1]) ** (2 * hurst), 2) / 2
    gains = np.sqrt(np.fft.rfft(np.r_[covariance, covariance[-2:0:-1]]).real)
    white = np.fft.rfft(random.standard_normal((*shape[:-1], 2 * shape[-1])))
    return np.fft.irfft(gains * white)[..., : shape[-1]]


def log_normal(random, shape):
    return np.exp(red(random, shape))


def showers(random, shape, rho=0.8):
    """Dry for 98% of the time."""
    return np.maximum(red(random, shape, rho) - stats.norm.isf(0.02), 0)


def daily(times):
    return np.sin(2 * np.pi * times / DAY)


def forced_cycle(random, shape):
    return daily(np.arange(shape[-1])) + 0.1 * red(random, shape, 0.7)


def start(times):
    """3 standard deviations, which decay over 5% of the record."""
    return 3 * np.exp(-times / (0.05 * SAMPLES))


def spin_up(random, shape):
    return red(random, shape) + start(np.arange(shape[-1]))


def bursts(random, shape, share, stay):
    """1 for that share of the time, in visits of `stay` samples on average, and else 0."""
    draws, is_on, found = random.random(shape), random.random(shape[:-1]) < share, np.empty(shape)
    for time in range(shape[-1]):
        draw = draws[..., time]
        is_on = found[..., time] = np.where(
            is_on, draw > 1 / stay, draw < share / (1 - share) / stay
        )
    return found


def _moments(values, weights):
    mean = values @ weights
    m2, m3, m4 = ((values - mean) ** power @ weights for power in (2, 3, 4))
    return mean, np.sqrt(m2), m3 / m2**1.5, m4 / m2**2 - 3


def _of_a_gaussian(function):
    """The four moments of a function of a standard Gaussian, by quadrature."""
    scores = np.linspace(-12, 12, 48_001)
    return _moments(function(scores), stats.norm.pdf(scores) * (scores[1] - scores[0]))


class Process(NamedTuple):
    draw: Callable
    moments: tuple
    period: float | None = None  # that of its one peak, in samples
    settled: Callable | None = None  # the same without its transient

    @property
    def is_gaussian(self):
        return self.moments == GAUSSIAN

    @property
    def mean_of_the_record(self):
        """With any transient, and any part of a cycle."""
        times = np.arange(SAMPLES)
        forced = daily(times) if self.period == DAY else start(times) * bool(self.settled)
        return self.moments[0] + forced.mean()

    @cache  # noqa: B019
    def level(self, period):
        """That which the highest value of a period stays under with a chance of 1/e."""
        highest = (self.settled or self.draw)(np.random.default_rng(0), (2000, period)).max(axis=1)
        return np.quantile(highest, 1 / np.e)

    @cache  # noqa: B019
    def spectrum(self):
        """Its frequencies and density, from 200 records that are each 16 times as long."""
        values = (self.settled or self.draw)(np.random.default_rng(0), (200, 16 * SAMPLES))
        frequency, density = signal.periodogram(values, window="hann")
        return frequency, density.mean(axis=0)


GAUSSIAN = (0.0, 1.0, 0.0, 0.0)
FAMILY = {
    "red noise": Process(red, GAUSSIAN),
    "oscillator": Process(oscillator, GAUSSIAN, period=50),
    "long memory": Process(long_memory, GAUSSIAN),
    "log-normal": Process(log_normal, _of_a_gaussian(np.exp)),
    "showers": Process(showers, _of_a_gaussian(lambda z: np.maximum(z - stats.norm.isf(0.02), 0))),
    # A sine has a variance of 1/2 and a fourth cumulant of -3/8.
    "forced cycle": Process(forced_cycle, (0.0, 0.51**0.5, 0.0, -0.375 / 0.51**2), period=DAY),
    "spin-up": Process(spin_up, GAUSSIAN, settled=red),
}
