import numpy as np
import pandas as pd
import pytest

from primeq_hpc import simulate
from tests.support import BARE_RIDGE, ROOT, parameters
from tests.validation.lee_wave_cases import FRICTION
from tests.validation.test_ridges import ALL_SEEDS, random_ridge

pytestmark = [pytest.mark.validation, pytest.mark.filterwarnings("ignore::UserWarning")]

DAY = {**BARE_RIDGE, "t_end_s": 86_400, "store": "series"}


def test_the_wind_and_the_drag_over_rough_ground_are_near_cm1s():
    usual, finer = (simulate(lowest_level_m=each, **FRICTION) for each in (40, 20))
    print(
        usual.wind_10m_max_ms, finer.wind_10m_max_ms, usual.lee_wind_max_ms, usual.drag_mean_n_per_m
    )
    assert usual.wind_10m_max_ms == pytest.approx(14.6, rel=0.2)
    assert usual.drag_mean_n_per_m == pytest.approx(153_000, rel=0.4)
    assert finer.wind_10m_max_ms == pytest.approx(usual.wind_10m_max_ms, rel=0.05)
    frictionless = simulate(**FRICTION | {"roughness_m": 0, "boundary_layer_age_s": None})
    print(frictionless.lee_wind_max_ms, frictionless.drag_mean_n_per_m)
    assert frictionless.lee_wind_max_ms > 2 * usual.lee_wind_max_ms


@pytest.mark.parametrize("rotation", [0, 1e-4])
@pytest.mark.parametrize("storm", [None, ROOT / "jobs/data/passing-storm.csv"])
def test_flat_rough_ground_has_under_a_hundredth_of_a_low_ridges_rain(rotation, storm):
    given = DAY | {"roughness_m": 0.1, "coriolis_per_s": rotation, "storm_file": storm, "nx": 96}
    flat, ridge = (simulate(mountain_height_m=height, **given) for height in (0, 300))
    print(flat.rain_total_kg_per_m, ridge.rain_total_kg_per_m)
    assert flat.rain_total_kg_per_m < 0.01 * ridge.rain_total_kg_per_m


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"roughness_m": 0.1},
        pytest.param({"hydrostatic": False, "moisture": True}, marks=pytest.mark.exhaustive),
    ],
)
def test_a_slow_change_gives_the_drag_of_the_steady_runs_along_the_way(more):
    hill = {
        **BARE_RIDGE,
        "mountain_height_m": 100,
        "mountain_width_m": 10_000,
        "moisture": False,
    }
    hill |= {"surface_temperature_k": 270, "lapse_rate_k_per_km": 0, "store": "series"} | more
    hill |= {"relative_humidity": 0.3} if hill["moisture"] else {}
    table = pd.DataFrame({"time_h": [0, 6, 54], "wind_ms": [10, 10, 22], "warming_k": [0, 0, 6]})
    storm = simulate(storm_file=table, **hill)
    for hour in (18, 30, 54):
        air = {
            name: np.interp(hour, table.time_h, table[name]) for name in ("wind_ms", "warming_k")
        }
        found, steady = storm.drag_series.interp(series_time=3600 * hour), simulate(**hill | air)
        print(hour, float(found) / steady.drag_mean_n_per_m)
        assert found == pytest.approx(steady.drag_mean_n_per_m, rel=0.05)


def random_rough_ridge(seed):
    """Every other one has a storm, every third is not hydrostatic, and some are narrow or noisy."""
    random = np.random.default_rng(seed)
    given = random_ridge(random) | {"roughness_m": 10 ** random.uniform(-3, 0.5)}
    given |= {"boundary_layer_age_s": random.choice([0, 1800, 10_800, 50_000])}
    given |= {"case": "ridge", "nx": 96, "hydrostatic": bool(seed % 3)}
    if "mountain_width_m" in given and not given["hydrostatic"]:
        given["mountain_width_m"] = max(given["mountain_width_m"] / 10, given["mountain_height_m"])
    if seed % 5 == 0:
        given |= {"sigma": 0.02, "noise": random.choice(["balls", "smooth"])}
    given["t_end_s"] = min(parameters(**given).t_end_s, 14_400)
    if seed % 2:
        table = {"time_h": np.linspace(0, given["t_end_s"] / 3600, 4)}
        table |= {"wind_ms": random.uniform(-10, 30, 4), "warming_k": random.uniform(-4, 4, 4)}
        table |= {"relative_humidity": random.choice([0, 0.5, 0.9, 1], 4)}
        replaced = dict.fromkeys(["wind_ms", "relative_humidity", "bearing_deg"])
        given |= replaced | {"storm_file": pd.DataFrame(table)}
    return given


@pytest.mark.parametrize("seed", ALL_SEEDS)
def test_a_random_ridge_finishes_over_rough_ground(seed):
    run = simulate(**random_rough_ridge(seed))
    print(seed, run.nlev, run.steps, round(run.wall_s), round(run.wind_10m_max_ms, 1))
    assert max(run.water_residual, run.theta_residual) < 1e-10
    assert min(run[name].min() for name in run if name.startswith("q")) >= 0
    assert run.wind_10m.max() < 100
