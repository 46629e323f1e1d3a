"""Reads a series or a field of the same seeds on two grids, at the times and places of both."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from primeq_analysis.catalogue import FLOW_SERIES
from primeq_analysis.diagnostic_fields import DERIVED, derived_field
from primeq_analysis.errors import AnalysisError, Array
from primeq_analysis.reader import SweepFiles
from primeq_analysis.tables.gate import admitted
from primeq_analysis.tables.groups import first_of_each_seed
from primeq_analysis.variables import stored_variables, unknown_name
from primeq_hpc.time_means import first_sample

Pairs = Iterator[tuple[int, Array]]  # each seed's paths on (grid, time, point)
Sides = list[list[Any]]  # the rows of the run table on the coarser grid, and on the finer
Span = tuple[float, float]  # the first and the last time
Reader = Callable[[Sides, Span], Pairs]

_LEAST_SAMPLES = 8
_FIELDS = (("time", "lev", "x"), ("time", "x"), ("series_time", "x"))


def _matched(sides: Sides) -> dict[int, list[str]]:
    """The first run of each seed that both grids have."""
    coarse, fine = map(first_of_each_seed, sides)
    if not (seeds := sorted(coarse.keys() & fine.keys())):
        raise AnalysisError("no seed was run on both grids")
    return {seed: [coarse[seed].run_id, fine[seed].run_id] for seed in seeds}


def _shared_times(times: list[Array], span: Span, least: int, interval: str) -> list[Any]:
    """The numbers of the samples in a span that both grids have."""
    ticks = [np.round(each / max(times[0][-1], 1e-9) * 1e9) for each in times]
    _, here, there = np.intersect1d(ticks[0], ticks[1], return_indices=True)
    is_kept = (here >= first_sample(times[0], span[0])) & (times[0][here] <= span[1] * (1 + 1e-9))
    if (count := is_kept.sum()) < least:
        raise AnalysisError(
            f"too short: the grids share {count} samples after the spin-up, and {least} are "
            f"needed; give them one, shorter {interval}"
        )
    return [here[is_kept], there[is_kept]]


def _of_a_series(files: SweepFiles, name: str, sides: Sides, span: Span) -> Pairs:
    ensembles = [admitted(files, runs, name, span[0]) for runs in sides]
    if lacking := [each.doubt for each in ensembles if not each.runs and each.doubt]:
        raise AnalysisError(lacking[0])
    times = [each.times for each in ensembles]
    samples = _shared_times(times, span, _LEAST_SAMPLES, "series_every_s")
    for seed, run_ids in _matched([list(each.runs.values()) for each in ensembles]).items():
        both = zip(files.series(run_ids, name), samples, strict=True)
        yield seed, np.array([series[name][numbers, None] for series, numbers in both])


def _read(files: SweepFiles, run_id: str, name: str) -> Array:
    if (values := files.block(run_id, name, ())) is not None:
        return values
    if name not in DERIVED:
        raise AnalysisError(f"not stored: run {run_id} has no {name}; it needs store: last or all")
    with files.dataset(run_id) as run:
        return np.asarray(derived_field(run, name).values)


def _shares_of_the_mass(files: SweepFiles, run: Any) -> Array:
    """Those of each cell in the air under the sponge."""
    area, p = (_read(files, run.run_id, name) for name in ("cell_area", "p"))
    base = max(0.0, getattr(run, "sponge_base_hpa", 0.0))
    mass = area * np.clip((p - base) / np.gradient(p, axis=0) + 0.5, 0, 1)
    return np.asarray(mass / mass.sum())


def _of_a_field(
    files: SweepFiles, name: str, dimensions: tuple[str, ...], sides: Sides, span: Span
) -> Pairs:
    """The finer field is taken at the coarser cells by cubic splines, whose own error is small."""
    firsts = [runs[0] for runs in sides]
    times, *space = ([_read(files, run.run_id, each) for run in firsts] for each in dimensions)
    samples = _shared_times(times, span, 1, "fields_every_s")
    shares = _shares_of_the_mass(files, firsts[0])
    roots = np.sqrt(shares if "lev" in dimensions else shares.sum(axis=0))
    for seed, run_ids in _matched(sides).items():
        both = zip(run_ids, samples, strict=True)
        coarse, fine = (_read(files, run_id, name)[numbers] for run_id, numbers in both)
        for axis, (wanted, known) in enumerate(space, 1):
            degree = min(3, len(known) - 1)
            fine = make_interp_spline(known, fine, degree, axis=axis, check_finite=False)(wanted)
        yield seed, (np.array([coarse, fine]) * roots).reshape(2, len(coarse), -1)


def reader_of(files: SweepFiles, done: pd.DataFrame, name: str) -> Reader:
    """What gives the pairs of a series or a field. Raises AnalysisError."""
    if name != "series_time" and name in (*files.catalogue.series, *FLOW_SERIES):
        return lambda sides, span: _of_a_series(files, name, sides, span)
    stored = stored_variables(files, done)
    known = {each: stored[each][0] for each in stored if stored[each][0] in _FIELDS}
    known = dict.fromkeys(DERIVED if "T" in known else (), _FIELDS[0]) | known
    if name not in known:
        names = [each for each in stored if each in ("x", "time")]
        raise AnalysisError(unknown_name(name, [*known, *files.catalogue.series, *names], []))
    return lambda sides, span: _of_a_field(files, name, known[name], sides, span)
