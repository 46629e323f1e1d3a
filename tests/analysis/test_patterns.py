import shutil

import numpy as np
import pytest
from scipy import ndimage, stats

from primeq_analysis import AnalysisError, open_sweep
from primeq_analysis.estimators.waves import eof_count, pattern_of

DX, DT = 750.0, 9.0
X, TIME = DX * np.arange(40), DT * np.arange(1000)[:, None]


@pytest.mark.parametrize("speed", [-300, -40, -3, 8, 50, 700])
def test_a_drifting_random_field_gives_its_speed_and_direction(speed):
    random = np.random.default_rng(0)
    line = ndimage.gaussian_filter1d(random.normal(size=20_000), 3)
    field = np.interp((X - speed * TIME) / DX + 10_000, np.arange(20_000), line)
    found = pattern_of(280 + field + 0.1 * field.std() * random.normal(size=field.shape), DX, DT)
    assert found.phase_speed_ms == pytest.approx(speed, rel=0.05)
    assert np.sign(found.eastward_share - 0.5) == np.sign(speed)


def test_a_wave_train_is_not_confused_with_its_next_crest():
    found = pattern_of(np.sin(2 * np.pi * (X - 30 * TIME) / 9000), DX, DT)
    assert found.phase_speed_ms == pytest.approx(30, rel=0.03)
    assert found.eastward_share > 0.99
    assert 1 < found.eofs < 2


def test_standing_waves_and_white_noise_have_no_direction():
    standing = pattern_of(np.sin(X / 2000) * np.sin(TIME / 100), DX, DT)
    white = pattern_of(np.random.default_rng(1).normal(size=(1000, 40)), DX, DT)
    assert (standing.eastward_share, white.eastward_share) == pytest.approx((0.5, 0.5), abs=0.02)
    assert np.isnan(white.phase_speed_ms)


def test_ten_equal_modes_need_nine_eofs_in_any_unit():
    random = np.random.default_rng(2)
    left, right = (np.linalg.qr(random.normal(size=(n, 10)))[0] for n in (500, 40))
    assert (eof_count(left @ right.T), eof_count(1e-7 * left @ right.T)) == pytest.approx((9, 9))


def test_the_model_waves_go_east_and_pairs_are_matched_by_seed(folder):
    sweep = open_sweep(folder)
    table = sweep.patterns().query("sigma == 5")
    waves = table.query("nx == 36 and series == 'T_level'")
    assert set(waves.direction) == {"east"}
    averaging_wind = 75_000 / 36 / (2 * 9)
    assert list(waves.phase_speed_ms) == pytest.approx([averaging_wind + 7.5] * 2, rel=0.25)
    assert set(table.query("nx == 16").note) == {"3 left out: too coarse"}
    single = sweep.patterns(per_run=True).query("nx == 36 and sigma == 5 and series == 'T_level'")
    flat, mountain = single.pivot(index="seed", columns="mountain_height_hpa").eofs.T.values
    pairs = sweep.flat_against_mountain()
    row = pairs.query("nx == 36 and series == 'T_level' and measure == 'eofs'").squeeze()
    low, high = stats.ttest_1samp(mountain - flat, 0).confidence_interval()
    assert (row.pairs, row.difference - row.margin) == (3, pytest.approx(low))
    assert row.difference + row.margin == pytest.approx(high)


def test_without_fields_the_runs_are_named_as_left_out(folder, tmp_path):
    sweep = open_sweep(shutil.copy(folder / "results.h5", tmp_path))
    assert set(sweep.patterns().query("sigma == 5").note) == {"3 left out: no fields"}
    with pytest.raises(AnalysisError, match="needs the fields"):
        sweep.flat_against_mountain()
