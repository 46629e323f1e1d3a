"""The runs of one group whose series are fit for statistics, less their spin-up."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from primeq_analysis.errors import AnalysisError, Array, is_steady
from primeq_analysis.estimators.spectra import Spectrum
from primeq_analysis.estimators.stationarity import fluctuates, shared_trend
from primeq_analysis.reader import SweepFiles
from primeq_analysis.tables.groups import grouped_rows

LEAST_SAMPLES = 64
SERIES = ("T_level_norm", "u_level_norm")
NO_NOISE = "no noise: sigma is 0"
NOT_STATIONARY = "not stationary"
UNITS = {"spinup_s": "s"}

Rows = Iterator[dict[str, Any]]
Measure = TypeVar("Measure")


@dataclass
class Ensemble:
    """Series are read from the files when they are needed, one run at a time."""

    files: SweepFiles
    key: dict[str, Any]
    runs: dict[str, Any] = field(default_factory=dict)  # the rows of those kept, by id
    left_out: dict[str, str] = field(default_factory=dict)  # reasons, by id
    spinup_s: float = np.nan
    first: int = 0  # sample after the spin-up
    dt: float = np.nan
    trend: float = 0.0  # the share of the variance in a trend that all the runs have

    def copy(self) -> "Ensemble":
        """One that a table may leave more runs out of."""
        return replace(self, runs=dict(self.runs), left_out=dict(self.left_out))

    def series(self, name: str) -> Iterator[Array]:
        """Each run's series after the spin-up."""
        return (run[name][self.first :] for run in self.files.series(self.runs, name))

    def measure_each(self, measure: Callable[[str], Measure]) -> list[Measure]:
        """`measure` takes a run's id. A run that it refuses is left out, with the reason."""
        found = []
        for run_id in list(self.runs):
            try:
                found.append(measure(run_id))
            except AnalysisError as error:
                del self.runs[run_id]
                self.left_out[run_id] = str(error)
        return found

    def mean_spectrum(self, name: str, estimator: Callable[[Array, float], Spectrum]) -> Spectrum:
        """The mean over the runs, whose degrees of freedom add up."""
        total = np.zeros(())
        for values in self.series(name):
            one = estimator(values, self.dt)
            total = total + one.density
        return Spectrum(one.frequency_hz, total / len(self.runs), one.dof * len(self.runs))

    def standardised(self, name: str) -> Iterator[Array]:
        """Each run's series less the ensemble's mean, in units of its standard deviation."""
        means, variances = np.array([(s.mean(), s.var()) for s in self.series(name)]).T
        spread = np.sqrt(variances.mean() + means.var())
        return ((values - means.mean()) / spread for values in self.series(name))

    def heading(self, name: str) -> dict[str, Any]:
        """The first columns of a table's row."""
        return self.key | {"series": name, "runs": len(self.runs), "spinup_s": self.spinup_s}

    @property
    def note(self) -> str:
        """What was left out and why, and what else a reader must know."""
        counts = Counter(reason.partition(":")[0] for reason in self.left_out.values())
        notes = [f"{count} left out: {reason}" for reason, count in counts.most_common()]
        if self.trend and self.runs:
            kind = "a trend" if len(self.runs) == 1 else "a trend that the runs share"
            notes.append(f"{NOT_STATIONARY}: {self.trend:.0%} of the variance is {kind}")
        if earlier := sum(not run.in_job for run in self.runs.values()):
            notes.append(f"{earlier} from an earlier job")
        return "; ".join(notes)


def _spinup(series: dict[str, Array], run: Any) -> float:
    """The time that the wind takes to cross the domain, but at most half of the run."""
    return float(np.fmin(run.length_m / max(series["u_norm"][0], 1e-9), run.t_end_s / 2))


def _unfit(values: Array, name: str, run: Any) -> str:
    """Why a series, less its spin-up, is not fit for statistics; empty if it is."""
    if np.isnan(values).any():
        reason = f"not stored: the run has no {name}"
    elif (kept := len(values)) < LEAST_SAMPLES:
        reason = f"too short: {kept} samples after the spin-up, and {LEAST_SAMPLES} are needed"
    elif is_steady(values):
        reason = f"steady: {name} varies by round-off only"
    else:
        return "" if run.sigma or fluctuates(values) else NO_NOISE
    return reason if run.sigma else NO_NOISE


def _gather(ensemble: Ensemble, runs: list[Any], name: str, spinup_s: float | None) -> None:
    seen: dict[int, str] = {}
    for run in runs:
        if run.status != "done":
            ensemble.left_out[run.run_id] = f"failed: {run.message}"
            continue
        (series,) = ensemble.files.series([run.run_id], "series_time", "u_norm", name)
        times = series["series_time"]
        spinup = _spinup(series, run) if spinup_s is None else spinup_s
        first = int(np.searchsorted(times, spinup))
        reason = _unfit(series[name][first:], name, run)
        if reason != NO_NOISE:
            ensemble.spinup_s, ensemble.first = spinup, first
        # Without noise, runs that differ only in their seed are one run.
        original = seen.setdefault(zlib.crc32(series[name].tobytes()), run.run_id)
        if not reason and original != run.run_id:
            reason = f"a copy: it has the same series as {original}"
        if reason:
            ensemble.left_out[run.run_id] = reason
        else:
            ensemble.runs[run.run_id], ensemble.dt = run, float(times[1] - times[0])
    if ensemble.runs:
        ensemble.trend = shared_trend(ensemble.series(name))


def ensembles_of(
    files: SweepFiles, runs: pd.DataFrame, names: list[str], series: str, spinup_s: float | None
) -> Iterator[Ensemble]:
    """One for each combination of `names`, judged by one of its series."""
    if spinup_s is not None and not 0 <= spinup_s < np.inf:
        raise AnalysisError(f"spinup_s must be 0 or more seconds, not {spinup_s}")
    for key, members in grouped_rows(runs, names):
        ensemble = Ensemble(files, key)
        _gather(ensemble, members, series, spinup_s)
        yield ensemble
