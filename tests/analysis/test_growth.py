from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

from primeq_analysis import AnalysisError, mssa, optimal_growth
from tests.analysis.processes import linear_system, red_channels

SHEAR = [[-1, 10], [0, -2]]
GROWING = {
    "shear": (SHEAR, 0.1),
    "coarsely sampled": (SHEAR, 1.0),
    "defective": ([[-0.5, 4], [0, -0.5]], 0.2),
    "elliptic": ([[-0.3, 4], [-1, -0.3]], 0.1),
    "chain": (-np.eye(6) + 1.6 * np.eye(6, k=-1), 0.25),
    "weak": ([[-1, 4], [0, -1.5]], 0.1),
    "with a mode that no sample resolves": (linalg.block_diag(SHEAR, -20), 0.27),
}


def exact(operator):
    """The growth, its time and its pattern, from the matrix exponential."""
    times = np.linspace(0, 10, 1001)
    _, gains, starts = np.linalg.svd(linalg.expm(np.multiply.outer(times, operator)))
    best = gains[:, 0].argmax()
    return gains[best, 0] ** 2, times[best], starts[best, 0]


@pytest.mark.parametrize("name", GROWING)
def test_growth_its_time_and_its_pattern_are_those_of_the_system(name):
    operator, dt = GROWING[name]
    found = optimal_growth(7 + linear_system(np.random.default_rng(0), 60_000, operator, dt), dt)
    growth, time, pattern = exact(operator)
    assert (found.growth, found.time_s) == pytest.approx((growth, time), rel=0.1)
    assert abs(found.pattern @ pattern) > 0.99
    assert (found.lag_change < 0.1, found.note) == (True, "")


def normal_system(random, size):
    """Damped rotations, forced so unevenly that the fit alone finds growth by chance."""
    blocks = [[[-a, b], [-b, -a]] for a, b in random.uniform([0.1, 0], [1, 2], (size // 2, 2))]
    turn = np.linalg.qr(random.normal(size=(size, size)))[0]
    return turn @ linalg.block_diag(*blocks) @ turn.T, np.diag(np.geomspace(1, 1e-4, size))


@pytest.mark.parametrize(("size", "n"), [(2, 600), (6, 2000), (20, 2000)])
@pytest.mark.parametrize("trials", [2, pytest.param(40, marks=pytest.mark.exhaustive)])
def test_a_normal_system_has_no_growth(size, n, trials):
    random, growths = np.random.default_rng(0), []
    for _ in range(trials):
        operator, forcing = normal_system(random, size)
        found = optimal_growth(linear_system(random, n, operator, 0.5, forcing), 0.5)
        growths.append((found.growth, found.time_s) != (1, 0))
    print(f"growth in {sum(growths)} of {trials}")
    assert np.mean(growths) <= 0.05


def advected(size, kept, passed, returned):
    """A step in which each cell keeps a share and passes one on, and a series of such steps."""
    step = kept * np.eye(size) + passed * np.eye(size, k=-1) + returned * np.eye(size, k=size - 1)
    series = np.random.default_rng(0).normal(size=(30_000, size))
    for before, now in pairwise(series):
        now += step @ before
    return step, series


@pytest.mark.parametrize(
    "chain", [(3, 0, 0.95, 0), (3, 0.2, 0.75, 0), (6, 0, 0.95, -0.02), (8, 0.1, 0.85, 0.02)]
)
def test_a_wave_that_shrinks_at_every_sample_has_no_growth_between_them(chain):
    step, series = advected(*chain)
    assert np.linalg.norm(step, 2) < 1
    found = optimal_growth(series, 1)
    assert (found.growth, found.time_s) == (1, 0)
    assert found.curves.growth.max() < 1.05 or "sample more often" in found.note


@pytest.mark.parametrize("chain", [(4, 0, 1.2, -0.02), (8, 0, 1.1, -0.02)])
def test_a_wave_that_outruns_the_samples_has_the_growth_that_they_show(chain):
    step, series = advected(*chain)
    growths = [np.linalg.norm(np.linalg.matrix_power(step, n), 2) ** 2 for n in range(30)]
    found = optimal_growth(series, 1)
    assert found.growth == pytest.approx(max(growths), rel=0.1)
    assert found.time_s == np.argmax(growths)


@pytest.mark.exhaustive
def test_the_interval_holds_the_growth():
    random, growth = np.random.default_rng(0), exact(SHEAR)[0]
    fits = [optimal_growth(linear_system(random, 2000, SHEAR, 0.1), 0.1) for _ in range(100)]
    held = np.mean([fit.growth_interval[0] < growth < fit.growth_interval[1] for fit in fits])
    print(f"held in {held:.0%}")
    assert held >= 0.88


def test_measurement_noise_and_hidden_variables_fail_the_check_of_the_lag():
    random = np.random.default_rng(0)
    blurred = linear_system(random, 20_000, SHEAR, 0.1) + random.normal(size=(20_000, 2))
    half_seen = linear_system(random, 20_000, [[-0.1, 2], [-2, -0.1]], 0.4)[:, 0]
    for series in (blurred, half_seen):
        assert "with the lag" in optimal_growth(series, 0.1).note


def test_units_and_a_repeated_variable_change_nothing():
    series = linear_system(np.random.default_rng(0), 5000, SHEAR, 0.1)
    plain, scaled = optimal_growth(series, 1), optimal_growth(pd.DataFrame(280 + 1e-4 * series), 9)
    assert (scaled.growth, scaled.time_s) == pytest.approx((plain.growth, 9 * plain.time_s), 1e-4)
    doubled = optimal_growth(np.hstack([series, series]), 1)
    assert doubled.growth == pytest.approx(plain.growth)
    assert doubled.pattern == pytest.approx(np.tile(plain.pattern, 2) / np.sqrt(2), abs=1e-4)


def test_a_drift_or_a_random_walk_is_refused():
    noise = np.random.default_rng(0).normal(size=(2000, 2))
    for series in (noise.cumsum(axis=0), 0.01 * noise + np.arange(2000)[:, None]):
        with pytest.raises(AnalysisError, match="not stationary"):
            optimal_growth(series, 1)


NOISE = red_channels(np.random.default_rng(0), 400, [0.5, 0.5])


@pytest.mark.parametrize(
    ("series", "dt", "cause"),
    [
        (NOISE[:30], 1, "too short"),
        (NOISE[:3], 1, "too short"),
        (NOISE.T, 1, "time must be the first axis"),
        (np.ones((400, 2)), 1, "variable 0 is constant"),
        (NOISE * [1, 0], 1, "variable 1 is constant"),
        (np.where(np.arange(400)[:, None] == 17, np.nan, NOISE), 1, "sample 17 of variable 0"),
        (NOISE[:, :, None], 1, "time, variables"),
        ([], 1, "time, variables"),
        (NOISE, 0, "dt must be"),
    ],
)
def test_unfit_series_are_refused_by_both_estimators(series, dt, cause):
    for analyse in (optimal_growth, lambda series, dt: mssa(series, dt, 10)):
        with pytest.raises(AnalysisError, match=cause):
            analyse(series, dt)
