"""The spin-up, and the margin of a time mean."""

import shutil

import numpy as np
import pytest
from scipy import signal

from primeq_analysis import open_sweep
from primeq_hpc import simulate
from primeq_hpc.time_means import margin_of
from tests.support import BARE_RIDGE, ROOT, job_text, launch_here, primeq

DRAG = "drag_mean_n_per_m"


def red(random, memory):
    return signal.lfilter([1], [1, -np.exp(-1 / memory)], random.normal(size=1000))[-240:]


def swing(random, period):
    return np.sin(2 * np.pi * (np.arange(240) / period + random.random()))


@pytest.mark.parametrize(
    ("series", "scale"),
    [(red, 0.1), (red, 10), (red, 24), (swing, 100), (swing, 200), (swing, 300)],
)
def test_a_margin_holds_the_true_mean_nine_times_in_ten_or_more(series, scale):
    random = np.random.default_rng(0)
    draws = [series(random, scale) for _ in range(1000)]
    assert np.mean([abs(each.mean()) < margin_of(each) for each in draws]) >= 0.9


def test_that_of_white_noise_is_students_for_four_degrees_of_freedom():
    margins = list(map(margin_of, np.random.default_rng(0).normal(size=(2000, 400))))
    assert np.sqrt(np.mean(np.square(margins))) == pytest.approx(2.776 / 20, rel=0.03)


def test_a_jobs_spin_up_changes_no_run_and_travels_with_its_results(job_file, tmp_path):
    given = BARE_RIDGE | {"refinement": 0.2, "t_end_s": 9600, "series_every_s": 100}
    launch_here(job := job_file(job_text(given)), out := tmp_path / "out")
    (usual,) = open_sweep(out).runs.itertuples()
    job.write_text(job.read_text().replace("{", '{"analysis": {"spinup_s": 2000}, ', 1))
    launch_here(job, out)
    primeq("archive", out, "--out", tmp_path / "shared.zip")
    shutil.unpack_archive(tmp_path / "shared.zip", tmp_path / "unpacked")
    alone = shutil.copy(out / "results.h5", tmp_path)
    drag = open_sweep(out).dataset(usual.run_id).drag_series
    for path in (out, alone, next((tmp_path / "unpacked").rglob("results.h5")).parent):
        (run,) = open_sweep(path).runs.itertuples()
        late = drag.sel(series_time=slice(2000, None)).values
        assert run.run_id == usual.run_id
        assert (run.drag_mean_n_per_m, run.drag_mean_n_per_m_margin) == pytest.approx(
            (late.mean(), margin_of(late))
        )
    assert usual.drag_mean_n_per_m == pytest.approx(float(drag[48:].mean()))


def test_runs_of_an_earlier_release_gain_their_margins():
    runs = open_sweep(ROOT / "tests/formats/version-4/ridge").runs
    assert (runs[f"{DRAG}_margin"] > 0).all()


@pytest.mark.validation
def test_the_margins_of_a_swinging_ridge_hold_the_mean_of_a_long_run():
    given = {"case": "ridge", "refinement": 0.5, "store": "series"}
    runs = [simulate(wind_ms=wind, **given) for wind in np.linspace(19.9, 20.1, 20)]
    long = simulate(t_end_s=10 * runs[0].t_end_s, **given)
    assert not any(run.steady for run in runs)
    for name in (DRAG, "wind_10m_max_ms", "ridge_rain_kg_per_m_s"):
        means, margins = np.array([[r.attrs[name], r.attrs[f"{name}_margin"]] for r in runs]).T
        held = np.count_nonzero(abs(means - long.attrs[name]) <= margins)
        print(name, held, long.attrs[name], np.median(margins / means), means.std() / means.mean())
        assert held >= 17


@pytest.mark.validation
def test_a_low_ridge_has_small_margins_of_drag_and_wind():
    run = simulate(case="ridge", mountain_height_m=300, mountain_width_m=10_000, store="series")
    print(run.ridge_rain_kg_per_m_s_margin / run.ridge_rain_kg_per_m_s)  # which still drifts
    for name in (DRAG, "wind_10m_max_ms"):
        print(name, run.attrs[name], run.attrs[f"{name}_margin"])
        assert run.attrs[f"{name}_margin"] < 0.03 * run.attrs[name]
    assert not run.cautions
