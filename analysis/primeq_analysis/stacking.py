"""The runs of a sweep as one Dataset, which reads a run only when its values are asked for."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from primeq_analysis.errors import AnalysisError, Array
from primeq_analysis.reader import SweepFiles
from primeq_analysis.variables import stored_variables, unknown_name

RUN = "run"
# The columns of the run table that decide each coordinate.
_DECIDING = {
    "x": ["nx", "length_m"],
    "lev": ["nlev", "levels", "top_hpa", "scheme", "sounding_digest", "lowest_level_m"],
    "time": ["t_end_s", "fields_every_s", "store"],
    "series_time": ["t_end_s", "series_every_s"],
}


class Layout(NamedTuple):
    """Where each row of the run table goes."""

    dimensions: tuple[str, ...]
    rows: Any  # on those dimensions; -1 where there is no run
    coordinates: dict[str, Any]

    def spread(self, column: "pd.Series[Any]") -> tuple[tuple[str, ...], Any]:
        """A column on the dimensions, with NaN or empty text in any gaps."""
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy()
            if (self.rows < 0).any():
                values = np.append(values.astype(float), np.nan)
        else:
            values = np.array([*column, ""], dtype=str)
        return self.dimensions, values[self.rows]


def layout_of(runs: pd.DataFrame, names: Sequence[str]) -> Layout:
    """A grid if the runs fill more than half of one."""
    factors = [pd.factorize(runs[name], sort=True, use_na_sentinel=False) for name in names]
    shape = [len(values) for _, values in factors]
    if names and math.prod(shape) < 2 * len(runs) and not runs.duplicated(list(names)).any():
        rows = np.full(shape, -1)
        rows[tuple(codes for codes, _ in factors)] = np.arange(len(runs))
        axes = {n: (n, np.array(list(v))) for n, (_, v) in zip(names, factors, strict=True)}
        return Layout(tuple(names), rows, axes)
    layout = Layout((RUN,), np.arange(len(runs)), {})
    along = {RUN: "run_id"} | {name: name for name in names}
    return layout._replace(coordinates={k: layout.spread(runs[v]) for k, v in along.items()})


class _Stack(BackendArray):
    """One variable of many runs."""

    def __init__(self, files: SweepFiles, name: str, run_ids: Any, inner: tuple[int, ...]) -> None:
        """`run_ids` is empty text where there is nothing to read."""
        self._files, self._name, self._run_ids = files, name, run_ids
        self.shape, self.dtype = (*run_ids.shape, *inner), np.dtype(float)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        is_series = self._name in self._files.catalogue.stored_names.values()
        with self._files.held_open() if is_series else nullcontext():  # they lie in results.h5
            return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        picks = [np.arange(size)[index] for size, index in zip(self.shape, key, strict=True)]
        shape = [len(each) for each in picks if each.ndim]
        picks = [np.atleast_1d(each) for each in picks]
        values = np.full([len(each) for each in picks], np.nan)
        if values.size:
            outer, inner = picks[: self._run_ids.ndim], picks[self._run_ids.ndim :]
            box = tuple(slice(each.min(), each.max() + 1) for each in inner)
            within = np.ix_(*(each - each.min() for each in inner))
            for place, run_id in np.ndenumerate(self._run_ids[np.ix_(*outer)]):
                block = self._files.block(str(run_id), self._name, box) if run_id else None
                if block is not None:
                    values[place] = block[within]
        return values.reshape(shape)


def common_coordinate(files: SweepFiles, done: pd.DataFrame, dimension: str) -> xr.Variable:
    """That which all the runs have along a dimension. Raises AnalysisError if they differ."""
    if dimension == "time" and "store" in done:
        done = done[done.store != "series"]
    deciding = _DECIDING[dimension]
    if dimension == "lev" and done.filter(["lowest_level_m"]).notna().any(axis=None):
        # Such levels are set in metres, so their pressures depend on the air too.
        chosen = {name for names in files.table.chosen.unique() for name in names.split()}
        deciding = deciding + sorted(chosen - {"seed", *deciding})
    first, *others = done.drop_duplicates([name for name in deciding if name in done]).run_id
    _, attributes = stored_variables(files, done.head(1))[dimension]
    values: Any = files.block(first, dimension, ())
    for other in others:
        theirs: Any = files.block(other, dimension, ())
        if len(theirs) != len(values) or not np.allclose(theirs, values, rtol=1e-9, atol=0):
            pair = done[done.run_id.isin([first, other])].reindex(columns=deciding)
            unlike = [name for name in deciding if pair[name].nunique(dropna=False) > 1]
            said = ", ".join(f"{n} is {' and '.join(map(str, pair[n]))}" for n in unlike)
            earlier = "" if done.in_job.all() else ', such as "in_job"'
            raise AnalysisError(
                f"runs {first} and {other} are on different grids along {dimension} ({said}), so "
                f"they make no one array. Give {' and '.join(unlike)} one value in the job, or "
                f"keep the runs of one grid: sweep.runs = sweep.runs.query(CONDITION){earlier}"
            )
    return xr.Variable(dimension, values, attributes)


def stacked(
    files: SweepFiles, runs: pd.DataFrame, swept: Sequence[str], names: Sequence[str]
) -> xr.Dataset:
    """`names` are variables of the runs, or columns of their table."""
    runs = runs.reset_index(drop=True)
    layout = layout_of(runs, [name for name in swept if runs[name].nunique(dropna=False) > 1])
    labels = {name: layout.spread(runs[name]) for name in ("run_id", "status", "cautions")}
    dataset = xr.Dataset(coords=layout.coordinates | labels)
    for name in names:
        if name in runs and name not in dataset.coords:
            dataset[name] = layout.spread(runs[name])
    for column, variable in dataset.variables.items():
        about = files.catalogue.columns.get(str(column), {})
        variable.attrs = {key: about[key] for key in ("units", "long_name") if about.get(key)}

    done = runs[runs.status == "done"]
    to_read = [name for name in names if name not in runs]
    stored = stored_variables(files, done) if to_read and len(done) else {}
    _, run_ids = layout.spread(runs.run_id.where(runs.status == "done", ""))
    for name in to_read:
        source = name if name in stored else files.catalogue.stored_names.get(name, name)
        if source not in stored:
            raise AnalysisError(unknown_name(name, list(stored), list(runs.columns)))
        dimensions, attributes = stored[source]
        for dimension in set(dimensions) - set(dataset.coords):
            dataset.coords[dimension] = common_coordinate(files, done, dimension)
        if name not in dimensions:
            inner = tuple(dataset.sizes[each] for each in dimensions)
            unread: Any = indexing.LazilyIndexedArray(_Stack(files, source, run_ids, inner))
            lazy = indexing.CopyOnWriteArray(unread)
            dataset[name] = xr.Variable((*layout.dimensions, *dimensions), lazy, attributes)
    return dataset
