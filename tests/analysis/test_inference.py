"""`moments`, `non_gaussianity`, `extremes` and `compare` on series whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from primeq_analysis import AnalysisError, return_levels
from primeq_analysis.estimators.differences import difference_between, holm_corrected
from primeq_analysis.estimators.moments import NAMES
from tests.analysis.invented import DT, invented_sweep, red_runs, trials_of

TRIALS, LEAST_COVERAGE = 300, 0.88
MARGINALS = {
    "gaussian": stats.norm(280, 2),
    "lognormal": stats.lognorm(0.4),
    "gamma": stats.gamma(2),
    "left-skewed": stats.gumbel_l(),
    "heavy-tailed": stats.logistic(),
}


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def shaped(gaussian, marginal):
    """A series with that distribution, which rises and falls with the Gaussian one."""
    scores = np.linspace(-7, 7, 5601)
    return np.interp(gaussian, scores, MARGINALS[marginal].isf(stats.norm.sf(scores)))


def moments_of(marginal):
    mean, variance, skewness, kurtosis = MARGINALS[marginal].stats("mvsk")
    return dict(zip(NAMES, (mean, np.sqrt(variance), skewness, kurtosis), strict=True))


def coverage(low, truth, high):
    """A trial that gives no interval counts as a miss."""
    print(share := np.mean((low <= truth) & (truth <= high)))
    return share


@pytest.mark.parametrize(
    ("marginal", "seeds", "samples", "rho"),
    [
        ("lognormal", 4, 1000, 0.9),
        slow("gaussian", 8, 1000, 0.98),
        slow("gamma", 8, 1000, 0.98),
        slow("left-skewed", 1, 4000, 0.9),
        slow("heavy-tailed", 3, 1000, 0.5),
    ],
)
def test_the_intervals_of_moments_hold_the_truth(tmp_path, marginal, seeds, samples, rho):
    random = np.random.default_rng(11)
    trials = (shaped(red_runs(random, seeds, samples, rho), marginal) for _ in range(TRIALS))
    table = trials_of(tmp_path, trials).moments("w_lee")
    for name, truth in moments_of(marginal).items():
        assert coverage(table[f"{name}_low"], truth, table[f"{name}_high"]) >= LEAST_COVERAGE, name


def test_moments_give_the_correlation_time_and_are_no_vaguer_than_theory(tmp_path):
    values = red_runs(np.random.default_rng(0), 16, 20_000, np.exp(-DT / 100))
    table = trials_of(tmp_path, [values]).moments("w_lee")
    (row,) = table.to_dict("records")
    assert (row["mean"], row["std"]) == pytest.approx((values.mean(), values.std()))
    assert row["skewness"] == pytest.approx(stats.skew(values, axis=None))
    assert row["correlation_time_s"] == pytest.approx(100, rel=0.1)
    assert row["effective_samples"] == pytest.approx(16 * 20_000 * DT / 200, rel=0.1)
    assert row["mean_high"] - row["mean_low"] == pytest.approx(2 * 1.96 / np.sqrt(16_000), rel=0.3)
    assert table.attrs["units"]["std_high"] == "m s-1"


@pytest.mark.parametrize(
    ("seeds", "correlation_time"), [(3, 240), slow(16, 240), slow(3, 40), slow(8, 30), slow(1, 240)]
)
def test_short_gaussian_records_seldom_seem_non_gaussian(tmp_path, seeds, correlation_time):
    random, rho = np.random.default_rng(12), np.exp(-1 / correlation_time)
    trials = (red_runs(random, seeds, 240, rho) for _ in range(TRIALS))
    table = trials_of(tmp_path, trials).non_gaussianity("w_lee")
    print(alarms := (table.p_value < 0.05).mean(), table.p_value.notna().mean())
    assert alarms <= 0.08
    assert table.note[table.p_value.isna()].str.contains("a run needs|not stationary").all()


def test_long_skewed_records_do(tmp_path):
    random = np.random.default_rng(13)
    trials = (np.exp(0.3 * red_runs(random, 4, 1000, 0.9)) for _ in range(100))
    assert (trials_of(tmp_path, trials).non_gaussianity("w_lee").p_value < 0.05).mean() >= 0.9


def true_levels(random, rho, periods):
    """Those that the highest value of a period stays under with a chance of 1/e."""
    values = red_runs(random, 1, 20_000_000, rho)
    return np.array([np.quantile(values.reshape(-1, n).max(axis=1), 1 / np.e) for n in periods])


@pytest.mark.parametrize(
    ("marginal", "seeds", "rho"),
    [slow("gaussian", 8, 0.98), slow("gamma", 4, 0.9), slow("lognormal", 1, 0.0)],
)
def test_the_intervals_of_extremes_hold_the_truth(tmp_path, marginal, seeds, rho):
    random, periods = np.random.default_rng(14), seeds * np.array([250, 2500, 10_000])
    truth = np.tile(shaped(true_levels(random, rho, periods), marginal), TRIALS)
    trials = (shaped(red_runs(random, seeds, 2500, rho), marginal) for _ in range(TRIALS))
    table = trials_of(tmp_path, trials).extremes("w_lee", DT * periods).assign(truth=truth)
    for period, rows in table.groupby("return_period_s"):
        assert coverage(rows.low, rows.truth, rows.high) >= LEAST_COVERAGE, period


def test_return_levels_of_independent_values_are_quantiles():
    values, periods = np.random.default_rng(0).exponential(size=200_000), np.array([1e3, 1e5, 1e6])
    table = return_levels(values, DT, [*periods, 1e9, 20])
    assert list(table.level[:3]) == pytest.approx(np.log(periods / DT), rel=0.05)
    assert (table.low[:3] < table.level[:3]).all()
    assert (table.level[:3] < table.high[:3]).all()
    assert table.level[3:].isna().all()
    assert [note.partition(":")[0] for note in table.note[3:]] == [
        "too short a record",
        "too short a period",
    ]


def test_a_cluster_of_high_values_counts_once():
    values = np.random.default_rng(0).exponential(size=20_000)
    once, tenfold = return_levels(values, DT, 1e4), return_levels(np.repeat(values, 10), 1, 1e4)
    assert tenfold.level[0] == pytest.approx(once.level[0], rel=0.01)


NOISE = red_runs(np.random.default_rng(0), 4, 500, 0.5)
UNFIT = {
    "too short": NOISE[:, :20],
    "steady": 0 * NOISE + 3,
    "not stationary": NOISE + np.linspace(0, 30, 500),
    "too short a record": NOISE + np.array([[0], [5], [-4], [9]]),
}


@pytest.mark.parametrize("why", UNFIT)
def test_an_unfit_series_gets_a_note_and_no_number(tmp_path, why):
    sweep = trials_of(tmp_path, [UNFIT[why], NOISE])
    for table, column in [
        (sweep.moments("w_lee"), "std"),
        (sweep.non_gaussianity("w_lee"), "p_value"),
        (sweep.extremes("w_lee", 3000), "level"),
    ]:
        assert list(table[column].isna()) == [True, False]
        assert why in table.note[0]
    (row,) = sweep.compare("wind_ms", "w_lee.skewness").itertuples()
    assert np.isnan(row.difference)
    assert why in row.note
    with pytest.warns(UserWarning, match=f"4 of 8 runs have no w_lee.skewness.*{why}"):
        assert np.isnan(sweep.to_xarray("w_lee.skewness")["w_lee.skewness"].sel(wind_ms=0)).all()
    with pytest.raises(AnalysisError):
        return_levels(UNFIT[why].ravel() if "record" in why else UNFIT[why][0], DT, 3000)


@pytest.mark.parametrize("periods", [[], [0], [np.nan], "long", [[1, 2]]])
def test_impossible_periods_are_refused(periods):
    with pytest.raises(AnalysisError, match="periods"):
        return_levels(NOISE[0], DT, periods)


def pairs_of(folder, trials):
    """Each trial is two arrays on (seed, time), for sigma 1 and 2."""
    runs = [
        ({"wind_ms": trial, "sigma": 1.0 + side, "seed": seed}, values)
        for trial, pair in enumerate(trials)
        for side, ensemble in enumerate(pair)
        for seed, values in enumerate(ensemble)
    ]
    return invented_sweep(folder, runs)


@pytest.mark.parametrize(
    ("marginal", "seeds", "rho", "shared"),
    [slow("gaussian", 8, 0.97, 1.0), slow("gamma", 6, 0.9, 0.9), slow("lognormal", 4, 0.95, 0.0)],
)
def test_the_intervals_of_compare_hold_the_truth(tmp_path, marginal, seeds, rho, shared):
    random, trials = np.random.default_rng(15), []
    for _ in range(TRIALS):
        first, own = (red_runs(random, seeds, 1000, rho) for _ in range(2))
        second = shared * first + np.sqrt(1 - shared**2) * own
        trials.append((shaped(first, marginal), 1.5 * shaped(second, marginal)))
    truths = {name: value / 2 * (name in NAMES[:2]) for name, value in moments_of(marginal).items()}
    table = pairs_of(tmp_path, trials).compare("sigma", [f"w_lee.{name}" for name in NAMES])
    for name, truth in truths.items():
        rows = table[table.quantity == f"w_lee.{name}"]
        margin = rows.margin + 1e-9  # for a difference that is round-off
        assert coverage(-margin, rows.difference - truth, margin) >= LEAST_COVERAGE, name


def test_compare_is_a_paired_t_test_corrected_for_the_table(tmp_path):
    random, trials = np.random.default_rng(0), []
    for shift in (0.01, 0.002, 0.0):
        first = red_runs(random, 6, 500, 0.5)
        trials.append((first, first + shift + 0.1 * red_runs(random, 6, 500, 0)))
    table = pairs_of(tmp_path, trials).compare("sigma", "w_lee.mean")
    tests = [stats.ttest_rel(b.mean(axis=1), a.mean(axis=1)) for a, b in trials]
    assert list(table.difference + table.margin) == pytest.approx(
        [test.confidence_interval().high for test in tests]
    )
    assert table.p_value[0] == pytest.approx(3 * tests[0].pvalue)
    assert (list(table.sigma), list(table.reference)) == ([2] * 3, [1] * 3)
    assert f"needs {table.seeds_needed[2]:,.0f} seeds" in table.note[2]
    assert holm_corrected([0.01, np.nan, 0.04, 0.03]) == pytest.approx(
        [0.03, np.nan, 0.06, 0.06], nan_ok=True
    )


def test_as_many_seeds_as_are_needed_find_the_difference_four_times_in_five(tmp_path):
    random = np.random.default_rng(0)
    changes = random.normal(0.3, 1, size=(30, 1))
    (row,) = (
        pairs_of(tmp_path, [(NOISE[:1] + 0 * changes, NOISE[:1] + changes)])
        .compare("sigma", "w_lee.mean")
        .itertuples()
    )
    repeats = random.normal(changes.mean(), changes.std(ddof=1), (int(row.seeds_needed), 4000))
    assert (stats.ttest_1samp(repeats, 0).pvalue < 0.05).mean() == pytest.approx(0.8, abs=0.04)


def test_a_bias_raises_the_seeds_needed_until_none_would_do():
    first = dict(enumerate(np.random.default_rng(0).normal(size=50)))
    second = {seed: 1 + 3 * value for seed, value in first.items()}
    plain = difference_between(first, second)
    allowed = plain.value / (1.96 + 0.8416)  # the standard error that gives a power of 80%
    halved, hidden = (difference_between(first, second, b * allowed) for b in (0.5**0.5, 1.01))
    assert halved.seeds_needed() == pytest.approx(2 * plain.seeds_needed(), abs=4)
    assert hidden.seeds_needed() == np.inf


def test_compare_takes_a_calm_run_other_seeds_and_one_seed(tmp_path):
    runs = [({"sigma": 0.0, "seed": 0, "wind_ms": 1}, np.ones(500))]
    runs += [({"sigma": 1.0, "seed": seed, "wind_ms": 1}, NOISE[seed]) for seed in (0, 1)]
    runs += [({"sigma": 1.0, "seed": seed, "wind_ms": 2}, NOISE[seed]) for seed in (2, 3)]
    runs += [({"sigma": 1.0, "seed": 0, "wind_ms": 3}, NOISE[3])]
    sweep, means = invented_sweep(tmp_path, runs), NOISE.mean(axis=1)
    with_calm, *without = sweep.compare("sigma", "w_lee.mean").itertuples()
    assert with_calm.p_value == pytest.approx(stats.ttest_1samp(means[:2], 1).pvalue)
    assert all("the reference has no run" in row.note for row in without)
    unpaired, single = sweep.compare("wind_ms", "w_lee.mean").itertuples()
    welch = stats.ttest_ind(means[2:], means[:2], equal_var=False)
    assert (unpaired.p_value, "not paired" in unpaired.note) == (pytest.approx(welch.pvalue), True)
    assert (pd.isna(single.margin), "one seed" in single.note) == (True, True)
    for given, message in [
        (("seed", "w_lee.mean"), "unknown swept parameter"),
        (("sigma", "w_lee.median"), "unknown statistic"),
        (("sigma", "w_top.mean"), "unknown series"),
        (("sigma", "w_lee"), "such as w_lee.mean"),
    ]:
        with pytest.raises(AnalysisError, match=message):
            sweep.compare(*given)


def test_red_noise_keeps_its_numbers_and_pays_little_for_the_other_processes(tmp_path):
    released = [0.187, 0.094, 0.266, 0.455]  # the median widths at commit 94c9c76
    random = np.random.default_rng(16)
    table = trials_of(tmp_path, (red_runs(random, 4, 1024, 0.8) for _ in range(200))).moments(
        "w_lee"
    )
    assert table[list(NAMES)].notna().all(axis=1).mean() >= 0.95
    for name, width in zip(NAMES, released, strict=True):
        assert (table[f"{name}_high"] - table[f"{name}_low"]).median() <= 1.5 * width
