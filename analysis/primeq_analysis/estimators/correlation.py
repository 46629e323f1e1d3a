"""How long a series remembers, and whether a record is long enough; see docs/statistics.md."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from primeq_analysis.errors import Array
from primeq_analysis.estimators.spectra import autocovariance
from primeq_hpc.formats.cautions import Caution

# Independent samples: in each run, in all of them together, and in a run that would surely do.
_LEAST_IN_A_RUN, _LEAST_IN_ALL, _AMPLE_IN_A_RUN = 3.5, 15, 20


class Record(NamedTuple):
    """Some equally long runs, and their integral time scale in samples."""

    runs: int
    samples: int
    correlation_time: float
    # Those of the autocorrelation's third and fourth powers, over all lags of both signs.
    power_sums: tuple[float, ...] = ()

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


def record_of(anomalies: Iterable[Array]) -> Record:
    """For runs less their common mean, held one at a time.

    The autocorrelation is integrated up to its first zero. Any difference between the runs' own
    means counts as correlation, which is what it is in a record that is too short.
    """
    runs, covariance = 0, np.zeros(())
    for anomaly in anomalies:
        runs, covariance = runs + 1, covariance + autocovariance(anomaly)
    correlation = covariance / covariance[0]
    integral = float(correlation[np.logical_and.accumulate(correlation > 0)].sum()) - 0.5
    squares = correlation**2
    sums = tuple(float(2 * np.sum(squares * each) - 1) for each in (correlation, squares))
    return Record(runs, len(correlation), integral, sums)
