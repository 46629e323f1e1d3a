"""Every estimator of series on the processes of `family`. docs/statistics.md has the table.

python -m tests.analysis.calibration [TRIALS]
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy import ndimage

from primeq_analysis.estimators.moments import NAMES
from primeq_analysis.estimators.oscillations import pooled_oscillations
from primeq_hpc.time_means import margin_of
from tests.analysis.family import DAY, FAMILY, SAMPLES, daily
from tests.analysis.invented import DT, invented_sweep, trials_of

TRIALS, SEEDS, STREAM = 300, (4, 16), 38


class Score(NamedTuple):
    """The share of the trials that gave numbers, and the share of those that hold or alarm."""

    given: float
    share: float
    is_of_alarms: bool = False

    def __str__(self):
        share = f"{100 * self.share:.0f}" if self.given else "-"
        return share + f" ({100 * self.given:.0f})" * bool(self.given < 0.95)


def held(low, truth, high):
    low, truth, high = map(np.asarray, np.broadcast_arrays(low, truth, high))
    known = np.isfinite(low + high)
    return Score(known.mean(), ((low <= truth) & (truth <= high)).sum() / max(1, known.sum()))


def within(value, truth, margin):
    return held(value - margin, truth, value + margin)


def alarms(p_values):
    known = np.isfinite(p_values)
    return Score(known.mean(), (p_values < 0.05).sum() / max(1, known.sum()), is_of_alarms=True)


def of_moments(sweep, process):
    table = sweep.moments("w_lee")
    for name, truth in zip(NAMES, process.moments, strict=True):
        yield f"`moments`, {name}", held(table[f"{name}_low"], truth, table[f"{name}_high"])
    if process.is_gaussian:
        yield "`non_gaussianity`, alarms", alarms(sweep.non_gaussianity("w_lee").p_value)


def of_spectra(sweep, process):
    table = sweep.spectral_peaks("w_lee")
    trials, peaks = table.wind_ms.nunique(), table[table.significant]
    tested = 1 - table.note.str.contains("not stationary|left out:").sum() / trials
    if process.period:
        period_s = process.period * DT
        true = peaks[abs(peaks.period_s / period_s - 1) < 0.25].drop_duplicates("wind_ms")
        score = held(true.period_low_s, period_s, true.period_high_s)
        yield "`spectral_peaks`, period", score._replace(given=len(true) / trials)
        peaks = peaks.drop(true.index)
    yield "`spectral_peaks`, alarms", Score(tested, peaks.wind_ms.nunique() / trials / tested, True)
    table, (frequency, density) = sweep.spectra("w_lee"), process.spectrum()
    truth = DT * np.interp(DT * table.frequency_hz, frequency, ndimage.uniform_filter1d(density, 9))
    yield "`spectra`, band", held(table.low, truth, table.high)


def of_tails_and_cycles(sweep, process):
    table = sweep.extremes("w_lee", SAMPLES * DT)
    yield "`extremes`", held(table.low, process.level(SAMPLES), table.high)
    table = sweep.cycle("w_lee", DAY * DT)
    truth = daily(table.phase_s / DT) if process.period == DAY else process.moments[0]
    yield "`cycle`", held(table.low, truth, table.high)


def of_means(sweep, process, draws):
    sweep.runs["wall_s"] = 1.0
    table = sweep.multilevel("w_lee.mean")
    yield "`multilevel`", within(table.value, process.mean_of_the_record, table.margin)
    late = draws[:, 0, SAMPLES // 2 :]
    margins = np.array([margin_of(each) or np.nan for each in late])
    yield "a run's time mean", within(late.mean(axis=1), process.moments[0], margins)


def of_oscillating_pairs(process, draws):
    if not process.period:
        runs = (list(trial[..., None]) for trial in draws[..., SAMPLES // 2 :])
        found = [len(pooled_oscillations(each, 1, 32).pairs) > 0 for each in runs]
        yield "MSSA, alarms", Score(1.0, np.mean(found), is_of_alarms=True)


def of_comparisons(folder, process, first, second):
    """The second side is half as large again, and independent of the first."""
    runs = [
        ({"wind_ms": trial, "sigma": scale, "seed": seed}, scale * values)
        for scale, side in ((1.0, first), (1.5, second))
        for trial, ensemble in enumerate(side)
        for seed, values in enumerate(ensemble)
    ]
    sweep = invented_sweep(folder, runs)
    truths = process.mean_of_the_record / 2, process.moments[1] / 2, 0, 0
    for name, truth in zip(NAMES, truths, strict=True):
        with patch("primeq_analysis.tables.comparison.holm_corrected", np.array):  # trial by trial
            table = sweep.compare("sigma", f"w_lee.{name}")
        yield f"`compare`, {name}", within(table.difference, truth, table.margin)
        if name in NAMES[2:]:
            yield f"`compare`, {name}, alarms", alarms(table.p_value)


def of_orders(folder, process, paths, errors):
    """Each grid has its own error, of second order in its mean and in its fluctuations."""
    runs = [
        ({"wind_ms": trial, "nx": nx, "seed": seed}, paths[trial, seed] + values / nx**2)
        for nx, of_the_grid in zip((10, 20, 40), errors + process.moments[1], strict=True)
        for trial, ensemble in enumerate(of_the_grid)
        for seed, values in enumerate(ensemble)
    ]
    sweep = invented_sweep(folder, runs)
    for name, table in (
        ("`convergence`", sweep.convergence("w_lee.mean")),
        ("`strong_convergence`", sweep.strong_convergence("w_lee")),
    ):
        finest = table[table.nx == 40]
        yield f"{name}, order", within(finest.order, 2, finest.order_margin)


def scores(name, seeds, trials=TRIALS):
    """Each estimator's Score on one process."""
    process, random = FAMILY[name], np.random.default_rng([STREAM, seeds])
    draws = np.array([process.draw(random, (trials, seeds, SAMPLES)) for _ in range(4)])
    with tempfile.TemporaryDirectory() as temporary:
        sweep = trials_of(folder := Path(temporary), draws[0])
        yield from of_moments(sweep, process)
        yield from of_spectra(sweep, process)
        yield from of_tails_and_cycles(sweep, process)
        yield from of_means(sweep, process, draws[0])
        yield from of_oscillating_pairs(process, draws[0])
        yield from of_comparisons(folder, process, *draws[:2])
        yield from of_orders(folder, process, draws[0], draws[1:])


def main(trials=TRIALS):
    cells = {name: [dict(scores(name, seeds, trials)) for seeds in SEEDS] for name in FAMILY}
    print("| |", " | ".join(FAMILY), "|\n|" + " --- |" * (1 + len(FAMILY)))
    for row in {row: None for both in (cells["oscillator"], *cells.values()) for row in both[0]}:
        texts = (
            " / ".join(str(each[row]) for each in both if row in each) for both in cells.values()
        )
        print(f"| {row} |", " | ".join(texts), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
