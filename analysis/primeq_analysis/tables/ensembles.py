"""The runs of one group whose series are fit for statistics, less their spin-up."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from primeq_analysis.catalogue import FLOW_SERIES, Catalogue
from primeq_analysis.errors import AnalysisError, Array, check_choice, is_steady
from primeq_analysis.estimators.correlation import Record, record_of
from primeq_analysis.estimators.spectra import Estimator, Spectrum, estimated
from primeq_analysis.estimators.stationarity import fluctuates, shared_trend, trend_note
from primeq_analysis.reader import SweepFiles
from primeq_analysis.tables.groups import MANUFACTURED, grouped_rows, is_noisy
from primeq_analysis.tables.standing import notes_on_earlier_jobs

LEAST_SAMPLES = 64
SERIES = ("T_level_norm", "u_level_norm")
NO_NOISE = "no noise: sigma is 0"
UNITS = {"spinup_s": "s"}
_TOO_FEW = "too short"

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
    # Those of all the runs' samples together.
    mean: float = np.nan
    std: float = np.nan
    record: Record = Record(0, 0, np.nan)  # noqa: RUF009

    @property
    def shortfall(self) -> str:
        """Why a record without a trend is too short for moments and tails; or empty text."""
        return "" if self.trend else self.record.shortfall(self.dt)

    @property
    def is_long_and_stationary(self) -> bool:
        """Whether its moments and tails are those of the process."""
        return not (self.trend or self.shortfall)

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

    def mean_spectra(self, name: str, *estimators: Estimator) -> list[Spectrum]:
        """For each estimator the mean over the runs, whose degrees of freedom add up."""
        totals, count = [np.zeros(()) for _ in estimators], len(self.runs)
        for values in self.series(name):
            found = list(estimated(values, self.dt, *estimators))
            totals = [total + one.density for total, one in zip(totals, found, strict=True)]
        return [
            Spectrum(one.frequency_hz, total / count, one.dof * count)
            for total, one in zip(totals, found, strict=True)
        ]

    def standardised(self, name: str) -> Iterator[Array]:
        """Each run's series less the ensemble's mean, in units of its standard deviation."""
        return ((values - self.mean) / self.std for values in self.series(name))

    def heading(self, name: str) -> dict[str, Any]:
        """The first columns of a table's row."""
        return self.key | {"series": name, "runs": len(self.runs), "spinup_s": self.spinup_s}

    @property
    def note(self) -> str:
        """What was left out and why, and what else a reader must know."""
        counts = Counter(reason.partition(":")[0] for reason in self.left_out.values())
        notes = [f"{count} left out: {reason}" for reason, count in counts.most_common()]
        if self.trend and self.runs:
            notes.append(trend_note(self.trend, len(self.runs)))
        if not self.runs and _TOO_FEW in counts:  # the reason says what would do
            notes += [each for each in self.left_out.values() if each.startswith(_TOO_FEW)][:1]
        return "; ".join(notes + notes_on_earlier_jobs(self.runs.values()))


def check_series(name: str, catalogue: Catalogue) -> None:
    """Refuse a name that is no series. Runs that lack one of FLOW_SERIES say so themselves."""
    known = {**catalogue.series, **dict.fromkeys(FLOW_SERIES)}
    check_choice("series", name, [each for each in known if each != "series_time"])


def spinup_of(files: SweepFiles, run: Any, chosen_s: float | None) -> float:
    """By default the time that the wind takes to cross the domain, but at most half of the run."""
    if chosen_s is None:
        (series,) = files.series([run.run_id], "u_norm")
        return float(np.fmin(run.length_m / max(series["u_norm"][0], 1e-9), run.t_end_s / 2))
    if not 0 <= chosen_s < np.inf:
        raise AnalysisError(f"spinup_s must be 0 or more seconds, not {chosen_s}")
    return chosen_s


def why_nan(name: str, run: Any, catalogue: Catalogue) -> str:
    """Why a run's series has NaN: the run lacks it, or a plugin gave that."""
    if name in FLOW_SERIES and run.case not in MANUFACTURED:
        return f"not stored, as an earlier release recorded no {name}: run it into a new folder"
    if name in catalogue.plugin_series and run.plugins:
        return f"NaN: its plugins gave no {name} at some time after the spin-up"
    return f"not stored: the run has no {name}"


def too_few_samples(samples: int, least: int, run: Any) -> str:
    """Why a series is too short, and what would do."""
    seconds = run.t_end_s + 2 * (least - samples + 1) * run.series_every_s
    return (
        f"{_TOO_FEW}: {samples} samples after the spin-up, and {least} are needed; raise t_end_s "
        f"to {seconds:.0f}, or lower series_every_s"
    )


def _unfit(values: Array, name: str, run: Any, catalogue: Catalogue) -> str:
    """Why a series, less its spin-up, is not fit for statistics; empty if it is."""
    if np.isnan(values).any():
        reason = why_nan(name, run, catalogue)
    elif (kept := len(values)) < LEAST_SAMPLES:
        reason = too_few_samples(kept, LEAST_SAMPLES, run)
    elif is_steady(values):
        reason = f"steady: {name} varies by round-off only"
    else:
        return "" if is_noisy(run) or fluctuates(values) else NO_NOISE
    return reason if is_noisy(run) or (name in FLOW_SERIES and np.isnan(values).any()) else NO_NOISE


def _gather(ensemble: Ensemble, runs: list[Any], name: str, spinup_s: float | None) -> None:
    seen: dict[int, str] = {}
    for run in runs:
        if run.status != "done":
            ensemble.left_out[run.run_id] = f"failed: {run.message}"
            continue
        (series,) = ensemble.files.series([run.run_id], "series_time", name)
        times, spinup = series["series_time"], spinup_of(ensemble.files, run, spinup_s)
        first = int(np.searchsorted(times, spinup))
        reason = _unfit(series[name][first:], name, run, ensemble.files.catalogue)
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
        means, variances = np.array([(s.mean(), s.var()) for s in ensemble.series(name)]).T
        ensemble.mean, ensemble.std = means.mean(), np.sqrt(variances.mean() + means.var())
        ensemble.record = record_of(ensemble.standardised(name))


def ensembles_of(
    files: SweepFiles, runs: pd.DataFrame, names: list[str], series: str, spinup_s: float | None
) -> Iterator[Ensemble]:
    """One for each combination of `names`, judged by one of its series."""
    for key, members in grouped_rows(runs, names):
        ensemble = Ensemble(files, key)
        _gather(ensemble, members, series, spinup_s)
        yield ensemble


def lacking_series(files: SweepFiles, runs: pd.DataFrame) -> str:
    """A sentence on those of the runs that an earlier release stored or began; or empty text."""
    run_ids = list(runs.run_id[(runs.status == "done") & ~runs.case.isin(MANUFACTURED)])
    with files.held_open():
        older = sum(np.isnan(each["drag"][0]) for each in files.series(run_ids, "drag"))
    return (
        f"An earlier release stored or began {older:,} of the runs. They lack the series drag, "
        "lee_wind, rain_rate and blocked_depth for the time that it computed, so their means rest "
        "on the stored fields. Run the job into a new folder to have them."
        if older
        else ""
    )
