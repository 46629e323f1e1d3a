"""A sweep's results in pandas."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from primeq_analysis import tables
from primeq_analysis.ensembles import ALL_SERIES, SERIES, Ensemble, ensembles_of
from primeq_analysis.errors import AnalysisError, check_choice
from primeq_analysis.files import SweepFiles
from primeq_analysis.groups import chosen_parameters, swept_parameters
from primeq_analysis.patterns import LEVELS, PATTERN_COLUMNS, matched_pairs, pattern_rows
from primeq_analysis.refinement import convergence_table
from primeq_analysis.spectra import ESTIMATORS

Names = str | Sequence[str]


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


class Sweep:
    """Made by `open_sweep`. docs/analysis.md describes the columns of each table.

    `runs` has a row for each run. `swept` names the parameters that vary, and `fixed` the others
    that the job set. Tables begin with the swept ones, and pool the seeds unless `per_run` is set.
    """

    def __init__(self, files: SweepFiles, spinup_s: float | None) -> None:
        self._files, self._spinup_s = files, spinup_s
        self.swept = swept_parameters(files.table)
        self.fixed = [name for name in chosen_parameters(files.table) if name not in self.swept]
        self.runs = files.table.drop(columns="chosen").sort_values([*self.swept, "run_id"])
        self.runs = self.runs.reset_index(drop=True)

    def __repr__(self) -> str:
        over = ", ".join(self.swept) or "nothing"
        return f"<Sweep of {len(self.runs)} runs over {over}, in {self._files.folder}>"

    def _finished(self, run_ids: Names) -> list[str]:
        messages = dict(zip(self.runs.run_id, self.runs.message, strict=True))
        for run_id in _listed(run_ids):
            if run_id not in messages:
                raise AnalysisError(f"the sweep has no run {run_id!r}; see sweep.runs.run_id")
            if messages[run_id]:
                raise AnalysisError(f"a failed run has no data: {messages[run_id]}")
        return _listed(run_ids)

    def dataset(self, run_id: str) -> xr.Dataset:
        """All that one run stored."""
        return self._files.dataset(*self._finished(run_id))

    def series(self, run_ids: Names | None = None) -> pd.DataFrame:
        """The scalar series, spin-up included: a row for each run and time."""
        done = self.runs[self.runs.status == "done"]
        chosen = list(done.run_id) if run_ids is None else self._finished(run_ids)
        frames = [
            pd.DataFrame({"run_id": run_id, **series})
            for run_id, series in zip(chosen, self._files.series(chosen), strict=True)
        ]
        table = pd.concat(frames or [pd.DataFrame(columns=["run_id"])])
        table = done[["run_id", *self.swept]].merge(table, on="run_id")
        return table.reindex(columns=["run_id", *self.swept, "series_time", *ALL_SERIES])

    def convergence(self, quantities: Names | None = None) -> pd.DataFrame:
        """Orders from the errors, and Richardson extrapolation of any other column of `runs`."""
        chosen = None if quantities is None else _listed(quantities)
        for name in chosen or []:
            check_choice("quantity", name, list(self.runs.select_dtypes("number").columns))
        return convergence_table(self.runs, self.swept, chosen)

    def _names(self, per_run: bool) -> list[str]:
        names = [name for name in self.swept if name != "seed"]
        return [*names, "seed", "run_id"] if per_run else names

    def _ensembles(self, series: Names, per_run: bool) -> Iterator[tuple[Ensemble, str]]:
        for name in _listed(series):
            check_choice("series", name, ALL_SERIES)
            names = self._names(per_run)
            for ensemble in ensembles_of(self._files, self.runs, names, name, self._spinup_s):
                yield ensemble, name

    def _table(
        self,
        rows_of: Callable[[Ensemble, str], tables.Rows],
        columns: list[str],
        series: Names,
        per_run: bool,
    ) -> pd.DataFrame:
        rows = []
        for ensemble, name in self._ensembles(series, per_run):
            found = list(rows_of(ensemble, name)) if ensemble.runs else [{}]
            heading = ensemble.heading(name) | {"note": ensemble.note}
            rows += [heading | row for row in found]
        heads = [*self._names(per_run), "series", "runs", "spinup_s"]
        return pd.DataFrame(rows, columns=[*heads, *columns, "note"])

    def spectral_peaks(
        self,
        series: Names = SERIES,
        *,
        band_hz: tuple[float, float] = (0.0, 2.5e-3),
        per_run: bool = False,
    ) -> pd.DataFrame:
        """The peaks of each group's mean spectrum, and the share of its variance in `band_hz`."""
        rows = partial(tables.peak_rows, band_hz=band_hz)
        table = self._table(rows, tables.PEAK_COLUMNS, series, per_run)
        return table.assign(significant=table.significant.eq(True))

    def non_gaussianity(self, series: Names = SERIES, *, per_run: bool = False) -> pd.DataFrame:
        """Skewness and excess kurtosis with 95% intervals, and the test of Gaussianity."""
        return self._table(tables.normality_rows, tables.NORMALITY_COLUMNS, series, per_run)

    def spectra(
        self, series: Names = SERIES, *, method: str = "autocorrelation", per_run: bool = False
    ) -> pd.DataFrame:
        """Each group's mean spectrum with its 95% band: a row for each frequency."""
        check_choice("method", method, ESTIMATORS)
        rows = partial(tables.spectrum_rows, method=method)
        return self._table(rows, tables.SPECTRUM_COLUMNS, series, per_run)

    def densities(self, series: Names = SERIES, *, per_run: bool = False) -> pd.DataFrame:
        """Each group's probability density of the standardised series: a row for each bin."""
        return self._table(tables.density_rows, tables.DENSITY_COLUMNS, series, per_run)

    def patterns(
        self, *, x_m: tuple[float, float] | None = None, per_run: bool = False
    ) -> pd.DataFrame:
        """The direction, speed and irregularity of the waves in `x_m`, by default the noisy region.

        It reads T_level and u_level from the runs' fields.
        """
        norms = [f"{name}_norm" for name in LEVELS]
        table = self._table(partial(pattern_rows, x_m=x_m), PATTERN_COLUMNS, norms, per_run)
        return table.assign(series=table.series.str.removesuffix("_norm"))

    def flat_against_mountain(self, *, x_m: tuple[float, float] | None = None) -> pd.DataFrame:
        """The measures of `patterns` over each mountain less those over flat ground, by seed."""
        return matched_pairs(self.patterns(x_m=x_m, per_run=True), self._names(per_run=False))

    def left_out(self, series: Names = SERIES) -> pd.DataFrame:
        """The runs that the statistics of the series leave out, each with the reason."""
        reasons = [
            entry
            for ensemble, _ in self._ensembles(series, per_run=False)
            for entry in ensemble.left_out.items()
        ]
        table = pd.DataFrame(reasons, columns=["run_id", "reason"]).drop_duplicates()
        return self.runs[["run_id", *self.swept]].merge(table, on="run_id")


def open_sweep(path: str | PathLike[str], *, spinup_s: float | None = None) -> Sweep:
    """Open a sweep's folder, even while it runs, or its results.h5.

    Statistics drop the first `spinup_s` seconds of each series. By default that is the time the
    wind takes to cross the domain, but at most half of the run.
    """
    return Sweep(SweepFiles(Path(path).expanduser().absolute()), spinup_s)
