"""A sweep's results in pandas."""

import copy
import json
import math
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from primeq_analysis.catalogue import FLOW_SERIES, Catalogue
from primeq_analysis.errors import AnalysisError, check_choice
from primeq_analysis.estimators import cycles
from primeq_analysis.estimators.extremes import checked_periods
from primeq_analysis.estimators.spectra import ESTIMATORS
from primeq_analysis.estimators.timing import seconds
from primeq_analysis.over_seeds import Groups, MeanAndSpread
from primeq_analysis.reader import SweepFiles
from primeq_analysis.run_means import set_spinup
from primeq_analysis.stacking import stacked
from primeq_analysis.tables import STATISTIC_UNITS, gate, groups, modes, moments, patterns, standing
from primeq_analysis.tables.budget import budget_table
from primeq_analysis.tables.comparison import compared_parameter, comparison_table
from primeq_analysis.tables.convergence import convergence_table
from primeq_analysis.tables.gate import SERIES, Ensemble, Rows
from primeq_analysis.tables.multilevel import multilevel_table
from primeq_analysis.tables.quantities import (
    SOURCE,
    Quantity,
    is_statistic,
    quantity_named,
    units_of,
)
from primeq_analysis.tables.sensitivity import sensitivity_table
from primeq_analysis.tables.sequences import NO_SEQUENCE
from primeq_analysis.tables.spectra import PEAK_COLUMNS, SPECTRUM_COLUMNS, peak_rows, spectrum_rows
from primeq_analysis.tables.strong_convergence import strong_convergence_table
from primeq_analysis.tables.targets import targets_table
from primeq_analysis.user_columns import Function, derive_column, load_columns, store_in_results
from primeq_analysis.vocabulary import FIELD_UNITS, HEIGHTS

Names = str | Sequence[str]

_MOST_COLOURED_GROUPS = 200
_NO_PAIRS = "no seed has patterns both over flat ground and over a mountain; see sweep.left_out()"


class EmptyTableWarning(UserWarning):
    """It says why a table has no rows."""


def _explained(table: pd.DataFrame, reason: str) -> pd.DataFrame:
    if table.empty:
        warnings.warn(f"the table is empty, since {reason}", EmptyTableWarning, stacklevel=3)
    return table


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _frequencies(runs: pd.DataFrame) -> dict[str, list[float]]:
    """The least and the greatest N and f among the runs, for those that have them."""
    rates = runs.reindex(columns=["n_per_s", "coriolis_per_s"]).abs().set_axis(["N", "f"], axis=1)
    known = rates.where(rates > 0).dropna(axis=1, how="all") / (2 * math.pi)
    return {str(name): [each.min(), each.max()] for name, each in known.items()}


def _about(runs: pd.DataFrame, swept: list[str], catalogue: Catalogue) -> str:
    """The entry ABOUT_THE_SWEEP of its tables. A sample has too many groups for a colour each."""
    keys = runs[[name for name in swept if name != "seed"]].drop_duplicates()
    is_small = len(keys) <= _MOST_COLOURED_GROUPS
    listed = keys.map(groups.value_key).to_dict("list") if is_small else {}
    schemes = list(runs.scheme.unique())
    about = {"groups": listed, "schemes": schemes, "probe_series": catalogue.probe_series}
    return json.dumps(about | {"frequencies_hz": _frequencies(runs)})


class Sweep:
    """Made by `open_sweep`. docs/analysis.md describes the columns of each table.

    `runs` has a row for each run. `swept` names the parameters that vary, and `fixed` the others
    that the job set. Tables begin with the swept ones, and pool the seeds unless `per_run` is set.
    """

    def __init__(self, files: SweepFiles, table: pd.DataFrame | None = None) -> None:
        self._files = files
        self._opened = table = files.table if table is None else table
        self.swept = groups.swept_parameters(table)
        self.fixed = [name for name in groups.chosen_parameters(table) if name not in self.swept]
        runs = table.drop(columns="chosen").sort_values([*self.swept, "run_id"])
        self._about = _about(runs, self.swept, files.catalogue)
        self.runs = self._with_units(runs.reset_index(drop=True))
        self.runs.attrs[SOURCE] = {"path": str(files.path), "spinup_s": files.spinup_s}
        self._patterns: patterns.Measured = {}
        self._gathered: dict[tuple[str, bool], tuple[list[str], list[Ensemble]]] = {}

    def __repr__(self) -> str:
        over = ", ".join(self.swept) or "nothing"
        return f"<Sweep of {len(self.runs)} runs over {over}, in {self._files.folder}>"

    def _with_units(
        self, table: pd.DataFrame, about: Names = (), alike: Sequence[str] = ()
    ) -> pd.DataFrame:
        """The table, with the units of its columns and of the series that it is about.

        The columns `alike` have the unit that all of those series share, if there is one.
        """
        catalogue, names = self._files.catalogue, [*table, *_listed(about)]
        units = FIELD_UNITS | catalogue.units | STATISTIC_UNITS | units_of(names, catalogue)
        if len(shared := {units.get(name) for name in _listed(about)}) == 1 and None not in shared:
            units |= dict.fromkeys(alike, units[_listed(about)[0]])
        table.attrs["units"] = {name: units[name] for name in names if name in units}
        table.attrs[groups.ABOUT_THE_SWEEP] = self._about
        return table

    @property
    def _plain_runs(self) -> pd.DataFrame:
        """`runs` with any columns that the user has dropped, and without its attrs.

        pandas would copy those at every operation.
        """
        runs = self.runs.copy(deep=False)
        runs.attrs = {}
        if "run_id" not in runs:
            raise AnalysisError("sweep.runs has lost its column run_id; call open_sweep again")
        if dropped := self._opened.columns.difference([*runs.columns, "chosen"]).tolist():
            runs = runs.join(self._opened.set_index("run_id")[dropped], on="run_id")
        return runs

    def _finished(self, run_ids: Names) -> list[str]:
        runs = self._plain_runs
        messages = dict(zip(runs.run_id, runs.message, strict=True))
        for run_id in _listed(run_ids):
            if run_id not in messages:
                raise AnalysisError(f"the sweep has no run {run_id!r}; see sweep.runs.run_id")
            if messages[run_id]:
                raise AnalysisError(f"a failed run has no data: {messages[run_id]}")
        return _listed(run_ids)

    def _described(self, runs: pd.DataFrame) -> pd.DataFrame:
        """What a table with rows for single runs says of each."""
        causes = [standing.causes_text([text]) for text in runs.cautions]
        return runs[["run_id", *self.swept, *standing.COLUMNS]].assign(cautions=causes)

    def dataset(self, run_id: str) -> xr.Dataset:
        """All that one run stored."""
        return self._files.dataset(*self._finished(run_id))

    def series(self, run_ids: Names | None = None) -> pd.DataFrame:
        """The scalar series, spin-up included: a row for each run and time."""
        done = self._plain_runs.loc[lambda runs: runs.status == "done"]
        chosen = list(done.run_id) if run_ids is None else self._finished(run_ids)
        with self._files.held_open():
            frames = [
                pd.DataFrame({"run_id": run_id, **series})
                for run_id, series in zip(chosen, self._files.series(chosen), strict=True)
            ]
        if lacking := gate.lacking_series(self._files, done[done.run_id.isin(chosen)]):
            warnings.warn(lacking, stacklevel=2)
        table = pd.concat(frames or [pd.DataFrame(columns=["run_id"])])
        table = self._described(done).merge(table, on="run_id")
        columns = ["run_id", *self.swept, *self._files.catalogue.series, *standing.COLUMNS]
        return self._with_units(table.reindex(columns=columns))

    def _quantities(self, names: Names, *, pooled: bool = False) -> list[Quantity]:
        files, runs = self._files, self._plain_runs
        return [
            quantity_named(name, files, runs, self.swept, files.spinup_s, pooled=pooled)
            for name in _listed(names)
        ]

    def quantities(self, names: Names) -> pd.DataFrame:
        """`runs`, with a column for each statistic of a series, such as `w_lee.std`."""
        columns = {each.name: each.column(self.runs) for each in self._quantities(names)}
        return self._with_units(self.runs.assign(**columns))

    def to_xarray(self, names: Names) -> xr.Dataset:
        """Variables of the runs, or quantities, with the swept parameters as dimensions.

        Where the runs form no grid, the dimension is `run`. Failed runs are NaN. A run's file is
        read only when its values are asked for.
        """
        if self.runs.empty:
            raise AnalysisError("sweep.runs has no runs left")
        statistics, runs = list(filter(is_statistic, _listed(names))), self._plain_runs
        columns = {each.name: each.column(runs) for each in self._quantities(statistics)}
        dataset = stacked(self._files, runs.assign(**columns), self.swept, _listed(names))
        for name, units in units_of(statistics, self._files.catalogue).items():
            dataset[name].attrs["units"] = units
        return dataset

    def ensemble(self, names: Names) -> MeanAndSpread:
        """The mean and the spread over seeds of fields or series, as Datasets for the figures.

        Other swept parameters are dimensions; select one value of each before drawing.
        """
        with self._files.held_open():
            return Groups(self._files, self._plain_runs, self.swept).mean_and_spread(_listed(names))

    def eofs(self, name: str, *, count: int = 10) -> xr.Dataset:
        """A field's leading patterns along `mode`, with their `variance_share`, for each group.

        They pool the stored times after the spin-up of all the seeds, and weight cells by mass.
        """
        with self._files.held_open():
            return Groups(self._files, self._plain_runs, self.swept).eofs(name, count)

    def derive(self, /, **functions: Callable[[xr.Dataset], object]) -> "Sweep":
        """Add a column to `runs` for each name, from function(the run's Dataset). Returns self.

        Every run is computed, and the numbers replace those that the folder keeps under the name.
        """
        return self._derived(functions, keep_stored=False)

    def derive_new(self, /, **functions: Callable[[xr.Dataset], object]) -> "Sweep":
        """The same for only those runs that have no value yet. The function must be unchanged."""
        return self._derived(functions, keep_stored=True)

    def _derived(self, functions: dict[str, Function], *, keep_stored: bool) -> "Sweep":
        for name, function in functions.items():
            derive_column(self._files, name, function, self.runs.run_id, keep_stored=keep_stored)
            values = self._files.table.set_index("run_id")[name]
            self.runs = self.runs.assign(**{name: self.runs.run_id.map(values)})
        store_in_results(self._files, list(functions))
        return self

    def sensitivity(self, quantity: str) -> pd.DataFrame:
        """The share of a quantity's variance that is due to each parameter, in the latest job.

        `primeq_analysis.sensitivity` describes the columns. The most important parameter is first.
        """
        (found,), runs = self._quantities([quantity]), self._plain_runs
        runs = runs.assign(**{quantity: runs.run_id.map(found.values).astype(float)})
        runs = runs[runs.in_job] if runs.in_job.any() else runs
        doubts = found.notes_on(list(runs[runs.status == "done"].itertuples()))
        return self._with_units(sensitivity_table(runs, self.swept, quantity, doubts))

    def convergence(self, quantities: Names | None = None) -> pd.DataFrame:
        """Orders from the errors, and Richardson extrapolation of any other quantity.

        Noisy runs are paired by seed, which gives the weak order.
        """
        chosen = [] if quantities is None else self._quantities(quantities)
        table = convergence_table(self._plain_runs, self.swept, chosen, self._files.catalogue)
        return self._with_units(_explained(table, NO_SEQUENCE), list(table.quantity.unique()))

    def strong_convergence(self, series: Names) -> pd.DataFrame:
        """The rms difference between matched paths on neighbouring grids, and its order.

        Given the name of a field, such as `u`, it is that over all the air under the sponge.
        """
        names = _listed(series)
        with self._files.held_open():
            table = strong_convergence_table(self._files, self._plain_runs, self.swept, names)
        return self._with_units(_explained(table, NO_SEQUENCE), names, ["error", "margin"])

    def compare(self, parameter: str, quantities: Names) -> pd.DataFrame:
        """Each value of a swept parameter less its first, which is its lowest, seed by seed.

        `margin` is at 95% for its own row, and `p_value` is corrected for the size of the table.
        """
        parameter = compared_parameter(parameter, self.swept)
        found = self._quantities(quantities, pooled=True)
        table = comparison_table(self._plain_runs, self.swept, parameter, found)
        return self._with_units(table, quantities, ["difference", "margin"])

    def multilevel(self, quantity: str) -> pd.DataFrame:
        """Each set-up's mean on its finest grid, sharpened by the seeds of its coarser grids.

        `margin` is at 95% and holds chance alone. `grid_error` estimates the finest grid's own
        error, and `saving` is the factor by which the coarser grids cut the cost of that margin.
        """
        table = multilevel_table(self._plain_runs, self.swept, *self._quantities([quantity]))
        return self._with_units(table, quantity, ["value", "margin", "grid_error"])

    def targets(self) -> pd.DataFrame:
        """For a job with `seed: {until: ...}`: each set-up's value, margin and outcome."""
        table = targets_table(self._files, self._plain_runs, self.swept)
        table = _explained(table, "no round of a job with `seed: {until: ...}` has ended here")
        return self._with_units(table, list(table.quantity.unique()), ["value", "margin", "wanted"])

    def error_budget(self) -> pd.DataFrame:
        """For each run that `primeq verify` has tested, and each headline quantity: its value,
        the relative change from each source of error, their `total`, and the `largest` source.
        """
        table = budget_table(self._files, self._plain_runs, self.swept)
        table = _explained(table, "`primeq verify` has tested none of these runs")
        return self._with_units(table, list(table.quantity.unique()))

    def _names(self, per_run: bool) -> list[str]:
        names = [name for name in self.swept if name != "seed"]
        return [*names, "seed", "run_id"] if per_run else names

    def _ensembles(self, series: Names, per_run: bool = False) -> Iterator[Ensemble]:
        runs, names = self._plain_runs, self._names(per_run)
        for name in _listed(series):
            gate.check_series(name, self._files.catalogue)
            # A user may have narrowed `runs` since they were last gathered.
            key, run_ids = (name, per_run), list(runs.run_id)
            if self._gathered.get(key, (None,))[0] != run_ids:
                with self._files.held_open():
                    found = list(gate.ensembles_of(self._files, runs, names, name))
                self._gathered[key] = run_ids, found
            for ensemble in self._gathered[key][1]:
                yield ensemble.copy()

    def _table(
        self,
        rows_of: Callable[[Ensemble], Rows],
        columns: list[str],
        series: Names,
        per_run: bool = False,
        blank: Sequence[dict[str, Any]] = ({},),
    ) -> pd.DataFrame:
        """`blank` are the rows of a group that has no runs left."""
        rows = []
        with self._files.held_open():
            for ensemble in self._ensembles(series, per_run):
                found = list(rows_of(ensemble)) if ensemble.runs else blank
                heading = ensemble.key | standing.standing_of(ensemble.runs.values())
                heading |= {"series": ensemble.name, "runs": len(ensemble.runs)}
                heading["spinup_s"], of_the_group = ensemble.spinup_s, ensemble.note
                for row in found:
                    own = row.get("note") if row.get("note") != ensemble.trend else None
                    said = filter(None, [own, of_the_group])
                    rows.append(heading | row | {"note": "; ".join(map(str, said))})
        heads = [*self._names(per_run), "series", "runs", "spinup_s"]
        table = pd.DataFrame(rows, columns=[*heads, *columns, "note", *standing.COLUMNS])
        return self._with_units(table, series)

    def moments(self, series: Names | None = None, *, per_run: bool = False) -> pd.DataFrame:
        """Each group's mean, std, skewness and excess kurtosis with 95% intervals, its correlation
        time and its effective samples. By default those of the flow, of probes and of plugins.
        """
        if series is None:
            catalogue = self._files.catalogue
            series = [*FLOW_SERIES, *catalogue.probe_series, *catalogue.plugin_series]
        table = self._table(moments.moment_rows, moments.MOMENT_COLUMNS, series, per_run)
        return self._with_units(table, series, moments.IN_THE_SERIES_UNIT)

    def extremes(self, series: Names, return_periods_s: ArrayLike) -> pd.DataFrame:
        """The level that each group's series passes once in each period, with 95% limits."""
        periods = checked_periods(return_periods_s)
        rows = partial(moments.extreme_rows, periods_s=periods)
        blank = [{"return_period_s": period} for period in periods]
        table = self._table(rows, moments.EXTREME_COLUMNS, series, blank=blank)
        return self._with_units(table, series, moments.IN_THE_SERIES_UNIT)

    def cycle(self, series: Names, period_s: float) -> pd.DataFrame:
        """Each group's mean at each phase of a known period, with 95% limits. Phase 0 is time 0."""
        rows = partial(moments.cycle_rows, period_s=seconds(period_s, "period_s"))
        table = self._table(rows, cycles.COLUMNS, series)
        return self._with_units(table, series, moments.IN_THE_SERIES_UNIT)

    def spectral_peaks(
        self,
        series: Names = SERIES,
        *,
        band_hz: tuple[float, float] = (0.0, 2.5e-3),
        per_run: bool = False,
    ) -> pd.DataFrame:
        """The peaks of each group's mean spectrum, and the share of its variance in `band_hz`."""
        rows = partial(peak_rows, band_hz=band_hz)
        table = self._table(rows, PEAK_COLUMNS, series, per_run)
        return table.assign(significant=table.significant.eq(True))

    def non_gaussianity(self, series: Names = SERIES, *, per_run: bool = False) -> pd.DataFrame:
        """Skewness and excess kurtosis with 95% intervals, and the test of Gaussianity."""
        return self._table(moments.normality_rows, moments.NORMALITY_COLUMNS, series, per_run)

    def spectra(
        self, series: Names = SERIES, *, method: str = "autocorrelation", per_run: bool = False
    ) -> pd.DataFrame:
        """Each group's mean spectrum with its 95% band and its background: a row a frequency."""
        check_choice("method", method, ESTIMATORS)
        rows = partial(spectrum_rows, method=method)
        return self._table(rows, SPECTRUM_COLUMNS, series, per_run)

    def densities(self, series: Names = SERIES, *, per_run: bool = False) -> pd.DataFrame:
        """Each group's probability density of the standardised series: a row for each bin."""
        return self._table(moments.density_rows, moments.DENSITY_COLUMNS, series, per_run)

    def patterns(
        self, *, x_m: tuple[float, float] | None = None, per_run: bool = False
    ) -> pd.DataFrame:
        """The direction, speed and irregularity of the waves in `x_m`, by default the noisy region.

        It reads T_level and u_level from the runs' fields.
        """
        rows = partial(patterns.pattern_rows, measured=self._patterns, x_m=x_m)
        table = self._table(rows, patterns.PATTERN_COLUMNS, list(patterns.LEVEL_OF_NORM), per_run)
        return table.assign(series=table.series.replace(patterns.LEVEL_OF_NORM))

    def flat_against_mountain(self, *, x_m: tuple[float, float] | None = None) -> pd.DataFrame:
        """The measures of `patterns` over each mountain less those over flat ground, by seed."""
        names = self._names(per_run=False)
        if set(names).isdisjoint(HEIGHTS):
            return _explained(pd.DataFrame(columns=[*names, *patterns.PAIR_COLUMNS]), _NO_PAIRS)
        if (store := self._plain_runs.get("store")) is not None and not (store == "all").any():
            raise AnalysisError(
                f"flat_against_mountain reads the levels' series, which store: {store.iloc[0]} "
                "does not keep; it needs store: all"
            )
        if not (self._files.has_fields or has_run_files(self)):
            raise AnalysisError(
                "flat_against_mountain needs the fields, which this results.h5 lacks; open the "
                "sweep's folder"
            )
        table = patterns.matched_pairs(self.patterns(x_m=x_m, per_run=True), names)
        return self._with_units(_explained(table, _NO_PAIRS))

    def left_out(self, series: Names = SERIES) -> pd.DataFrame:
        """The runs that the statistics of the series leave out, each with the reason."""
        reasons = [
            (run_id, str(reason))
            for ensemble in self._ensembles(series)
            for run_id, reason in ensemble.left_out.items()
        ]
        table = pd.DataFrame(reasons, columns=["run_id", "reason"]).drop_duplicates()
        table = self._described(self._plain_runs).merge(table, on="run_id")
        return self._with_units(table[["run_id", *self.swept, "reason", *standing.COLUMNS]])


def catalogue_of(sweep: Sweep) -> Catalogue:
    """What the sweep's files say of their columns. It is for the report, and is not public."""
    return sweep._files.catalogue


def files_of(sweep: Sweep) -> SweepFiles:
    """Its files. Not public either."""
    return sweep._files


def folder_of(sweep: Sweep) -> Path:
    """Where its files are. Not public either."""
    return sweep._files.folder


def has_run_files(sweep: Sweep) -> bool:
    """Whether there is more of it than a results.h5. Not public either."""
    return any(folder_of(sweep).glob("runs/*.h5"))


def latest_job(sweep: Sweep) -> Sweep:
    """The sweep without the runs of earlier jobs, unless it has no others. Not public either."""
    table = sweep._files.table
    if table.in_job.all() or not table.in_job.any():
        return sweep
    return Sweep(sweep._files, table[table.in_job])


def narrowed(sweep: Sweep, runs: pd.DataFrame) -> Sweep:
    """A copy that has only these rows of its `runs`, and the same `swept`. Not public either."""
    part = copy.copy(sweep)
    part.runs, part._gathered = runs, {}
    return part


def as_job(sweep: Sweep, run_ids: Collection[str]) -> Sweep:
    """The sweep with these runs as its job, whichever was launched last. Not public either."""
    files = sweep._files
    files.table["in_job"] = files.table.run_id.isin(run_ids)
    return Sweep(files)


def with_verified(sweep: Sweep, run_ids: Collection[str]) -> Sweep:
    """The sweep with those of these runs that only `primeq verify` has made. Not public either."""
    files = sweep._files
    if not (lacking := set(run_ids).difference(files.table.run_id)):
        return sweep
    set_spinup(verified := SweepFiles(files.folder / "verify"), files.spinup_s)
    made = verified.table
    table = pd.concat([files.table, made[made.run_id.isin(lacking)]], ignore_index=True)
    return Sweep(files, table)


def ensembles_in(sweep: Sweep, series: Names) -> list[Ensemble]:
    """What the gate admits of each group and series. Not public either."""
    return list(sweep._ensembles(series))


def level_table(sweep: Sweep, analysis: modes.Analysis, columns: list[str]) -> pd.DataFrame:
    """An analysis of T_level and u_level in a few groups across the sweep. Not public either."""
    series = list(patterns.LEVEL_OF_NORM)
    keys = list({repr(each.key): None for each in sweep._ensembles(series) if each.runs})
    chosen = groups.spread(keys, modes.MOST_GROUPS)

    def rows(ensemble: Ensemble) -> Rows:
        return modes.rows_of_level(ensemble, analysis) if repr(ensemble.key) in chosen else []

    table = sweep._table(rows, columns, series)
    return table.assign(series=table.series.replace(patterns.LEVEL_OF_NORM))


def open_sweep(path: str | PathLike[str], *, spinup_s: float | None = None) -> Sweep:
    """Open a sweep's folder, even while it runs, or its results.h5.

    Means and statistics drop the first `spinup_s` seconds of each series. By default that is what
    the job's section `analysis` says, or else the first half of each run.
    """
    files = SweepFiles(Path(path).expanduser().absolute())
    set_spinup(files, files.spinup_s if spinup_s is None else spinup_s)
    load_columns(files)
    return Sweep(files)
