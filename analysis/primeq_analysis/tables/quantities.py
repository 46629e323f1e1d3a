"""Quantities: columns of the run table, and statistics of a series such as `w_lee.std`."""

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.errors import AnalysisError, Array, check_choice, is_steady
from primeq_analysis.estimators.correlation import record_of
from primeq_analysis.estimators.moments import NAMES, jackknife_values, pooled_moments
from primeq_analysis.reader import SweepFiles
from primeq_analysis.tables import gate
from primeq_analysis.tables.gate import Ensemble
from primeq_analysis.tables.groups import first_of_each_seed, grouped_rows, swept_parameters
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.time_means import spinup_of

# Each takes the anomalies of some runs about their common mean, and the time between samples.
_OF_FLUCTUATIONS: dict[str, Callable[[Array, float], float]] = {
    "std": lambda anomalies, _: anomalies.std(),
    "skewness": lambda anomalies, _: np.mean(anomalies**3) / anomalies.std() ** 3,
    "excess_kurtosis": lambda anomalies, _: np.mean(anomalies**4) / anomalies.var() ** 2 - 3,
    "correlation_time_s": lambda anomalies, dt: record_of(anomalies).correlation_time * dt,
}
_OF_VALUES: dict[str, Callable[[Array], float]] = {"mean": np.mean, "min": np.min, "max": np.max}
_PERCENTILE = re.compile(r"p(100|\d\d?(\.\d+)?)")
# The entry of `Sweep.runs.attrs` by which a figure finds the series behind the table.
SOURCE = "source"
STATISTICS = (*_OF_VALUES, *_OF_FLUCTUATIONS, "p99")  # and any other percentile
_LEAST_FOR_VALUES, _LEAST_FOR_FLUCTUATIONS = 4, 32  # samples


@dataclass
class Quantity:
    """Its values and what must be said of them, by run id. A run may have no value."""

    name: str
    values: dict[str, float] = field(default_factory=dict)
    notes: dict[str, Caution] = field(default_factory=dict)
    # The statistic of a run's whole group, less the mean of its runs' own. A short run shows
    # too little of the variability, so this is about the bias of each.
    biases: dict[str, float] = field(default_factory=dict)
    # For a pooled moment, how much further its interval reaches above it than below.
    tails: dict[str, float] = field(default_factory=dict)

    def by_seed(self, runs: Iterable[Any]) -> dict[int, float]:
        """The first value for each seed among some rows of the run table."""
        known = first_of_each_seed(run for run in runs if run.run_id in self.values)
        return {seed: self.values[run.run_id] for seed, run in known.items()}

    def notes_on(self, runs: Sequence[Any]) -> list[str]:
        """One of each kind, for some rows of the run table; and which of them failed."""
        said = filter(None, (self.notes.get(run.run_id) for run in runs))
        notes = list({note.cause: str(note) for note in said}.values())
        if failed := [run.run_id for run in runs if run.status != "done"]:
            notes.append("left out as failed: " + " ".join(failed))
        return notes

    def column(self, runs: pd.DataFrame) -> "pd.Series[float]":
        """That for some runs, with a warning if a finished one has no value."""
        lacking = [run for run in runs.run_id if run in self.notes and run not in self.values]
        if lacking:
            counted = f"{len(lacking):,} of {len(runs):,} runs have no {self.name}"
            warnings.warn(f"{counted}; run {lacking[0]} is {self.notes[lacking[0]]}", stacklevel=3)
        return runs.run_id.map(self.values).astype(float)


def of_the_group(by_run: dict[str, float], runs: Iterable[Any]) -> float:
    """The bias or the tail that one group's rows of the run table share; 0 if none is known."""
    return next((by_run[run.run_id] for run in runs if run.run_id in by_run), 0.0)


def is_statistic(name: str) -> bool:
    """Whether a name has the form SERIES.STATISTIC. No column has."""
    return isinstance(name, str) and "." in name


def is_known(statistic: str) -> bool:
    """Whether a series has such a statistic."""
    return statistic in STATISTICS or bool(_PERCENTILE.fullmatch(statistic))


def units_of(names: Iterable[str], catalogue: Catalogue) -> dict[str, str]:
    """Those of the statistics among some names, if they have one."""
    units = {}
    for name in filter(is_statistic, names):
        series, _, statistic = name.partition(".")
        if statistic == "correlation_time_s":
            units[name] = "s"
        elif statistic not in NAMES[2:] and series in catalogue.units:
            units[name] = catalogue.units[series]
    return units


def least_samples(statistic: str) -> int:
    """Those that a series must have after its spin-up."""
    return _LEAST_FOR_FLUCTUATIONS if statistic in _OF_FLUCTUATIONS else _LEAST_FOR_VALUES


def _of_values(values: Array, statistic: str) -> float:
    if statistic in _OF_VALUES:
        return float(_OF_VALUES[statistic](values))
    return float(np.percentile(values, float(statistic[1:])))


def _is_ruled_out(ensemble: Ensemble, statistic: str) -> bool:
    """For a statistic of the fluctuations."""
    if ensemble.unfit:
        return statistic != "std" or ensemble.unfit.cause == gate.TOO_FEW
    return bool(ensemble.trend) or ensemble.record.has_short_runs


def _add_own(quantity: Quantity, whole: Ensemble, statistic: str) -> None:
    measure, members = _OF_FLUCTUATIONS[statistic], np.array(list(whole.series()))
    own = {
        run: float(measure(each[None] - each.mean(), whole.dt))
        for run, each in zip(whole.runs, members, strict=True)
        if statistic == "std" or not is_steady(each)
    }
    bias = measure(members - members.mean(), whole.dt) - np.mean(list(own.values()))
    quantity.values |= own
    quantity.biases |= dict.fromkeys(own, float(bias))
    quantity.notes |= dict.fromkeys(whole.runs.keys() - own, gate.STEADY)


def _add_pooled(quantity: Quantity, ensemble: Ensemble, statistic: str) -> None:
    members, number = np.array(list(ensemble.standardised())), NAMES.index(statistic)
    unit = ensemble.std if statistic == "std" else 1.0
    value, low, high = pooled_moments(members, ensemble.record)[:, number]
    if not np.isfinite(tail := unit * (high + low - 2 * value)):
        quantity.notes |= dict.fromkeys(ensemble.runs, gate.IN_ONE_BURST)
        return
    quantity.values |= zip(ensemble.runs, unit * jackknife_values(members)[number], strict=True)
    quantity.tails |= dict.fromkeys(ensemble.runs, float(tail))


def _add_group(quantity: Quantity, whole: Ensemble, statistic: str, pooled: bool) -> None:
    quantity.notes |= whole.left_out
    if not whole.runs:
        return
    (ensemble := whole.copy()).judge(_LEAST_FOR_FLUCTUATIONS)  # which leaves out any copies
    is_of_values = statistic not in _OF_FLUCTUATIONS
    if (doubt := ensemble.doubt) and not (doubt == gate.NO_NOISE and is_of_values):
        quantity.notes |= dict.fromkeys(whole.runs, doubt)
    if is_of_values:
        for run, values in zip(whole.runs, whole.series(), strict=True):
            if len(values) >= _LEAST_FOR_VALUES:
                quantity.values[run] = _of_values(values, statistic)
    elif not _is_ruled_out(ensemble, statistic):
        if pooled and statistic in NAMES and len(ensemble.runs) > 1 and not ensemble.unfit:
            _add_pooled(quantity, ensemble, statistic)
        else:
            _add_own(quantity, replace(whole, spinup_s=ensemble.spinup_s), statistic)


def quantity_named(
    name: str,
    files: SweepFiles,
    runs: pd.DataFrame,
    swept: Sequence[str],
    spinup_s: float | None,
    *,
    pooled: bool = False,
) -> Quantity:
    """Raises AnalysisError for a name that is no quantity.

    If `pooled`, the mean of a moment's values over a group's seeds is that of all their samples.
    """
    if name in runs or not is_statistic(name):
        if name not in runs and name in files.catalogue.series:
            advice = f"name one of its statistics, such as {name}.mean"
            raise AnalysisError(f"{name} is a series; {advice}")
        check_choice("quantity", name, list(runs.select_dtypes(["number", "bool"]).columns))
        return column_quantity(runs, name)
    series, _, statistic = name.partition(".")
    gate.check_series(series, files.catalogue)
    if not is_known(statistic):
        check_choice("statistic", statistic, STATISTICS)
    quantity, done = Quantity(name), runs[runs.status == "done"]
    with files.held_open():
        for _, group in grouped_rows(done, [each for each in swept if each != "seed"]):
            start = spinup_of(group[0].t_end_s, spinup_s)
            _add_group(quantity, gate.admitted(files, group, series, start), statistic, pooled)
    return quantity


def column_quantity(runs: pd.DataFrame, name: str) -> Quantity:
    """A numeric column of the run table."""
    known = runs[runs[name].notna()]
    return Quantity(name, dict(zip(known.run_id, map(float, known[name]), strict=True)))


def with_statistic(runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """Some rows of `Sweep.runs`, with a statistic that is read from the files they came from."""
    if not ((source := runs.attrs.get(SOURCE)) and "run_id" in runs):
        raise AnalysisError(f"the table has no {name}; draw it from sweep.quantities({name!r})")
    files = SweepFiles(Path(source["path"]))
    whole = files.table
    quantity = quantity_named(name, files, whole, swept_parameters(whole), source["spinup_s"])
    table = runs.assign(**{name: quantity.column(runs)})
    table.attrs["units"] = runs.attrs.get("units", {}) | units_of([name], files.catalogue)
    return table
