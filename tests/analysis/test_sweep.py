import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from primeq_analysis import AnalysisError, grid_convergence, normality, open_sweep
from tests.support import primeq


def test_the_run_table_and_the_series(folder):
    sweep = open_sweep(folder)
    assert sweep.swept == ["nx", "nlev", "mountain_height_hpa", "sigma", "seed"]
    assert {"run_id", "status", "message", "wall_s", "steps", "water_residual"} < set(sweep.runs)
    series, last = sweep.series(), sweep.runs.run_id.iloc[-1]
    assert len(series) == 24 * 223
    assert np.array_equal(series[series.run_id == last].u_norm, sweep.dataset(last).u_norm)


def test_convergence_is_grouped_and_matches_the_estimator(folder):
    sweep = open_sweep(folder)
    table = sweep.convergence("rms_omega").query("nx == 36 and mountain_height_hpa == 250")
    calm = sweep.runs.query("sigma == 0 and mountain_height_hpa == 250")
    assert table.gci.iloc[0] == pytest.approx(grid_convergence(1 / calm.nx, calm.rms_omega).gci)
    noisy = sweep.runs.query("sigma == 5 and mountain_height_hpa == 250 and nx == 36")
    assert (table.seeds.iloc[1], table.value.iloc[1]) == (3, pytest.approx(noisy.rms_omega.mean()))


def test_statistics_drop_the_spinup_and_pool_the_seeds(folder):
    sweep = open_sweep(folder, spinup_s=450)
    which = "sigma == 5 and mountain_height_hpa == 0 and nx == 24"
    kept = sweep.series().query(which + " and series_time >= 450")
    pooled = sweep.non_gaussianity("u_level_norm").query(which).iloc[0]
    assert (pooled.runs, pooled.skewness) == (3, pytest.approx(stats.skew(kept.u_level_norm)))
    single = sweep.non_gaussianity("u_level_norm", per_run=True).query(which).iloc[2]
    assert single.p_value == pytest.approx(normality(kept.query("seed == 2").u_level_norm).p_value)
    peak = sweep.spectral_peaks("u_level_norm").query(which).iloc[0]
    assert peak.variance == pytest.approx(kept.groupby("seed").u_level_norm.var().mean(), rel=0.15)
    assert open_sweep(folder).spectral_peaks().spinup_s.max() == 1000


def test_unfit_runs_are_named_and_give_no_numbers(folder):
    sweep = open_sweep(folder)
    assert set(sweep.left_out().run_id) == set(sweep.runs.query("sigma == 0").run_id)
    calm = sweep.non_gaussianity().query("sigma == 0")
    assert calm.skewness.isna().all()
    assert calm.note.str.contains("no noise").all()
    short = open_sweep(folder, spinup_s=1900).left_out().query("sigma == 5")
    assert len(short) == 18
    assert short.reason.str.startswith("too short").all()


def test_results_h5_alone_or_run_files_alone_give_the_same_tables(folder, tmp_path):
    shutil.copy(folder / "results.h5", tmp_path / "copy.h5")
    shutil.copytree(folder / "runs", tmp_path / "unmerged/runs")
    whole, alone = open_sweep(folder), open_sweep(tmp_path / "copy.h5")
    for other in (alone, open_sweep(tmp_path / "unmerged")):
        pd.testing.assert_frame_equal(whole.spectral_peaks(), other.spectral_peaks())
        pd.testing.assert_frame_equal(whole.convergence(), other.convergence())
    with pytest.raises(AnalysisError, match="merge --fields"):
        alone.dataset(alone.runs.run_id[0])


def test_merging_the_fields_makes_results_h5_stand_alone(folder, tmp_path):
    shutil.copytree(folder / "runs", tmp_path / "runs")
    primeq("merge", tmp_path, "--fields")
    shutil.rmtree(tmp_path / "runs")
    whole, alone = open_sweep(folder), open_sweep(tmp_path / "results.h5")
    run_id = whole.runs.run_id.iloc[-1]
    xr.testing.assert_equal(whole.dataset(run_id), alone.dataset(run_id))
    assert alone.dataset(run_id).omega.units == "hPa s-1"
    assert "no run files" in primeq("merge", tmp_path, status=2).stderr


def test_analyze_prints_and_saves_the_tables(folder):
    text = primeq("analyze", folder).stdout
    assert all(title in text for title in ("Convergence", "Spectral peaks", "Non-Gaussianity"))
    saved = pd.read_csv(folder / "non_gaussianity.csv")
    assert saved.p_value.values == pytest.approx(
        open_sweep(folder).non_gaussianity().p_value.values, nan_ok=True
    )
    assert "does not exist" in primeq("analyze", folder / "nowhere", status=2).stderr
