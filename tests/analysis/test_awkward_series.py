"""Dry seeds, close peaks, showers, daily cycles, transients and bursts."""

import numpy as np
import pytest
from scipy import stats

from primeq_analysis import AnalysisError, significant_peaks
from tests.analysis import family
from tests.analysis.invented import DT, invented_sweep, trials_of
from tests.analysis.processes import with_spectrum

SHAPE = (16, family.SAMPLES)


def test_a_dry_seed_is_a_sample_like_any_other(tmp_path):
    wet = np.maximum(family.red(np.random.default_rng(0), SHAPE) - 1, 0)
    rain, lone = (wet * (np.arange(16) < count)[:, None] for count in (3, 1))
    sweep = trials_of(tmp_path, [rain, lone])
    some, one = sweep.moments("w_lee").itertuples()
    assert (some.runs, some.mean, some.note) == (16, pytest.approx(rain.mean()), "")
    assert some.skewness == pytest.approx(stats.skew(rain, axis=None))
    assert 0 <= some.mean_low < some.mean < some.mean_high
    assert (one.mean, np.isnan(one.skewness)) == (pytest.approx(lone.mean()), True)
    assert "one seed or one burst holds nearly all the variance" in one.note
    assert sweep.left_out("w_lee").empty


@pytest.mark.parametrize(
    ("first", "ratio", "trials"),
    [
        (0.08, 1.2, 10),
        pytest.param(0.1, 1.2, 100, marks=pytest.mark.slow),
        pytest.param(0.08, 1.5, 100, marks=pytest.mark.slow),
    ],
)
def test_two_close_peaks_are_both_found_and_none_lies_in_the_trough(first, ratio, trials):
    random, both, between = np.random.default_rng(1), [], []
    for _ in range(trials):
        values = sum(family.oscillator(random, (4096,), first * each) for each in (1, ratio))
        at = significant_peaks(values + 0.3 * random.normal(size=4096), 1).frequency_hz / first
        both.append(all((abs(at / true - 1) < 0.04).any() for true in (1, ratio)))
        between.append(at.between(1.05, ratio - 0.05).any())
    print(np.mean(both), np.mean(between))
    assert np.mean(both) >= 0.9
    assert np.mean(between) <= 0.05


@pytest.mark.parametrize(
    ("rho", "trials"),
    [(0.95, 40), *(pytest.param(rho, 300, marks=pytest.mark.slow) for rho in (0.5, 0.8, 0.95))],
)
def test_showers_seldom_have_a_peak(rho, trials):
    series = family.showers(np.random.default_rng(2), (trials, 4096), rho)
    assert np.mean([len(significant_peaks(each, 1)) > 0 for each in series]) <= 0.05


def test_showers_that_come_at_one_time_of_day_have_their_peak():
    random, times = np.random.default_rng(3), np.arange(4096)
    rain = np.maximum(family.red(random, (10, 4096)) + family.daily(times) - 1.5, 0)
    for values in rain:
        assert (abs(significant_peaks(values, 1).period_s - family.DAY) < 0.5).any()


def test_a_shared_cycle_is_a_peak_and_a_shared_drift_is_a_drift(tmp_path):
    cycle = family.forced_cycle(np.random.default_rng(4), SHAPE)
    sweep = trials_of(tmp_path, [cycle, cycle + np.linspace(0, 5, family.SAMPLES)])
    peak, none = sweep.spectral_peaks("w_lee").itertuples()
    assert (peak.significant, peak.note, none.significant) == (True, "", False)
    assert peak.period_low_s < family.DAY * DT < peak.period_high_s < 1.06 * peak.period_low_s
    assert "a trend that the runs share" in none.note
    assert list(sweep.moments("w_lee")["std"]) == pytest.approx([cycle.std(), np.nan], nan_ok=True)


def test_seeds_that_share_one_irregular_swing_count_as_one(tmp_path):
    random = np.random.default_rng(5)
    shared = family.red(random, (60, 1, 1024), 0.5)
    sweep = trials_of(tmp_path, shared + 0.05 * random.normal(size=(60, 8, 1024)))
    table = sweep.moments("w_lee")
    assert ((table.mean_low < 0) & (table.mean_high > 0)).mean() >= 0.85
    assert (sweep.non_gaussianity("w_lee").p_value < 0.05).mean() <= 0.12
    assert sweep.spectral_peaks("w_lee").significant.sum() <= 0.12 * 60


def test_a_background_follows_the_spectrum_or_is_nan(tmp_path):
    def inertial(f):
        return 1e-3 + (f / 0.07) ** 4 / ((1 - (f / 0.07) ** 2) ** 2 + 0.05) / (1 + (f / 0.1) ** 6)

    random = np.random.default_rng(6)
    sweep = trials_of(tmp_path, [[with_spectrum(random, 1024, inertial) for _ in range(4)]])
    table = sweep.spectra("w_lee")
    cycles, ratio = DT * table.frequency_hz, table.background / table.density
    assert ratio[~cycles.between(0.04, 0.14)].dropna().between(1 / 3, 3).all()
    assert ratio[cycles < 0.01].isna().all()
    assert (ratio[cycles.between(0.065, 0.075)] < 1).all()


@pytest.mark.parametrize("kind", ["mean", "variance"])
def test_a_shared_transient_is_left_out(tmp_path, kind):
    noise, start = family.red(np.random.default_rng(7), (20, *SHAPE)), family.start(np.arange(1024))
    sweep = trials_of(tmp_path, noise + start if kind == "mean" else noise * (1 + start))
    table = sweep.non_gaussianity("w_lee")
    assert table.note.str.startswith("a transient that the seeds share is left out").all()
    assert table.spinup_s.between(50 * DT, 512 * DT).all()
    assert (table.p_value < 0.05).sum() <= 3
    assert sweep.quantities("w_lee.std")["w_lee.std"].mean() == pytest.approx(1, abs=0.02)
    assert (trials_of(tmp_path, noise).moments("w_lee").spinup_s > 0).sum() <= 1


def test_compare_tests_the_pooled_skewness(tmp_path):
    random, detected = np.random.default_rng(8), []
    for _ in range(10):
        sides = family.red(random, (2, *SHAPE), 0.5)
        sides[1] += 10 * family.bursts(random, SHAPE, 0.006, 12)
        (row,) = trials_of(tmp_path, sides).compare("wind_ms", "w_lee.skewness").itertuples()
        pooled = stats.skew(sides.reshape(2, -1), axis=1)
        assert row.difference == pytest.approx(pooled[1] - pooled[0], abs=0.1)
        detected.append(row.p_value < 0.05)
    assert sum(detected) >= 8


def test_a_cycle_has_a_row_for_each_phase_or_says_why_not(tmp_path):
    values = family.forced_cycle(np.random.default_rng(9), (4, 40 * family.DAY))
    sweep = trials_of(tmp_path, [values])
    table = sweep.cycle("w_lee", family.DAY * DT)
    assert list(table.phase_s) == list(DT * np.arange(family.DAY))
    assert list(table["mean"]) == pytest.approx(values.reshape(-1, family.DAY).mean(axis=0))
    assert 0.8 < (table.high - table.low).median() / (2 * 1.96 * 0.1 / np.sqrt(160)) < 2
    assert table.attrs["units"]["high"] == "m s-1"
    for period_s, why in ((DT, "lower series_every_s"), (1e4, "a run needs 10,000 s")):
        (row,) = sweep.cycle("w_lee", period_s).itertuples()
        assert (np.isnan(row.mean), why in row.note) == (True, True)
    for period_s in (0, np.nan, "a day"):
        with pytest.raises(AnalysisError, match="period_s"):
            sweep.cycle("w_lee", period_s)


def test_a_period_that_is_no_multiple_of_the_sampling_interval(tmp_path):
    times, period_s = DT * np.arange(3000), 12.42 * DT
    noise = 0.3 * family.red(np.random.default_rng(10), (4, 3000))
    table = trials_of(tmp_path, [np.cos(2 * np.pi * times / period_s) + noise]).cycle(
        "w_lee", period_s
    )
    assert list(table["mean"]) == pytest.approx(
        np.cos(2 * np.pi * table.phase_s / period_s), abs=0.05
    )


def test_the_minimum_and_any_percentile_are_quantities(tmp_path):
    values = family.red(np.random.default_rng(11), (500,))
    sweep = invented_sweep(tmp_path, [({}, values)])
    names = ["w_lee.min", "w_lee.p5", "w_lee.p99", "w_lee.p99.9"]
    table = sweep.quantities(names)
    assert list(table[names].iloc[0]) == pytest.approx(np.percentile(values, [0, 5, 99, 99.9]))
    assert {table.attrs["units"][name] for name in names} == {"m s-1"}
    with pytest.raises(AnalysisError, match="unknown statistic 'p101'"):
        sweep.quantities("w_lee.p101")


def test_a_trace_of_rain_is_steady_and_one_burst_has_no_skewness(tmp_path):
    rain = family.showers(np.random.default_rng(12), (4, 1024))
    burst = rain + 1000 * (np.arange(4096) == 500).reshape(4, -1)
    runs = [
        ({"wind_ms": group, "seed": seed}, {"w_lee": values, "rain_rate_lee": values})
        for group, ensemble in enumerate([1e-170 * rain, 1e-6 * rain, burst])
        for seed, values in enumerate(ensemble)
    ]
    table = invented_sweep(tmp_path, runs).moments("rain_rate_lee")
    assert table.skewness.isna().all()
    assert list(table.note.str.extract("(steady|one burst)")[0]) == ["steady"] * 2 + ["one burst"]
