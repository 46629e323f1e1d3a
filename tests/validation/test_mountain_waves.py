"""The conservative scheme against theory, and on its own convergence."""

import numpy as np
import pytest

from primeq_analysis import open_sweep
from primeq_hpc import simulate
from tests.schemes.test_conservative import ISOTHERMAL, orders, run
from tests.support import ROOT, primeq

pytestmark = pytest.mark.validation


def sweep_of(job, folder, *settings):
    primeq("run", ROOT / "jobs" / job, "--out", folder, *(f"--set={each}" for each in settings))
    return open_sweep(folder)


def test_second_order_on_the_manufactured_solution():
    found = orders([run(case="manufactured-dynamic", nx=n, nlev=n) for n in (100, 200, 400)])
    print(found)
    assert found[-1].min() >= 1.9


@pytest.mark.exhaustive
def test_second_order_on_the_steady_wave_under_a_lid():
    bump = {"top_hpa": 200, "mountain_height_hpa": 1e-3, "t_end_s": 50_000, "series_every_s": 1000}
    runs = [run(nx=n, nlev=n // 2, **ISOTHERMAL | bump) for n in (100, 200, 400)]
    print(orders(runs), [each.error_omega for each in runs])
    assert orders(runs).mean(axis=0).min() >= 1.9


def test_the_linear_hydrostatic_wave_of_durran_and_klemp(tmp_path):
    finest = sweep_of("mountain-wave.yaml", tmp_path).runs.query("nx == 240").squeeze()
    assert finest.error_omega < 0.04
    assert finest.error_momentum_flux < 0.05
    assert finest.drag_n_per_m == pytest.approx(0.429, rel=0.02)


def test_orographic_rain_converges(tmp_path):
    sweep = sweep_of("orographic-rain.yaml", tmp_path / "grids")
    middle, finest = sweep.runs.iloc[1], sweep.runs.iloc[2]
    assert middle.rain_mean_mm == pytest.approx(finest.rain_mean_mm, rel=0.02)
    verdict = sweep.convergence("rain_mean_mm").iloc[-1]
    assert (verdict.kind, verdict.gci < 0.02) == ("monotone", True)
    grid = ("orographic-rain.yaml", "nlev=80")
    halved = sweep_of(grid[0], tmp_path / "step", grid[1], "nx=200", "courant=0.45").runs.squeeze()
    wide = sweep_of(grid[0], tmp_path / "wide", grid[1], "nx=400", "length_m=4e5").runs.squeeze()
    print(halved.rain_mean_mm / middle.rain_mean_mm, wide.rain_max_mm / middle.rain_max_mm)
    assert halved.steps > 1.9 * middle.steps
    assert halved.rain_mean_mm == pytest.approx(middle.rain_mean_mm, rel=0.005)
    assert wide.rain_max_mm == pytest.approx(middle.rain_max_mm, rel=0.03)


def assert_sound(result):
    assert max(result.water_residual, result.theta_residual) < 1e-10
    assert result.q.min() >= 0


@pytest.mark.parametrize("sigma", [5, 0])
@pytest.mark.parametrize("cells", [pytest.param(200, marks=pytest.mark.exhaustive), 100])
def test_the_papers_mountain_case_runs_to_its_end(cells, sigma):
    result = simulate(scheme="conservative", resolution=cells, sigma=sigma)
    print(result.steps, result.wall_s)
    assert result.time[-1] == 20_000
    assert_sound(result)


@pytest.mark.parametrize("seed", range(50))
def test_a_random_plausible_set_up_runs(seed):
    random = np.random.default_rng(seed)
    length, top = random.uniform(5e4, 4e5), random.uniform(30, 300)
    result = run(
        nx=random.integers(16, 90),
        nlev=random.integers(8, 50),
        length_m=length,
        top_hpa=top,
        levels=random.choice(["uniform", "log"]),
        sponge_base_hpa=random.choice([None, top + 150]),
        mountain_shape=random.choice(["gaussian", "agnesi"]),
        mountain_height_m=random.uniform(0, 3500),
        mountain_width_m=length * random.uniform(0.02, 0.15),
        surface_temperature_k=random.uniform(255, 305),
        temperature_drop_k=random.uniform(0, 60),
        wind_ms=random.uniform(-30, 30),
        wind_wave_ms=random.uniform(0, 4),
        moisture=bool(random.random() < 0.8),
        relative_humidity=random.choice([None, 1.0, random.random()]),
        sigma=random.choice([0, random.uniform(0, 5)]),
        seed=seed,
        series_every_s=random.choice([9, 60, 1000]),
    )
    assert_sound(result)
