"""The mean, the spread and the EOFs of each group's seeds, as Datasets like that of one run."""

import numbers
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from primeq_analysis.diagnostic_fields import DERIVED, derived_field
from primeq_analysis.errors import AnalysisError, Array
from primeq_analysis.estimators.streaming import NoVarianceError, leading_eofs, mean_and_spread
from primeq_analysis.reader import SweepFiles
from primeq_analysis.stacking import common_coordinate, layout_of
from primeq_analysis.tables.groups import describe, grouped_rows, is_noisy
from primeq_analysis.tables.standing import causes_text
from primeq_analysis.variables import stored_variables, unknown_name
from primeq_hpc.time_means import spinup_of

_CONSTANTS = ("ptop", "ps", "terrain", "p", "z_upstream", "T_upstream", "cell_area")
_TIMES = ("time", "series_time")

Variables = dict[str, tuple[Any, ...]]  # each with its dimensions, values and attributes


class MeanAndSpread(NamedTuple):
    """What `Sweep.ensemble` returns. The spread is the standard deviation over seeds."""

    mean: xr.Dataset
    spread: xr.Dataset


class Groups:
    """The finished runs, in groups that differ only in their seed."""

    def __init__(self, files: SweepFiles, runs: pd.DataFrame, swept: Sequence[str]) -> None:
        self._files, self._done = files, runs[runs.status == "done"]
        if self._done.empty:
            raise AnalysisError("sweep.runs has no finished runs")
        if failed := len(runs) - len(self._done):
            warnings.warn(f"{failed:,} failed runs are left out", stacklevel=3)
        varied = [name for name in swept if self._done[name].nunique(dropna=False) > 1]
        self._names = [name for name in varied if name != "seed"]
        self._groups = list(grouped_rows(self._done, self._names))
        self._stored = stored_variables(files, self._done)

    def _in_the_files(self, name: str) -> str:
        catalogue = self._files.catalogue
        return catalogue.stored_names[name] if name in catalogue.series else name

    def _about(self, name: str) -> Any:
        """The dimensions and attributes of a variable of the runs, or of a derived field."""
        if name in DERIVED and "T" in self._stored:
            with self._files.dataset(self._done.run_id.iloc[0]) as run:
                return self._stored["T"][0], derived_field(run.isel(time=0), name).attrs
        if about := self._stored.get(self._in_the_files(name)):
            return about
        if name in self._done:
            advice = "sweep.multilevel gives its mean"
            raise AnalysisError(f"{name} is a column of sweep.runs; {advice}")
        raise AnalysisError(unknown_name(name, list(self._stored), []))

    def _read(self, run: Any, name: str) -> Array:
        if name in DERIVED:
            with self._files.dataset(run.run_id) as stored:
                return np.asarray(derived_field(stored, name).values)
        if (values := self._files.block(run.run_id, self._in_the_files(name), ())) is None:
            raise AnalysisError(
                f"run {run.run_id} has no {name}; keep the runs that have, with "
                "sweep.runs = sweep.runs.query(CONDITION)"
            )
        return values

    def _coordinates(self, dimensions: set[str]) -> dict[str, Any]:
        return {name: common_coordinate(self._files, self._done, name) for name in dimensions}

    def _constants(self, run: Any, dimensions: set[str]) -> Variables:
        """Those that the figures need to draw variables on these dimensions."""
        stored = {name: self._stored[name] for name in _CONSTANTS if name in self._stored}
        return {
            name: (along, self._read(run, name), attributes)
            for name, (along, attributes) in stored.items()
            if "x" in dimensions >= set(along)
        }

    def _stacked(
        self, groups: list[Variables], coordinates: dict[str, Any], what: str
    ) -> xr.Dataset:
        """With the swept parameters as dimensions, if there are several groups."""
        firsts = pd.DataFrame([runs[0] for _, runs in self._groups], columns=self._done.columns)
        firsts["seeds"] = [len(runs) for _, runs in self._groups]
        layout = layout_of(firsts, self._names)
        dataset = xr.Dataset(coords=coordinates | layout.coordinates)
        dataset.coords["seeds"] = layout.spread(firsts.seeds)
        for name, (dimensions, values, attributes) in groups[0].items():
            stack = np.array([*(group[name][1] for group in groups), values * np.nan])
            dataset[name] = (*layout.dimensions, *dimensions), stack[layout.rows], attributes
        if not self._names:
            dataset = dataset.isel(dict.fromkeys(layout.dimensions, 0)).drop_vars(layout.dimensions)
        parameters = firsts.filter(list(self._files.catalogue.defaults)).drop(columns="seed")
        shared = {k: v.iloc[0] for k, v in parameters.items() if v.nunique(dropna=False) == 1}
        dataset.attrs = {str(k): v for k, v in shared.items() if not pd.isna(v) and v != ""}
        return dataset.assign_attrs(statistic=what, cautions=causes_text(self._done.cautions))

    def mean_and_spread(self, names: Sequence[str]) -> MeanAndSpread:
        """Holds one variable of one run at a time, besides the result."""
        asked = {name: self._about(name) for name in names}
        dimensions = {each for along, _ in asked.values() for each in along}
        coordinates, means, spreads = self._coordinates(dimensions), [], []
        for _, runs in self._groups:
            means.append(dict(constants := self._constants(runs[0], dimensions)))
            spreads.append(dict(constants))
            for name, (along, attributes) in asked.items():
                if name not in (*dimensions, *constants):
                    mean, spread = mean_and_spread(self._read(run, name) for run in runs)
                    about = {k: v for k, v in attributes.items() if k != "standard_name"}
                    means[-1][name] = along, mean, attributes
                    spreads[-1][name] = along, spread if is_noisy(runs[0]) else 0 * mean, about
        if any(len(runs) == 1 and is_noisy(runs[0]) for _, runs in self._groups):
            warnings.warn("a group with one seed has no spread, so that is NaN", stacklevel=3)
        return MeanAndSpread(
            self._stacked(means, coordinates, "mean"), self._stacked(spreads, coordinates, "spread")
        )

    def _samples(self, runs: list[Any], name: str, time: str) -> Iterator[Array]:
        """Each distinct run's field after the spin-up, on (time, point)."""
        times = self._read(runs[0], time)
        is_late = times >= spinup_of(runs[0].t_end_s, self._files.spinup_s)
        for run in runs if is_noisy(runs[0]) else runs[:1]:
            yield self._read(run, name).reshape(len(times), -1)[is_late]

    def eofs(self, name: str, count: int) -> xr.Dataset:
        """Of the samples after the spin-up of all a group's seeds, about their common mean."""
        if isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < 1:
            raise AnalysisError(f"count must be a whole number from 1, not {count!r}")
        along, attributes = self._about(name)
        if len(along) < 2 or along[0] not in _TIMES:
            raise AnalysisError(f"{name} has no EOFs; name a field that varies in time and space")
        time, *space = along
        coordinates = self._coordinates(set(space))
        shape, groups, refusals = [coordinates[each].size for each in space], [], []
        for key, runs in self._groups:
            groups.append(group := self._constants(runs[0], set(space)))
            weights = group["cell_area"][1] if "cell_area" in group else np.ones(shape)
            patterns, shares, samples = np.full((count, *shape), np.nan), np.full(count, np.nan), 0
            try:
                found = leading_eofs(
                    partial(self._samples, runs, name, time), weights.ravel(), count
                )
            except NoVarianceError as error:
                where = f" with {describe(key)}" if key else ""
                refusals.append(f"{name} has no EOFs{where}: {error}")
            else:
                modes, samples = len(found.shares), found.samples
                patterns[:modes], shares[:modes] = found.patterns.reshape(-1, *shape), found.shares
            group[name] = ("mode", *space), patterns, {"units": attributes.get("units", "")}
            group["variance_share"] = ("mode",), shares, {"units": "1"}
            group["samples"] = (), np.array(samples), {}
        if len(refusals) == len(groups):
            raise AnalysisError(refusals[0])
        if refusals:
            warnings.warn(refusals[0], stacklevel=3)
        dataset = self._stacked(groups, coordinates | {"mode": np.arange(1, count + 1)}, "EOF")
        return dataset.dropna("mode", how="all", subset=["variance_share"])
