"""The runs of one group whose series are fit for statistics, less their spin-up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from primeq_analysis.errors import AnalysisError, Array, is_steady
from primeq_analysis.estimators.spectra import Spectrum
from primeq_analysis.reader import SweepFiles
from primeq_analysis.tables.groups import grouped

LEAST_SAMPLES = 64
SERIES = ("T_level_norm", "u_level_norm")
UNITS = {"spinup_s": "s"}

Rows = Iterator[dict[str, Any]]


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

    def series(self, name: str) -> Iterator[Array]:
        """Each run's series after the spin-up."""
        return (run[name][self.first :] for run in self.files.series(self.runs))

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
        """What was left out, and why."""
        counts = pd.Series(self.left_out, dtype=str).str.split(":").str[0].value_counts()
        return "; ".join(f"{count} left out: {reason}" for reason, count in counts.items())


def _spinup(series: dict[str, Array], run: Any) -> float:
    """The time that the wind takes to cross the domain, but at most half of the run."""
    return float(np.fmin(run.length_m / max(series["u_norm"][0], 1e-9), run.t_end_s / 2))


def _gather(ensemble: Ensemble, runs: pd.DataFrame, name: str, spinup_s: float | None) -> None:
    for run in runs.itertuples():
        if run.status != "done":
            ensemble.left_out[str(run.run_id)] = f"failed: {run.message}"
        elif not run.sigma:
            ensemble.left_out[str(run.run_id)] = "no noise: sigma is 0"
    runs = runs[~runs.run_id.isin(list(ensemble.left_out))]
    if runs.empty:
        return
    members: Any = runs.itertuples()
    for run, series in zip(members, ensemble.files.series(runs.run_id), strict=True):
        times = series["series_time"]
        ensemble.spinup_s = _spinup(series, run) if spinup_s is None else spinup_s
        ensemble.first = int(np.searchsorted(times, ensemble.spinup_s))
        if np.isnan(series[name]).any():
            ensemble.left_out[run.run_id] = f"not stored: the run has no {name}"
        elif (kept := len(times) - ensemble.first) < LEAST_SAMPLES:
            reason = f"too short: {kept} samples after the spin-up, and {LEAST_SAMPLES} are needed"
            ensemble.left_out[run.run_id] = reason
        elif is_steady(series[name][ensemble.first :]):
            ensemble.left_out[run.run_id] = f"steady: {name} varies by round-off only"
        else:
            ensemble.runs[run.run_id], ensemble.dt = run, float(times[1] - times[0])


def ensembles_of(
    files: SweepFiles, runs: pd.DataFrame, names: list[str], series: str, spinup_s: float | None
) -> Iterator[Ensemble]:
    """One for each combination of `names`, judged by one of its series."""
    if spinup_s is not None and not 0 <= spinup_s < np.inf:
        raise AnalysisError(f"spinup_s must be 0 or more seconds, not {spinup_s}")
    for key, members in grouped(runs, names):
        ensemble = Ensemble(files, key)
        _gather(ensemble, members, series, spinup_s)
        yield ensemble
