import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from primeq_analysis import AnalysisError, mssa
from tests.analysis.processes import filtered, red_channels, resonant

N, WINDOW = 1000, 50
MIXING = np.random.default_rng(0).normal(size=(4, 4))
NOISES = {
    "one channel": lambda random: red_channels(random, N, [0.7]),
    "white": lambda random: red_channels(random, N, [0] * 4),
    "alike": lambda random: red_channels(random, N, [0.8] * 4),
    "long memory": lambda random: red_channels(random, N, [0.98] * 4),
    "correlated": lambda random: red_channels(random, N, [0.2, 0.5, 0.8, 0.95], 0.7),
    "mixed": lambda random: red_channels(random, N, [0.2, 0.5, 0.8, 0.95]) @ MIXING,
    "thirty channels": lambda random: red_channels(random, N, np.linspace(0.3, 0.9, 30), 0.3),
    "short": lambda random: red_channels(random, 2 * WINDOW, [0.8] * 4),
    "blurred": lambda random: red_channels(random, N, [0.95] * 4) + random.normal(size=(N, 4)),
    "smooth": lambda random: filtered(random, N, np.poly([0.7] * 3)),
}


def wave(period, amplitude, phases, n=N):
    return amplitude * np.sin(2 * np.pi * np.arange(n)[:, None] / period + np.array(phases))


def false_alarms(name, trials):
    random = np.random.default_rng(1)
    return np.mean([len(mssa(NOISES[name](random), 1, WINDOW)) > 0 for _ in range(trials)])


def test_red_noise_seldom_oscillates():
    assert false_alarms("correlated", 150) <= 0.08


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", NOISES)
def test_no_kind_of_red_noise_oscillates_often(name):
    print(f"{name}: {(share := false_alarms(name, 500)):.1%}")
    assert share <= 0.08


@pytest.mark.parametrize("phases", [[0, 1, 2, 3], [0, 0, 0, 0]], ids=["travelling", "standing"])
@pytest.mark.parametrize(("period", "amplitude"), [(5, 0.3), (17.3, 0.6), (17.3, 8), (35, 1.2)])
def test_a_planted_oscillation_is_found_once_with_its_period(period, amplitude, phases):
    random, signal = np.random.default_rng(0), wave(period, amplitude, phases)
    tables = [mssa(signal + NOISES["alike"](random), 9, 9 * WINDOW) for _ in range(10)]
    assert [table.period[0] for table in tables] == pytest.approx([9 * period] * 10, rel=0.05)
    assert sum(len(table) > 1 for table in tables) <= 2


def test_the_variance_is_that_of_two_singular_values_of_the_trajectory_matrix():
    series = wave(20, 2, [0, 1, 2, 3]) + NOISES["alike"](np.random.default_rng(0))
    trajectory = sliding_window_view(series - series.mean(axis=0), WINDOW, axis=0)
    squares = np.linalg.svd(trajectory.reshape(len(trajectory), -1), compute_uv=False) ** 2
    (pair,) = mssa(series, 1, WINDOW).itertuples()
    assert pair.variance_share == pytest.approx(squares[:2].sum() / squares.sum(), rel=0.03)
    assert pair.variance == pytest.approx(4 * 2**2 / 2, rel=0.1)


def test_a_weak_oscillation_is_found_beside_a_strong_one():
    signal = wave(25, 6, [0, 1, 2, 3]) + wave(7, 0.5, [0, 3, 0, 3])
    found = mssa(signal + NOISES["alike"](np.random.default_rng(0)), 1, WINDOW)
    assert list(found.period) == pytest.approx([25, 7], rel=0.03)


def test_an_irregular_oscillation_and_a_pure_one_are_found():
    irregular = resonant(np.random.default_rng(0), N, 1 / 12, 0.95)
    assert mssa(irregular, 1, WINDOW).period[0] == pytest.approx(12, rel=0.1)
    for phases in ([0], [0, 1, 2]):
        assert list(mssa(wave(13, 1, phases), 1, WINDOW).period) == pytest.approx([13], rel=0.01)


def test_a_trend_is_no_oscillation():
    trend = np.linspace(0, 20, N)[:, None]
    assert mssa(trend + NOISES["alike"](np.random.default_rng(0)), 1, WINDOW).empty
    assert mssa(trend, 1, WINDOW).empty


def test_the_test_does_not_depend_on_each_variables_unit():
    series = wave(11, 0.5, [0, 1, 2, 3]) + NOISES["alike"](np.random.default_rng(0))
    plain, scaled = mssa(series, 1, WINDOW), mssa(280 + series * [1e3, 1, 1e-3, 1], 1, WINDOW)
    assert scaled.period[0] == pytest.approx(plain.period[0])
    assert np.log(scaled.p_value[0]) == pytest.approx(np.log(plain.p_value[0]), rel=1e-4)


@pytest.mark.parametrize(
    ("window_s", "cause"),
    [(3, "must span 8 samples"), (600, "two windows"), (np.nan, "positive"), (-50, "positive")],
)
def test_an_unfit_window_is_refused(window_s, cause):
    with pytest.raises(AnalysisError, match=cause):
        mssa(NOISES["white"](np.random.default_rng(0)), 1, window_s)
