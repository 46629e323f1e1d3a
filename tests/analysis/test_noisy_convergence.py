"""Strong and weak orders, on dX = X dt + b X dW by Euler's scheme and by Milstein's."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from primeq_analysis import figures
from tests.analysis.invented import invented_sweep, red_runs

SAMPLES = 32


def paths(folder, seeds, strength, *, is_milstein=False, steps=(1, 2, 4)):
    """A sweep with so many steps between two samples, for one unit of time."""
    fine = np.random.default_rng(0).normal(size=(seeds, SAMPLES * 12)) / np.sqrt(SAMPLES * 12)
    runs = []
    for count in steps:
        dt, noise = (
            1 / (SAMPLES * count),
            strength * fine.reshape(seeds, SAMPLES * count, -1).sum(2),
        )
        factors = 1 + dt + noise + is_milstein * (noise**2 - strength**2 * dt) / 2
        values = np.insert(factors.cumprod(axis=1)[:, count - 1 :: count], 0, 1, axis=1)
        runs += [({"dt_s": dt, "seed": seed}, each) for seed, each in enumerate(values)]
    return invented_sweep(folder, runs)


@pytest.mark.parametrize(("is_milstein", "order"), [(False, 0.5), (True, 1.0)])
def test_the_strong_order_is_found(tmp_path, is_milstein, order):
    table = paths(tmp_path, 1000, 1.0, is_milstein=is_milstein).strong_convergence("w_lee")
    print(table.order[2], table.order_margin[2])
    assert table.order[2] == pytest.approx(order, abs=0.2)
    assert list(table.error.notna()) == [False, True, True]
    line, _ = figures.convergence(table, ax=Figure().subplots()).lines
    assert list(line.get_ydata()) == list(table.error[1:])


@pytest.mark.parametrize("steps", [(1, 2, 4), (2, 3, 6)])
def test_the_weak_order_is_found_where_unpaired_seeds_hide_it(tmp_path, steps):
    table = paths(tmp_path, 400, 0.15, steps=steps).convergence("w_lee.mean")
    last = table.iloc[-1]
    print(last.order, last.order_margin)
    assert (last.kind, last.order) == ("monotone", pytest.approx(1, abs=0.2))
    assert last.change_margin < abs(last.change) < last.margin


def test_too_few_seeds_give_no_order_and_say_how_many_would(tmp_path):
    last = paths(tmp_path, 3, 1.0).convergence("w_lee.mean").iloc[-1]
    assert (last.kind, np.isnan(last.order)) == ("within noise", True)
    assert last.seeds_needed > 3
    assert f"{last.seeds_needed:,.0f} seeds" in last.note


def test_growing_changes_of_matched_seeds_are_diverging(tmp_path):
    random = np.random.default_rng(0)
    noise = 20 * red_runs(random, 4, 200, 0.5)
    runs = [
        ({"nx": nx, "seed": seed}, rain + noise[seed] + random.normal(0, 0.05))
        for nx, rain in ((25, 5.47), (50, 5.98), (100, 6.94))
        for seed in range(4)
    ]
    last = invented_sweep(tmp_path, runs).convergence("w_lee.mean").iloc[-1]
    assert (last.kind, last.margin > last.change) == ("diverging", True)


def test_paths_that_have_parted_get_no_strong_order(tmp_path):
    random = np.random.default_rng(0)
    runs = [
        ({"nx": nx, "seed": seed}, 100 / nx * values)
        for nx in (25, 50, 100)
        for seed, values in enumerate(red_runs(random, 4, 500, 0.5))
    ]
    last = invented_sweep(tmp_path, runs).strong_convergence("w_lee").iloc[-1]
    assert np.isnan(last.order)
    assert "matched paths have parted" in last.note
