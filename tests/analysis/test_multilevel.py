"""`Sweep.multilevel` on invented runs whose mean and grid error are known."""

import numpy as np
import pytest

from tests.analysis.invented import invented_sweep


def row_of(folder, value_of, seeds=(400, 60, 20), **more):
    runs = [
        ({"nx": nx, "nlev": nx, "seed": seed} | more, np.full(40, value_of(nx, seed)))
        for nx, count in zip((10, 20, 40), seeds, strict=True)
        for seed in range(count)
    ]
    sweep = invented_sweep(folder, runs)
    sweep.runs["wall_s"] = sweep.runs.nx**3
    (row,) = sweep.multilevel("w_lee.mean").itertuples()
    return row


NOISE = np.random.default_rng(0).normal(size=(41, 400))


def test_matched_runs_give_the_margin_of_many_seeds_and_the_grids_error(tmp_path):
    row = row_of(
        tmp_path, lambda nx, seed: 5 + NOISE[0, seed] + (400 + 20 * NOISE[1, seed]) / nx**2
    )
    assert (row.seeds, row.nx) == ("400 / 60 / 20", 40)
    assert abs(row.value - 5.25) < row.margin == pytest.approx(1.96 / np.sqrt(400), rel=0.2)
    assert row.grid_error == pytest.approx(0.25, rel=0.05)
    plain_seeds = (1.96 / row.margin) ** 2  # the finest grid's variance is 1
    assert row.saving == pytest.approx(plain_seeds * 64 / (400 + 60 * 8 + 20 * 64), rel=0.2)
    assert "parted" not in row.note


def test_runs_that_have_parted_are_named_and_still_right(tmp_path):
    row = row_of(tmp_path, lambda nx, seed: 5 + 10 / nx + NOISE[nx, seed])
    assert "matched runs have parted" in row.note
    assert abs(row.value - 5.25) < row.margin
    assert row.saving < 1


def test_changes_that_grow_give_no_grid_error(tmp_path):
    row = row_of(tmp_path, lambda nx, seed: nx + NOISE[0, seed])
    assert np.isnan(row.grid_error)
    assert "do not shrink" in row.note


def test_a_calm_set_up_has_no_margin(tmp_path):
    row = row_of(tmp_path, lambda nx, _: 5 + 400 / nx**2, (1, 1, 1), sigma=0.0)
    assert (row.value, row.margin, row.grid_error) == pytest.approx((5.25, 0, 0.25))


def test_a_coarser_grid_never_stands_in_for_a_finest_without_values(tmp_path):
    row = row_of(tmp_path, lambda nx, seed: NOISE[0, seed] if nx < 40 else np.nan, (9, 6, 3))
    assert np.isnan(row.value)
    assert "not stored" in row.note
