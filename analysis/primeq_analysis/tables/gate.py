"""The one gate between the stored series and the tables: which runs and samples count, and why."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from primeq_analysis.catalogue import FLOW_SERIES, Catalogue
from primeq_analysis.errors import AnalysisError, Array, check_choice, is_steady
from primeq_analysis.estimators.correlation import Record, record_of
from primeq_analysis.estimators.stationarity import (
    fluctuates,
    shared_transient,
    shared_trend,
    trend_caution,
)
from primeq_analysis.reader import SweepFiles
from primeq_analysis.tables.groups import MANUFACTURED, grouped_rows, is_noisy
from primeq_analysis.tables.standing import notes_on_earlier_jobs
from primeq_hpc.formats.cautions import Caution, shared_causes
from primeq_hpc.time_means import first_sample, spinup_of

LEAST_SAMPLES = 64
SERIES = ("T_level_norm", "u_level_norm")
_TRACE_OF_RAIN = 1e-4  # in mm/h or kg/(m s), which is a millimetre a year
TOO_FEW = "too short"
STEADY = Caution("steady", "the series varies by round-off only")
NO_NOISE = Caution("no noise", "the series does not fluctuate by itself")
IN_ONE_BURST = Caution(
    "too few events",
    "one seed or one burst holds nearly all the variance",
    "use five times the seeds",
)

Rows = Iterable[dict[str, Any]]
Measure = TypeVar("Measure")


@dataclass
class Ensemble:
    """One series of runs that differ only in their seed. It is read one run at a time."""

    files: SweepFiles
    name: str
    spinup_s: float
    key: dict[str, Any] = field(default_factory=dict)
    runs: dict[str, Any] = field(default_factory=dict)  # the rows of those kept, by id
    left_out: dict[str, Caution] = field(default_factory=dict)
    times: Array = field(default_factory=lambda: np.zeros(0))  # with the spin-up
    # `judge` finds the rest, from all the runs' samples together.
    unfit: Caution | None = None  # why it has no fluctuations to analyse
    trend: Caution | None = None
    has_a_transient: bool = False  # whether it has lengthened the spin-up
    mean: float = np.nan
    std: float = np.nan
    bounds: tuple[float, float] = (np.nan, np.nan)  # the least and the greatest value
    record: Record = Record(0, 0, np.nan)  # noqa: RUF009

    @property
    def first(self) -> int:
        """The first sample after the spin-up."""
        return first_sample(self.times, self.spinup_s)

    @property
    def samples(self) -> int:
        """Those of each run after the spin-up."""
        return len(self.times) - self.first

    @property
    def dt(self) -> float:
        """The time between samples."""
        return float(np.ptp(self.times[:2]))

    @property
    def doubt(self) -> Caution | None:
        """Why its moments and tails are not those of the process."""
        if not self.runs:
            return next(iter(self.left_out.values()), None)
        return self.unfit or self.trend or self.record.shortfall(self.dt)

    def copy(self) -> "Ensemble":
        """One that a table may leave more runs out of."""
        return replace(self, runs=dict(self.runs), left_out=dict(self.left_out))

    def leave_out(self, run_id: str, reason: Caution) -> None:
        """Take a run out of `runs`."""
        del self.runs[run_id]
        self.left_out[run_id] = reason

    def series(self) -> Iterator[Array]:
        """Each run's series after the spin-up."""
        return (run[self.name][self.first :] for run in self.files.series(self.runs, self.name))

    def standardised(self) -> Iterator[Array]:
        """Each run's series less the ensemble's mean, in units of its standard deviation."""
        return ((values - self.mean) / self.std for values in self.series())

    def measure_each(self, measure: Callable[[str], Measure]) -> list[Measure]:
        """`measure` takes a run's id. A run that it refuses is left out, with the reason."""
        found = []
        for run_id in list(self.runs):
            try:
                found.append(measure(run_id))
            except AnalysisError as error:
                self.leave_out(run_id, error.caution)
        return found

    def _summarise(self) -> bool:
        """Leave out any copies of a run, and find the mean and spread. False if all are steady."""
        seen, moments = dict[int, str](), []
        for run_id, values in zip(list(self.runs), self.copy().series(), strict=True):
            original = seen.setdefault(zlib.crc32(values.tobytes()), run_id)
            if original != run_id and not is_steady(values):  # two seeds may both have no rain
                self.leave_out(run_id, Caution("a copy", f"it has the same series as {original}"))
            else:
                ends = values.min(), values.max()
                moments.append((values.mean(), values.var(), *ends, is_steady(values)))
        means, variances, least, greatest, are_steady = np.array(moments).T
        self.mean, self.std = means.mean(), np.sqrt(variances.mean() + means.var())
        self.bounds = least.min(), greatest.max()
        is_dry = self.name.startswith("rain_rate") and self.bounds[1] < _TRACE_OF_RAIN
        return not (are_steady.all() or is_dry)

    def _leave_out_the_start(self) -> bool:
        """Lengthen the spin-up by any transient that the seeds share. False if there is none."""
        if len(self.runs) < 2 or not (samples := shared_transient(self.standardised())):
            return False
        self.has_a_transient, self.spinup_s = True, float(self.times[self.first + samples])
        return True

    def judge(self, least_samples: int) -> None:
        """Find whether the runs fluctuate about a mean, and from when."""
        run = next(iter(self.runs.values()))
        if self.samples < least_samples:
            self.unfit = _too_few_samples(self.samples, least_samples, run)
        elif not self._summarise() or (self._leave_out_the_start() and not self._summarise()):
            self.unfit = STEADY
        elif not (is_noisy(run) or fluctuates(next(self.series()))):
            self.unfit = NO_NOISE
        else:
            if share := shared_trend(self.series()):
                self.trend = trend_caution(share, len(self.runs))
            self.record = record_of(self.standardised())

    @property
    def note(self) -> str:
        """What was left out and why, and what else a reader must know."""
        notes = [
            f"{len(run_ids)} left out: {first if first.cause == TOO_FEW else first.cause}"
            for first, run_ids, _ in shared_causes(self.left_out.items())
        ]
        if self.has_a_transient and self.runs and not self.trend:
            notes.append(f"a transient that the seeds share is left out, up to {self.spinup_s:g} s")
        notes += [str(self.trend)] if self.trend and self.runs else []
        return "; ".join(notes + notes_on_earlier_jobs(self.runs.values()))


def check_series(name: str, catalogue: Catalogue) -> None:
    """Refuse a name that is no series. Runs that lack one of FLOW_SERIES say so themselves."""
    known = {**catalogue.series, **dict.fromkeys(FLOW_SERIES)}
    check_choice("series", name, [each for each in known if each != "series_time"])


def _why_nan(name: str, run: Any, catalogue: Catalogue) -> Caution:
    if name in FLOW_SERIES and run.case not in MANUFACTURED:
        cause = f"not stored, as an earlier release recorded no {name}"
        return Caution(cause, remedy="run it into a new folder")
    if name in catalogue.plugin_series and run.plugins:
        return Caution("NaN", f"its plugins gave no {name} at some time after the spin-up")
    return Caution("not stored", f"the run has no {name}")


def _too_few_samples(samples: int, least: int, run: Any) -> Caution:
    seconds = run.t_end_s + 2 * (least - samples + 1) * run.series_every_s
    return Caution(
        TOO_FEW,
        f"{samples} samples after the spin-up, and {least} are needed",
        f"raise t_end_s to {seconds:.0f}, or lower series_every_s",
    )


def admitted(files: SweepFiles, runs: Sequence[Any], name: str, spinup_s: float) -> Ensemble:
    """The ensemble of those rows of the run table that finished and have the series."""
    ensemble = Ensemble(files, name, spinup_s)
    for run in runs:
        if run.status != "done":
            ensemble.left_out[run.run_id] = Caution("failed", run.message)
            continue
        (series,) = files.series([run.run_id], "series_time", name)
        times = series["series_time"]
        if np.isnan(series[name][first_sample(times, spinup_s) :]).any():
            ensemble.left_out[run.run_id] = _why_nan(name, run, files.catalogue)
        elif ensemble.runs and not np.array_equal(times, ensemble.times):
            ensemble.left_out[run.run_id] = Caution("sampled at other times")
        else:
            ensemble.runs[run.run_id], ensemble.times = run, times
    return ensemble


def ensembles_of(
    files: SweepFiles, runs: pd.DataFrame, names: list[str], series: str
) -> Iterator[Ensemble]:
    """One for each combination of `names`, with the runs whose fluctuations can be analysed."""
    for key, members in grouped_rows(runs, names):
        start = spinup_of(members[0].t_end_s, files.spinup_s)
        (ensemble := admitted(files, members, series, start)).key = key
        if ensemble.runs:
            ensemble.judge(LEAST_SAMPLES)
        if ensemble.unfit:
            for run_id, run in list(ensemble.runs.items()):
                ensemble.leave_out(run_id, ensemble.unfit if is_noisy(run) else NO_NOISE)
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
