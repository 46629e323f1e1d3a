import numpy as np
import pytest
from scipy import stats

from primeq_hpc import simulate
from primeq_hpc.processes.noise import Balls, Draws, ball_centre, kick_size
from tests.support import parameters


def test_kicks_are_normal_with_variance_sigma_squared_dt():
    run = parameters(sigma=5)
    draws = Draws(run).rows(0, 20_000)
    kicks = np.array([kick_size(run.sigma, 0.5, draws, kick) for kick in range(len(draws))])
    assert kicks.var() == pytest.approx(25 * 0.5, rel=0.04)
    assert stats.kstest(kicks / np.sqrt(12.5), "norm").pvalue > 1e-3
    assert abs(np.corrcoef(kicks[1:], kicks[:-1])[0, 1]) < 0.03


def test_balls_fill_their_region_and_stay_inside_it():
    run = parameters(sigma=1, noise_top_m=3000)
    noise, draws = Balls.of(run), Draws(run).rows(0, 500)
    x, z = np.array([ball_centre(noise, draws, k, b) for k in range(500) for b in range(9)]).T
    assert stats.kstest(x, "uniform", (46_000, 28_000)).pvalue > 1e-3
    assert stats.kstest(z, "uniform", (1000, 1000)).pvalue > 1e-3


@pytest.mark.parametrize("resolution", [100, 200])
def test_a_kick_covers_the_area_of_nine_balls_on_any_grid(resolution):
    given = {"resolution": resolution, "t_end_s": 0.5, "mountain_height_hpa": 0}
    calm, areas = simulate(**given), []
    dz = 287 / 9.81 * calm["T"][0] / calm.p * 750 / resolution
    for seed in range(10):
        run = parameters(sigma=5, seed=seed)
        size = kick_size(run.sigma, 0.5, Draws(run).rows(0, 1), 0)
        change = simulate(sigma=5, seed=seed, **given).u[-1] - calm.u[-1]
        cover = (change - change[0]) / size  # the top level has only the projection's share
        assert np.abs(cover - cover.round()).max() < 1e-9
        assert not cover.round().where((calm.x < 45_000) | (calm.p < 780), 0).any()
        areas.append(float((cover * dz).sum()) * 75_000 / resolution)
    assert np.mean(areas) == pytest.approx(9 * np.pi * 1000**2, rel=0.02)


def test_any_stretch_of_kicks_can_be_drawn_in_any_order():
    whole, draws = Draws(parameters(sigma=1)).rows(0, 30), Draws(parameters(sigma=1))
    assert np.array_equal(draws.rows(20, 10), whole[20:])
    assert np.array_equal(draws.rows(3, 5), whole[3:8])


def test_flat_and_mountain_get_the_same_noise_and_seeds_do_not():
    def drawn(**given):
        return Draws(parameters(sigma=5, **given)).rows(0, 50)

    assert np.array_equal(drawn(seed=1), drawn(seed=1, mountain_height_hpa=0, resolution=50))
    assert not np.isin(drawn(seed=1), drawn(seed=2)).any()
