"""Sobol indices against exact ones."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

from primeq_analysis import AnalysisError, sensitivity


def sample(count, inputs, seed=None):
    """The points of `sobol:`, or random ones."""
    if seed is None:
        return qmc.Sobol(inputs, scramble=False).random(count)
    return np.random.default_rng(seed).random((count, inputs))


def ishigami(unit):
    x = np.pi * (2 * unit - 1)
    first, second = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8
    joint = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    shares = np.array([[first, second, 0], [first + joint, second, joint]])
    y = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
    return y, shares / (first + second + joint)


def additive(unit):
    """With one interaction, and an input that does nothing."""
    x = 2 * unit - 1
    alone = np.array([4 / 3, 1 / 2, 4 / 45, 0, 0, 0])
    joint = np.array([1, 0, 0, 1, 0, 0])
    y = 2 * x[:, 0] + np.sin(np.pi * x[:, 1]) + x[:, 2] ** 2 + 3 * x[:, 0] * x[:, 3]
    return y, np.array([alone, alone + joint]) / (alone.sum() + 1)


def kinked(unit):
    """Sobol's g function."""
    weights = np.array([0, 1, 4.5, 9])
    alone = 1 / (3 * (1 + weights) ** 2)
    whole = np.prod(1 + alone)
    y = np.prod((np.abs(4 * unit - 2) + weights) / (1 + weights), axis=1)
    return y, np.array([alone, alone * whole / (1 + alone)]) / (whole - 1)


def indices(table, suffix=""):
    return table[[f"first_order{suffix}", f"total{suffix}"]].to_numpy().T


@pytest.mark.parametrize(
    ("function", "count", "inputs"), [(ishigami, 1024, 3), (additive, 256, 6), (kinked, 1024, 4)]
)
def test_indices_are_within_three_hundredths(function, count, inputs):
    y, exact = function(x := sample(count, inputs))
    table = sensitivity(x, y)
    print(np.abs(indices(table) - exact).max(), indices(table, "_margin").max())
    assert list(table.parameter[:2]) == ["x1", "x2"]
    assert np.abs(indices(table) - exact).max() < 0.03
    assert (np.abs(indices(table) - exact) <= indices(table, "_margin") + 1e-3).all()


@pytest.mark.slow
@pytest.mark.parametrize(("function", "inputs"), [(ishigami, 3), (additive, 6), (kinked, 4)])
@pytest.mark.parametrize("noise", [0, 0.2])
def test_margins_hold_the_truth_on_random_samples(function, inputs, noise):
    held = []
    for seed in range(20):
        y, exact = function(x := sample(256, inputs, seed))
        table = sensitivity(x, y + noise * y.std() * np.random.default_rng(seed).normal(size=256))
        held.append(np.abs(indices(table) - exact) <= indices(table, "_margin") + 1e-3)
    print(np.mean(held))
    assert np.mean(held) >= 0.93


def test_units_log_scales_order_and_choices_change_nothing():
    y, _ = additive(x := sample(256, 6))
    inputs = pd.DataFrame(x).assign(fixed=3.0)
    inputs[0], inputs[1] = 1e-9 * inputs[0] - 4e-9, 10 ** (5 * inputs[1])
    inputs[4] = np.where(inputs[4] < 0.5, "kessler", "instant")
    table = sensitivity(inputs, pd.Series(1e200 * (y + 7)).iloc[::-1])
    np.testing.assert_allclose(indices(table)[:, :6], indices(sensitivity(x, y)), atol=2e-3)
    assert table.total.iloc[-1] == 0


def test_a_full_grid_is_exact_and_repeats_give_it_margins():
    grid = pd.MultiIndex.from_product([[-1, 1], ["a", "b"]], names=["u", "v"]).to_frame(index=False)
    v = np.where(grid.v == "a", -1, 1)
    y = 2 * grid.u + v + grid.u * v
    table = sensitivity(grid, y)
    np.testing.assert_allclose(indices(table), np.array([[4, 1], [5, 2]]) / 6)
    assert not indices(table, "_margin").any()
    noisy = np.tile(y, 9) + np.random.default_rng(0).normal(size=36)
    assert (indices(sensitivity(pd.concat([grid] * 9), noisy), "_margin") > 0.02).all()


@pytest.mark.parametrize("seed", range(3))
def test_what_cannot_be_predicted_gets_no_indices(seed):
    x = sample(128, 3)
    for y in (np.random.default_rng(seed).normal(size=128), np.sin(90 * x.prod(axis=1) + seed)):
        table = sensitivity(x, y)
        assert np.isnan(indices(table)).all()
        assert table.held_out_r2[0] < 0.5
        assert "no indices" in table.note[0]


X = sample(64, 2)


@pytest.mark.parametrize(
    ("inputs", "outputs", "words"),
    [
        (np.column_stack([X, X.sum(axis=1)]), X[:, 0], "x1 and x3 vary together"),
        (np.column_stack([X, (X[:, 1] - 0.5) ** 2]), X[:, 0], "x2 and x3 vary together"),
        (X[:8], X[:8, 0], "too few"),
        (X, np.ones(64), "constant"),
        (X, np.r_[X[1:, 0], np.nan], "output 63 is not finite"),
        (np.r_[X[1:], [[0, np.inf]]], X[:, 0], "x2 is not finite in row 63"),
        (X, X[1:, 0], "shapes"),
        (X, ["a"] * 64, "outputs must be an array of real numbers"),
        (0 * X, X[:, 0], "no input varies"),
        ({"a": X[:, 0], "file": list(map(str, range(64)))}, X[:, 0], "file is not a number"),
    ],
)
def test_samples_that_have_no_indices_are_refused(inputs, outputs, words):
    with pytest.raises(AnalysisError, match=words):
        sensitivity(inputs, outputs)
