import numpy as np
import pytest
from scipy import stats

from primeq_analysis import normality
from primeq_analysis.estimators.gaussianity import pooled_normality
from tests.analysis.processes import red


def test_a_known_answer():
    values = [1, 2, 3, 4, 10]
    found = normality(values)
    assert found.statistic == pytest.approx(1.22685, abs=1e-5)
    assert found.skewness == pytest.approx(stats.skew(values))
    assert found.excess_kurtosis == pytest.approx(stats.kurtosis(values))


@pytest.mark.parametrize(
    "rho", [0.8, *(pytest.param(rho, marks=pytest.mark.slow) for rho in (0, 0.95))]
)
@pytest.mark.parametrize(
    ("runs", "trials"), [pytest.param(1, 1500, marks=pytest.mark.slow), (8, 500)]
)
def test_gaussian_red_noise_is_seldom_rejected(rho, runs, trials):
    random, p_values = np.random.default_rng(0), []
    for _ in range(trials):
        ensemble = np.array([red(random, 1000, rho) for _ in range(runs)])
        test = normality(ensemble[0]) if runs == 1 else pooled_normality(ensemble - ensemble.mean())
        p_values.append(test.p_value)
    assert np.mean(np.array(p_values) < 0.05) <= 0.07


def test_a_skewed_series_is_rejected():
    random = np.random.default_rng(0)
    p_values = [normality(np.exp(0.3 * red(random, 1000, 0.7))).p_value for _ in range(200)]
    assert np.mean(np.array(p_values) < 0.05) >= 0.9


def test_the_interval_over_seeds_covers_the_true_skewness():
    random, covered = np.random.default_rng(0), []
    for _ in range(200):
        ensemble = np.exp(0.2 * np.array([red(random, 1000, 0.7) for _ in range(12)]))
        low, high = pooled_normality(ensemble - ensemble.mean()).skewness_interval
        covered.append(low < stats.lognorm(0.2).stats("s") < high)
    assert 0.9 <= np.mean(covered) <= 0.99
