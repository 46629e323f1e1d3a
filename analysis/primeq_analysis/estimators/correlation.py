"""How long a series remembers, and whether a record is long enough; see docs/statistics.md."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import signal

from primeq_analysis.errors import Array
from primeq_analysis.estimators.spectra import autocovariance
from primeq_analysis.estimators.stationarity import Sharing
from primeq_hpc.formats.cautions import Caution

# Independent samples: in each run, in all of them together, and in a run that would surely do.
_LEAST_IN_A_RUN, _LEAST_IN_ALL, _AMPLE_IN_A_RUN = 3.5, 15, 20
_LEAST_SHARED = 0.1  # of the variance


class Record(NamedTuple):
    """Some equally long runs, and their integral time scale in samples."""

    runs: int
    samples: int
    correlation_time: float
    # Those of the autocorrelation's third and fourth powers, over all lags of both signs.
    power_sums: tuple[float, ...] = ()
    # The longer of the series' own time scale and half that of its squared amplitude.
    memory: float = math.nan
    is_shared: bool = False  # whether the runs have some of their variation in common
    copies: float = 1.0  # the runs that are worth one independent run, if they swell together

    @property
    def effective_samples(self) -> float:
        """As many independent values would give the mean as precisely."""
        return self.runs * self.samples / (2 * self.correlation_time)

    @property
    def has_short_runs(self) -> bool:
        """Whether the runs are too short to show their variability, however many there are."""
        return self.effective_samples < _LEAST_IN_A_RUN * self.runs

    def shortfall(self, dt: float) -> Caution | None:
        """Why the record is too short for moments and tails, with what would do."""
        in_a_run = self.effective_samples / self.runs
        if not self.has_short_runs and self.effective_samples >= _LEAST_IN_ALL:
            return None
        needed_s = 2 * _AMPLE_IN_A_RUN * self.correlation_time * dt
        digit = 10.0 ** math.floor(math.log10(needed_s))  # it is known no better than that
        remedy = f"a run needs {digit * math.ceil(needed_s / digit):,.9g} s after the spin-up"
        seeds = "the seeds differ in their means or trends"
        detail, other = seeds if self.runs > 1 else "it drifts or varies slowly", "more"
        if not self.has_short_runs:
            detail = f"it holds under {_LEAST_IN_ALL} independent values"
            other = f"use {math.ceil(2 * _LEAST_IN_ALL / in_a_run)} seeds"
        return Caution("too short a record", detail, f"{remedy}, or {other}")


def _integral_time(covariance: Array) -> float:
    """The autocorrelation's integral up to its first zero."""
    positive = covariance[np.logical_and.accumulate(covariance > 0)]
    return float(positive.sum() / positive[0]) - 0.5 if len(positive) else 0.5


def record_of(anomalies: Iterable[Array]) -> Record:
    """For runs less their common mean, held one at a time.

    Any difference between the runs' own means or amplitudes counts as correlation, which is what it
    is in a record that is too short.
    """
    covariance, of_power, mean_powers = np.zeros(()), np.zeros(()), []
    values, powers = Sharing(), Sharing()
    for anomaly in anomalies:
        power = np.abs(signal.hilbert(anomaly)) ** 2  # the squared amplitude
        covariance = covariance + autocovariance(anomaly)
        of_power = of_power + autocovariance(power - power.mean())
        mean_powers.append(power.mean())
        values.add(anomaly)
        powers.add(power)
    runs, samples = len(mean_powers), len(covariance)
    of_power += runs * np.var(mean_powers) * (1 - np.arange(samples) / samples)
    correlation, time = covariance / covariance[0], _integral_time(covariance)
    squares, is_shared = correlation**2, values.share > _LEAST_SHARED
    return Record(
        runs=runs,
        samples=samples,
        correlation_time=time,
        power_sums=tuple(float(2 * np.sum(squares * each) - 1) for each in (correlation, squares)),
        memory=max(time, _integral_time(of_power) / 2),
        is_shared=is_shared,
        copies=1 + (runs - 1) * is_shared * powers.share,
    )
