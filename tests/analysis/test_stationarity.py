import numpy as np
import pytest

from primeq_analysis import open_sweep
from primeq_analysis.estimators.stationarity import fluctuates, shared_trend
from tests.analysis.processes import red
from tests.support import BARE_RIDGE, as_released, job_text, primeq

TIME = np.linspace(0, 1, 400)


@pytest.mark.parametrize("rho", [0, 0.9, 0.98])
@pytest.mark.parametrize("runs", [1, 2, 3, 16])
def test_red_noise_seldom_has_a_shared_trend(rho, runs):
    random = np.random.default_rng(0)
    found = [shared_trend(red(random, 400, rho) for _ in range(runs)) for _ in range(200)]
    assert np.count_nonzero(found) <= 6


def test_a_planted_trend_is_found_with_its_share():
    random, trend = np.random.default_rng(0), np.sqrt(12) * TIME
    members = [trend + random.standard_normal(400) for _ in range(16)]
    assert shared_trend(members) == pytest.approx(0.5, abs=0.05)


def test_only_a_lasting_swing_counts_as_fluctuation():
    swing = np.sin(60 * TIME)
    assert fluctuates(280 + swing)
    assert fluctuates(280 + swing + TIME)
    for calm in (np.exp(-3 * TIME), swing * np.exp(-6 * TIME), 1e-9 * swing):
        assert not fluctuates(280 + calm)


def test_members_that_share_one_drift_give_no_finding(job_file, tmp_path):
    job = job_text(
        {"scheme": "conservative", "resolution": 16, "t_end_s": 2000, "sigma": 1e-4},
        seed={"count": 16},
    )
    primeq("run", job_file(job), "--out", tmp_path / "out")
    sweep = open_sweep(tmp_path / "out")
    table = sweep.non_gaussianity()
    assert table[["skewness", "p_value"]].isna().all(axis=None)
    assert table.note.str.contains("a trend that the runs share").all()
    assert not sweep.spectral_peaks().significant.any()


def test_an_unforced_run_that_varies_by_itself_is_analysed_once(job_file, tmp_path):
    breaking = {**BARE_RIDGE, "moisture": False, "mountain_height_m": 2000, "wind_ms": 10}
    small = {"mountain_width_m": 5000, "nx": 60, "nlev": 60, "t_end_s": 86_400}
    primeq(
        "run",
        job_file(job_text(as_released(**breaking | small), seed=[0, 1])),
        "--out",
        tmp_path / "out",
    )
    (row,) = (
        open_sweep(tmp_path / "out", spinup_s=12_000).non_gaussianity("omega_norm").itertuples()
    )
    assert (row.runs, row.note) == (1, "1 left out: a copy")
    assert np.isfinite(row.skewness)
