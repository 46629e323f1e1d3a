"""The mean at each phase of a known period, with intervals; see docs/statistics.md."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from primeq_analysis.errors import AnalysisError, Array
from primeq_analysis.estimators.correlation import Record
from primeq_analysis.estimators.margins import (
    is_too_alike,
    margin_between,
    skewness_factor,
    students_factor,
)
from primeq_analysis.estimators.moments import BLOCKS, FEWEST_BLOCKS

COLUMNS = ["phase_s", "mean", "low", "high"]
_MOST_PHASES = 48
_FEWEST_CYCLES = 3  # in all the runs together


def _error(contributions: Array) -> Array:
    """The standard error of a mean, from what independent groups of samples add to it."""
    return np.asarray(np.sqrt(len(contributions) * contributions.var(ddof=1)))


def _at_a_phase(sums: Array, counts: Array, is_shared: bool) -> dict[str, Any]:
    """From the sums on (run, block of cycles), and the samples in each block."""
    total = len(sums) * counts.sum()
    mean, blocks = sums.sum() / total, (sums / counts).ravel()
    if is_too_alike(blocks):
        note = "too few cycles differ at this phase for an interval; use more seeds or longer runs"
        return {"mean": mean, "note": note}
    parts = (sums - mean * counts) / total
    error = _error(parts.ravel())
    margin = students_factor(parts.size) * error
    for groups in [parts.sum(axis=1)] + [parts.sum(axis=0)] * is_shared:
        if len(groups) > 1:
            margin = np.hypot(margin, margin_between(len(groups), _error(groups), error))
    long_side, is_above = margin * skewness_factor(blocks), np.sum(parts**3) > 0
    down, up = (margin, long_side) if is_above else (long_side, margin)
    return {"mean": mean, "low": mean - down, "high": mean + up}


def _check_period(period_s: float, dt: float, record: Record) -> None:
    if period_s < 2 * dt:
        raise AnalysisError(
            f"too short a period: it needs two samples, which are {dt:g} s apart; "
            "lower series_every_s"
        )
    needed = math.ceil(_FEWEST_CYCLES / record.runs) * period_s
    if record.samples * dt < needed * (1 - 1e-9):
        raise AnalysisError(f"too short a record: a run needs {needed:,.9g} s after the spin-up")


def phase_means(
    members: Iterable[Array], times: Array, record: Record, period_s: float
) -> Iterator[dict[str, Any]]:
    """A row for each phase, from runs that are held one at a time. Raises AnalysisError."""
    _check_period(period_s, dt := float(times[1] - times[0]), record)
    phases = min(_MOST_PHASES, int(period_s / dt + 1e-6))
    positions = times / period_s * phases
    nearest = np.floor(positions + 0.5 + 1e-6).astype(int)
    phase, cycle = nearest % phases, (nearest - nearest[0]) // phases
    blocks = min(cycle[-1] + 1, max(FEWEST_BLOCKS, math.ceil(BLOCKS / record.runs)))
    place = phase * blocks + cycle * blocks // (cycle[-1] + 1)

    def added(values: Array) -> Array:
        return np.bincount(place, values, phases * blocks).reshape(phases, blocks).astype(float)

    counts, sums = added(np.ones(len(times))), np.stack([added(each) for each in members], axis=1)
    offsets = added(positions - nearest).sum(axis=1) / counts.sum(axis=1)
    for number, is_sampled in enumerate(counts > 0):
        row = _at_a_phase(sums[number][:, is_sampled], counts[number, is_sampled], record.is_shared)
        yield row | {"phase_s": round((number + offsets[number]) * period_s / phases, 6) + 0.0}
