"""The findings of noisy sweeps whose series are invented, so that the right sentence is known."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from primeq_analysis import open_sweep
from primeq_analysis.catalogue import Catalogue
from primeq_analysis.report.export import interval_text, margin_text, with_intervals
from primeq_analysis.report.opening import Opening
from primeq_analysis.tables.answers import answers_table
from tests.analysis.invented import DT, invented_sweep, red_runs

SAMPLES, PERIOD_S = 3000, 720.0
INERTIAL = {"coriolis_per_s": 2 * np.pi / PERIOD_S}


def numbers_in(text):
    return [float(each) for each in re.findall(r"-?\d+(?:\.\d+)?", text)]


def findings_of(folder, runs):
    return {each.topic: each.text for each in Opening(invented_sweep(folder, runs)).findings}


def ringing(random):
    angle = 2 * np.pi * DT / PERIOD_S
    values = lfilter([1], [1, -2 * 0.99 * np.cos(angle), 0.99**2], random.normal(size=SAMPLES))
    return values / values.std()


def study(fixed, order=2):
    """u rings and is Gaussian; w is log-normal; the mountain makes u half as large again."""
    random = np.random.default_rng(0)
    for seed in range(6):
        u, (w, error) = ringing(random), red_runs(random, 2, SAMPLES, 0.5)
        for height in (0.0, 500.0):
            for cells in (20, 40, 80):
                row = {"mountain_height_m": height, "nx": cells, "nlev": cells, "seed": seed}
                u_lee = (1 + height / 1000) * u + (10 / cells) ** order * error
                yield fixed | row, {"u_lee": u_lee, "w_lee": np.exp(0.5 * w) + error / cells}


def test_a_study_gets_its_four_findings(tmp_path):
    found = findings_of(tmp_path, study(INERTIAL))
    assert list(found) == [
        "Convergence",
        "Spectral peaks",
        "Non-Gaussianity",
        "Flat against mountain",
    ]
    assert "to 80 × 80, the wind u at probe “lee” converges at order 2" in found["Convergence"]
    period, shortest, longest = numbers_in(found["Spectral peaks"])[:3]
    assert shortest < PERIOD_S / 3600 < longest
    assert period == pytest.approx(PERIOD_S / 3600, rel=0.05)
    assert "inertial period 2π/f = 0.2 h" in found["Spectral peaks"]
    skewed, gaussian = found["Non-Gaussianity"].split(". ")
    assert skewed.startswith("The upward wind w at probe “lee” is not Gaussian")
    _, low, high = numbers_in(skewed)[:3]
    assert low < (np.exp(0.25) + 2) * np.sqrt(np.exp(0.25) - 1) < high
    assert gaussian.startswith("The wind u at probe “lee” cannot be told from a Gaussian")
    assert found["Flat against mountain"].startswith("The mountain raises the standard deviation")
    assert numbers_in(found["Flat against mountain"])[0] == pytest.approx(0.5, abs=0.01)


def test_a_peak_gets_no_cause_that_does_not_fit_and_an_absurd_order_is_doubted(tmp_path):
    found = findings_of(tmp_path, study({"coriolis_per_s": np.pi / PERIOD_S}, order=5))
    assert "has a peak" in found["Spectral peaks"]
    assert "near" not in found["Spectral peaks"]
    assert "implausible" in found["Convergence"]


@pytest.mark.slow
def test_red_noise_seldom_gets_a_finding_that_it_has_no_right_to(tmp_path):
    """Five series are searched, so without an allowance a fifth of such sweeps would."""
    random, names, claims = (
        np.random.default_rng(1),
        ("w_lee", "u_lee", "T_lee", "q_lee", "u_b"),
        [],
    )
    for _ in range(30):
        runs = [
            (
                {"mountain_height_m": height, "seed": seed},
                dict(zip(names, red_runs(random, 5, 400, 0.6), strict=True)),
            )
            for height in (0.0, 500.0)
            for seed in range(3)
        ]
        text = " ".join(findings_of(tmp_path, runs).values())
        claims.append(
            [words in text for words in ("has a peak", "not Gaussian", "mountain raises")]
        )
    assert np.sum(claims, axis=0).max() <= 4


def test_too_short_a_record_says_what_would_do(tmp_path):
    slow = red_runs(np.random.default_rng(0), 3, 200, 0.995)
    found = findings_of(tmp_path, [({"seed": seed}, each) for seed, each in enumerate(slow)])
    assert re.search(
        r"cannot be tested \(too short a record.*a run needs", found["Non-Gaussianity"]
    )


def test_the_error_of_a_multilevel_mean_pairs_the_seeds():
    by_seed = np.random.default_rng(0).normal(100, 10, 400)
    rows = [
        {"run_id": f"{nx}-{seed}", "nx": nx, "nlev": nx, "seed": seed, "rain_mean_mm": value + bias}
        for nx, seeds, bias in ((20, 400, 0.5), (40, 8, 0.0))
        for seed, value in enumerate(by_seed[:seeds])
    ]
    runs = pd.DataFrame(rows).assign(status="done", case="ridge", uses_seed=True, t_end_s=1.0)
    budget = pd.DataFrame(columns=["run_id", "quantity", "total"])
    table = answers_table(
        runs.assign(cautions="", in_job=True), ["nx", "seed"], budget, Catalogue()
    )
    (answer,) = table.itertuples()
    assert answer.value == pytest.approx(by_seed.mean())
    assert answer.error * answer.value == pytest.approx(np.hypot(0.5, 1.97 * 10 / 20), rel=0.15)


def test_a_value_stands_beside_its_interval_with_as_many_digits_as_that_deserves():
    assert margin_text(1.7534, 0.1321) == "1.75 ± 0.13"
    assert margin_text(155_712.0, 1312.0) == "155,700 ± 1,300"
    assert margin_text(2.5e-9, 3e-10) == "2.5e-09 ± 3e-10"
    assert margin_text(2.0, np.nan) == "2"
    assert interval_text(1.134, 1.021, 1.372) == "1.13 (1.02 to 1.37)"
    table = pd.DataFrame({"std": [1.0, 2.0], "std_low": [0.85, np.nan], "std_high": [1.2, np.nan]})
    shown = with_intervals(table.assign(value=[3.0, np.nan], margin=[0.5, np.nan]))
    assert shown.to_dict("list") == {
        "std": ["1.00 (0.85 to 1.20)", "2"],
        "value": ["3.00 ± 0.50", "-"],
    }


def test_a_low_order_asks_for_a_finer_grid_and_no_peak_names_its_periods(tmp_path):
    random, runs = np.random.default_rng(1), []
    for seed in range(4):
        w, error = red_runs(random, 2, 721, 0.5)
        for sigma, refinement in itertools.product((1.0, 3.0), (0.5, 1.0, 2.0)):
            row = {"sigma": sigma, "refinement": refinement, "seed": seed}
            row |= dict.fromkeys(("nx", "nlev"), int(20 * refinement))
            runs.append((row, sigma * (w + 0.01 * error / refinement)))
    opening = Opening(invented_sweep(tmp_path, runs))
    convergence, peaks, _, of_sigma = (each.text for each in opening.findings)
    assert re.search("order 1.00 .* under the scheme's order of 2.* refinement of 4 ", convergence)
    assert "No peak" in peaks
    assert "at periods from 20 s to 0.5 h" in peaks
    assert "in proportion to σ" in of_sigma
    assert list(opening.summary.sigma) == [1, 3]


def test_the_papers_case_is_tested_at_a_point_and_not_by_a_norm(folder):
    found = {each.topic: each.text for each in Opening(open_sweep(folder)).findings}
    assert "at a point amid the noise" in found["Non-Gaussianity"]
    assert "rms of" not in found["Non-Gaussianity"]
