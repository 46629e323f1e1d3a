import numpy as np
import pytest

from primeq_analysis import AnalysisError, normality, significant_peaks, spectrum
from primeq_analysis.report.sections import SECTIONS
from tests.analysis.invented import DT, red_runs, trials_of
from tests.analysis.processes import filtered, red, resonant, with_spectrum

METHODS = ["autocorrelation", "welch", "multitaper"]


@pytest.mark.parametrize("method", METHODS)
def test_the_band_covers_the_true_spectrum_which_integrates_to_the_variance(method):
    random, covered, variances, medians = np.random.default_rng(0), [], [], []
    for _ in range(40):
        found = spectrum(5 + red(random, 2048, 0.6), 9.0, method)
        angle = 2 * np.pi * found.frequency_hz * 9
        true = 18 * (1 - 0.6**2) / (1 - 1.2 * np.cos(angle) + 0.6**2)
        low, high = found.confidence_band()
        covered.append(np.mean((low < true) & (true < high)))
        variances.append(found.band_variance())
        medians.append(found.frequency_below(0.5))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)
    assert np.mean(variances) == pytest.approx(1, abs=0.03)
    assert np.mean(medians) == pytest.approx(np.arctan(0.4 / 1.6) / (9 * np.pi), rel=0.03)


def test_the_autocorrelation_estimator_is_the_papers_sum():
    values = red(np.random.default_rng(0), 160, 0.5)
    found, anomaly, k = spectrum(values, 2.0), values - values.mean(), np.arange(1, 21)
    gamma = np.array([anomaly[lag:] @ anomaly[:-lag] / 160 for lag in k])
    weighted = gamma * (1 + np.cos(np.pi * k / 20)) / 2
    cosines = np.cos(2 * np.pi * np.outer(found.frequency_hz, k) * 2.0)
    assert found.density == pytest.approx(4 * (anomaly.var() + 2 * cosines @ weighted))
    assert found.dof == pytest.approx(8 * 160 / (3 * 20))


@pytest.mark.slow
@pytest.mark.parametrize("n", [256, 2048])
@pytest.mark.parametrize("rho", [0, 0.5, 0.8, 0.95])
def test_red_noise_seldom_has_a_peak(rho, n):
    random = np.random.default_rng(0)
    assert np.mean([len(significant_peaks(red(random, n, rho), 1)) > 0 for _ in range(400)]) <= 0.07


@pytest.mark.slow
def test_a_spectrum_that_falls_faster_than_red_noise_seldom_has_a_peak():
    random, steep = np.random.default_rng(0), np.poly([0.7] * 4)
    alarms = [len(significant_peaks(filtered(random, 2000, steep), 1)) > 0 for _ in range(150)]
    assert np.mean(alarms) <= 0.07


@pytest.mark.parametrize("rho", [0, 0.7, pytest.param(0.95, marks=pytest.mark.slow)])
def test_planted_lines_and_broad_peaks_are_found(rho):
    random, n, lines, humps = np.random.default_rng(0), 2048, [], []
    for _ in range(60):
        line = 0.35 * np.sin(2 * np.pi * 0.1503 * np.arange(n) + random.uniform(0, 7))
        for found, signal in ((lines, line), (humps, 0.6 * resonant(random, n, 0.15))):
            peaks = significant_peaks(red(random, n, rho) + signal, 1)
            found.append(peaks.reindex([0]).iloc[0][["frequency_hz", "width_hz"]].astype(float))
    lines, humps = np.array(lines), np.array(humps)
    assert np.mean(np.abs(lines[:, 0] - 0.1503) < 1 / n) >= 0.9
    assert np.mean(np.abs(humps[:, 0] - 0.15) < 0.02) >= 0.9
    assert np.nanmedian(lines[:, 1]) <= 2 / n
    assert np.nanmedian(humps[:, 1]) == pytest.approx(0.08 / np.pi, rel=0.3)


def test_units_change_nothing():
    values = red(np.random.default_rng(0), 1000, 0.5) + 0.5 * np.sin(np.arange(1000))
    plain, scaled = significant_peaks(values, 1), significant_peaks(280 + 1e-4 * values, 10)
    assert scaled.period_s.values == pytest.approx(10 * plain.period_s.values)
    assert np.log(scaled.p_value[0]) == pytest.approx(np.log(plain.p_value[0]), rel=1e-4)
    assert normality(280 + 1e-4 * values).statistic == pytest.approx(normality(values).statistic)


@pytest.mark.parametrize("values", [[1.0] * 99, [1.0, np.nan] * 50, [1, 2, 3], np.eye(40)])
def test_unfit_series_are_refused(values):
    for analyse in (lambda v: significant_peaks(v, 1), lambda v: spectrum(v, 1), normality):
        with pytest.raises(AnalysisError):
            analyse(values)


# Each falls by eight decades.
STEEP = {
    "twice red": lambda f: 2 / abs(1 - 0.98 * np.exp(2j * np.pi * f)) ** 4,
    "power law": lambda f: 1 / (1 + (f / 0.005) ** 4),
    "exponential": lambda f: 10 ** (-16 * f),
    "knee": lambda f: 1 / (1 + (f / 0.05) ** 8),
    "cliff and floor": lambda f: np.exp(-((f / 0.03) ** 2)) + 1e-8,
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", STEEP)
def test_every_method_is_right_on_a_steep_spectrum(method, shape):
    random = np.random.default_rng(21)
    found = [spectrum(with_spectrum(random, 1000, STEEP[shape]), 1, method) for _ in range(30)]
    true = STEEP[shape](frequency := found[0].frequency_hz)
    ratios = np.array([each.density for each in found]) / true
    for top in (0.01, 0.1, 1):
        assert 1 / 1.5 < np.median(ratios[:, (top / 10 <= frequency) & (frequency < top)]) < 1.5
    low, high = np.stack([each.confidence_band() for each in found], axis=1)
    assert np.mean((low < true) & (true < high)) >= 0.85


@pytest.mark.slow
@pytest.mark.parametrize("shape", STEEP)
def test_a_steep_spectrum_seldom_has_a_peak(shape):
    random = np.random.default_rng(22)
    found = [significant_peaks(with_spectrum(random, 1000, STEEP[shape]), 1) for _ in range(400)]
    print(alarms := np.mean([len(peaks) > 0 for peaks in found]))
    assert alarms < 0.07


@pytest.mark.parametrize("shape", STEEP)
def test_a_line_far_down_a_steep_spectrum_is_found(shape):
    random, line = np.random.default_rng(23), np.sin(2 * np.pi * 0.3003 * np.arange(1000))
    line *= np.sqrt(0.1 * STEEP[shape](0.3003))  # fifty times the noise at its frequency
    found = [
        significant_peaks(with_spectrum(random, 1000, STEEP[shape]) + line, 1) for _ in range(10)
    ]
    assert sum((abs(peaks.frequency_hz - 0.3003) < 0.002).any() for peaks in found) >= 9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_strong_line_keeps_its_variance(method, noise):
    values = np.sin(0.2 * np.arange(1000)) + noise * np.random.default_rng(0).normal(size=1000)
    assert spectrum(values, 1, method).band_variance() == pytest.approx(values.var(), rel=0.05)


def test_an_alias_at_the_nyquist_frequency_is_named_and_no_peak_has_no_period(tmp_path):
    noise = red_runs(np.random.default_rng(0), 3, 1000, 0.9)
    fast, slow = (0.3 * np.sin(2 * np.pi * DT * np.arange(1000) / s) for s in (19.7, 100))
    assert "alias" in significant_peaks(noise[0] + fast, DT).note[0]
    sweep = trials_of(tmp_path, [noise + fast, noise, noise + slow])
    table = sweep.spectral_peaks("w_lee")
    assert list(table.significant) == [False, False, True]
    assert "Nyquist frequency" in table.note[0]
    (section,) = (each for each in SECTIONS if each.name == "spectral_peaks")
    shown = section.brief(sweep, table)
    assert list(shown.significant) == ["no", "no", "yes"]
    assert list(shown.period_s) == pytest.approx([np.nan, np.nan, 100], rel=0.01, nan_ok=True)


@pytest.mark.parametrize("method", METHODS)
def test_a_swing_too_slow_to_resolve_gains_no_variance(method):
    values = np.sin(0.025 * np.arange(1000) + 1)
    assert spectrum(values, 1, method).band_variance() < 1.3 * values.var()
