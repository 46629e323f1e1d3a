import numpy as np
import pytest

from primeq_analysis import AnalysisError, normality, significant_peaks, spectrum
from tests.analysis.processes import filtered, red, resonant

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


@pytest.mark.parametrize("n", [256, pytest.param(2048, marks=pytest.mark.validation)])
@pytest.mark.parametrize("rho", [0, 0.5, 0.8, 0.95])
def test_red_noise_seldom_has_a_peak(rho, n):
    random = np.random.default_rng(0)
    assert np.mean([len(significant_peaks(red(random, n, rho), 1)) > 0 for _ in range(400)]) <= 0.07


def test_a_spectrum_that_falls_faster_than_red_noise_seldom_has_a_peak():
    random, steep = np.random.default_rng(0), np.poly([0.7] * 4)
    alarms = [len(significant_peaks(filtered(random, 2000, steep), 1)) > 0 for _ in range(150)]
    assert np.mean(alarms) <= 0.07


@pytest.mark.parametrize("rho", [0, 0.7, 0.95])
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
