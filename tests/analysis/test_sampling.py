"""Adaptive and multilevel sampling, on models whose answers are known."""

import numpy as np
import pytest
from scipy import stats

from primeq_analysis.estimators.sampling import first_seeds, mean_of, next_seeds, seeds_for

COSTS = np.array([1.0, 8.0, 64.0])
STEPS = (4, 16, 64)


def gaussian(random, seeds):
    return 1 + 0.2 * random.normal(size=(1, seeds)), 1.0


def variance_of_ten(random, seeds):
    """Skewed, as the variance of a short run is."""
    return random.normal(size=(1, seeds, 10)).var(axis=2, ddof=1), 1.0


def euler(random, seeds):
    """dS = S dt + S dW / 2 to t = 1 by Euler's method, on matched paths."""
    kicks = random.normal(size=(seeds, STEPS[-1])) / np.sqrt(STEPS[-1])
    ends = [np.prod(1 + 1 / n + kicks.reshape(seeds, n, -1).sum(axis=2) / 2, axis=1) for n in STEPS]
    return np.array(ends), (1 + 1 / STEPS[-1]) ** STEPS[-1]


def parted(random, seeds):
    """The grids have other means, and a seed has nothing in common between them."""
    return np.array([[0.5], [0.8], [1.0]]) + 0.2 * random.normal(size=(3, seeds)), 1.0


def shown(values, seeds):
    return np.where(
        np.arange(max(seeds)) < np.array(seeds)[:, None], values[:, : max(seeds)], np.nan
    )


def adaptive(values, share, at_most):
    """The last mean and seeds of a sweep to a relative margin, and its number of rounds."""
    seeds, costs = first_seeds(len(values), at_most), COSTS[: len(values)]
    for rounds in range(1, 30):
        mean = mean_of(shown(values, seeds))
        following = next_seeds(shown(values, seeds), seeds, costs, share * mean.value, at_most)
        if following == seeds:
            return mean, seeds, rounds
        assert following == sorted(following, reverse=True)
        assert (np.array(following) >= seeds).all()
        seeds = following
    raise AssertionError("the rounds do not end")


@pytest.mark.parametrize(
    ("model", "share"),
    [
        pytest.param(gaussian, 0.1, marks=pytest.mark.slow),
        pytest.param(gaussian, 0.03, marks=pytest.mark.slow),
        pytest.param(variance_of_ten, 0.2, marks=pytest.mark.slow),
        (variance_of_ten, 0.1),
        pytest.param(euler, 0.1, marks=pytest.mark.slow),
        (euler, 0.04),
        pytest.param(parted, 0.05, marks=pytest.mark.slow),
    ],
)
def test_the_last_interval_holds_the_truth_in_nine_of_ten_adaptive_sweeps(model, share):
    random, held, all_seeds, all_rounds = np.random.default_rng(0), [], [], []
    for _ in range(300):
        values, truth = model(random, 2000)
        mean, seeds, rounds = adaptive(values, share, 2000)
        assert mean.margin <= share * mean.value
        held.append(abs(mean.value - truth) <= mean.margin)
        all_seeds.append(seeds)
        all_rounds.append(rounds)
    plain = (1.96 * values[-1].std() / (share * truth)) ** 2
    print(f"{np.mean(held):.1%}", np.mean(all_seeds, axis=0), plain, np.mean(all_rounds))
    assert np.mean(held) >= 0.9
    assert np.mean(all_seeds, axis=0)[-1] < 2 * max(plain, 16)


def test_one_grid_gives_students_interval():
    values = np.random.default_rng(1).normal(size=12)
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    mean = mean_of(values[None])
    assert (mean.value, mean.margin) == pytest.approx(((low + high) / 2, (high - low) / 2))


@pytest.mark.parametrize("model", [euler, parted])
def test_the_margin_follows_the_scatter_of_the_means_even_with_runs_missing(model):
    random, means = np.random.default_rng(2), []
    is_lost = random.random((3, 800)) < 0.1
    for _ in range(400):
        values, truth = model(random, 800)
        means.append(mean_of(np.where(is_lost, np.nan, shown(values, [800, 400, 150]))))
    value, margin, _ = np.array(means).T
    assert margin.mean() == pytest.approx(2 * value.std(), rel=0.1)
    assert abs(value.mean() - truth) < 3 * value.std() / np.sqrt(400)


def test_coarse_grids_without_seeds_of_their_own_change_nothing():
    values, _ = euler(np.random.default_rng(3), 30)
    for seeds in ([30, 30, 30], [5, 12, 30]):
        assert mean_of(shown(values, seeds)) == pytest.approx(mean_of(values[-1:]))


def test_a_margin_out_of_reach_stops_at_the_limit_and_spares_the_fine_grids():
    values, _ = euler(np.random.default_rng(4), 20_000)
    mean, seeds, _ = adaptive(values, 0.01, 400)
    assert (seeds[0], seeds[-1] < 40, mean.margin > 0.01 * mean.value) == (400, True, True)
    needed = seeds_for(shown(values, seeds), COSTS, 0.01 * mean.value)
    assert adaptive(values, 0.01, 20_000)[1][0] == pytest.approx(needed, rel=0.35)


def test_seeds_that_are_all_alike_meet_a_target_only_from_a_hundred_on():
    mean, seeds, _ = adaptive(np.full((1, 1000), 0.1), 0.05, 1000)
    assert (mean.margin, seeds) == (0, [128])
    mean, seeds, _ = adaptive(np.zeros((3, 1000)), 0.05, 50)
    assert (np.isnan(mean.margin), seeds) == (True, [50] * 3)


OVER_ONE = stats.norm.pdf(1) - stats.norm.sf(1)
SKEWED = {
    "log-normal": (lambda z: 5 + np.exp(1.5 * z), 5 + np.exp(1.125), 0.2),
    "one in ten": (lambda z: 1.0 * (z > stats.norm.isf(0.1)), 0.1, 0.5),
    "showers": (lambda z: np.maximum(z - [[1.6], [1.2], [1.0]], 0), OVER_ONE, 0.3),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", SKEWED)
def test_a_target_that_skewed_or_rare_values_meet_holds_the_truth(kind):
    (shaped, truth, share), random = SKEWED[kind], np.random.default_rng(5)
    means = [adaptive(shaped(random.normal(size=(1, 1000))), share, 1000)[0] for _ in range(300)]
    held = [abs(m.value - truth) <= m.margin for m in means if m.margin <= share * m.value]
    print(kind, len(held), np.mean(held))
    assert len(held) >= 240
    assert stats.binom.cdf(sum(held), len(held), 0.9) > 0.025


@pytest.mark.parametrize("seeds", [[32, 16, 8], [200, 100, 50]])
def test_a_fixed_number_of_showery_seeds_has_a_true_margin_or_none(seeds):
    (shaped, truth, _), random = SKEWED["showers"], np.random.default_rng(6)
    means = [mean_of(shown(shaped(random.normal(size=(1, 200))), seeds)) for _ in range(300)]
    misses = [abs(m.value - truth) > m.margin for m in means if m.margin >= 0]
    print(len(misses), sum(misses))
    assert sum(misses) <= stats.binom.isf(0.025, len(misses), 0.1) if misses else seeds[-1] < 10
