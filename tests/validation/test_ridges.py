"""Clouds, rotation, mixing and `case: ridge`, against theory, CM1 and observations.

docs/validation.md has the results. Run with -s to see them.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from primeq_analysis.tables.groups import mean_and_margin
from primeq_hpc import simulate
from tests.support import BARE_RIDGE, ROOT

pytestmark = pytest.mark.validation

REFERENCE = ROOT.parent / "shared/reference"
needs_references = pytest.mark.skipif(not REFERENCE.is_dir(), reason="they are not ours to ship")

DRY_AGNESI = {**BARE_RIDGE, "moisture": False, "mountain_shape": "agnesi"}
ISOTHERMAL = DRY_AGNESI | {"surface_temperature_k": 250, "temperature_drop_k": 0}
ISOTHERMAL_N = 9.81 / np.sqrt(1004 * 250)


LOW_LID = {"scheme": "conservative", "levels": "log", "top_hpa": 50, "nlev": 60}
LOW_LID |= {"sponge_base_hpa": 145, "sponge_time_s": 300}


def cm1_ridge(**set_up):
    return simulate(
        microphysics="kessler",
        sounding_file=REFERENCE / "cm1-ridge.input_sounding",
        mountain_shape="agnesi",
        mountain_height_m=1000,
        mountain_width_m=20_000,
        length_m=400_000,
        nx=200,
        t_end_s=21_600,
        series_every_s=600,
        **set_up,
    )


@needs_references
@pytest.mark.parametrize(
    "set_up",
    [LOW_LID | {"stepping": "split"}, {**BARE_RIDGE, "mixing_length_m": 0}],
    ids=["low lid", "ridge defaults"],
)
def test_warm_rain_agrees_with_cm1(set_up):
    cm1, run = pd.read_csv(REFERENCE / "cm1-ridge.csv"), cm1_ridge(**set_up)
    rain, x_km = run.rain[-1].values, run.x.values / 1e3 - 200
    centroid = np.average(x_km, weights=rain)
    print(rain.mean(), rain.max(), centroid, run.lee_share, float(run.u[-1, -1].max()))
    print(
        "÷ CM1's finer grid:",
        rain.mean() / cm1.rain_fine_mm.mean(),
        rain.max() / cm1.rain_fine_mm.max(),
    )
    assert rain.mean() == pytest.approx(cm1.rain_mm.mean(), rel=0.35)
    assert rain.max() == pytest.approx(cm1.rain_mm.max(), rel=0.2)
    assert centroid == pytest.approx(np.average(cm1.x_km, weights=cm1.rain_mm), abs=4)
    assert run.water_residual < 1e-10


@needs_references
@pytest.mark.parametrize("stepping", ["split", "fast"])
def test_split_steps_give_the_rain_of_explicit_ones_on_cm1s_ridge(stepping):
    split, explicit = (
        cm1_ridge(**LOW_LID, stepping=each).rain[-1].values for each in (stepping, "explicit")
    )
    print(
        np.linalg.norm(split - explicit) / np.linalg.norm(explicit), split.mean() / explicit.mean()
    )
    assert np.linalg.norm(split - explicit) < 0.08 * np.linalg.norm(explicit)
    assert split.mean() == pytest.approx(explicit.mean(), rel=0.04)


def test_rain_and_snow_fall_where_cm1s_ice_schemes_put_them():
    """Morrison's scheme gives 341 mm km, centred at 3.6 km, and Goddard's 375 at 8.7 km."""
    given = BARE_RIDGE | {"hydrostatic": False, "length_m": 480_000, "nx": 240, "t_end_s": 21_600}
    run = simulate(**given)
    late = run.rain.sel(time=21_600) - run.rain.sel(time=10_800)
    near = late.assign_coords(x=run.x / 1e3 - 240).sel(x=slice(-60, 60))
    centre = np.average(near.x, weights=near)
    print(2 * float(near.sum()), centre, run.drag_mean_n_per_m)
    assert centre == pytest.approx(3.6, abs=5)


def mean_storm_over_oregon(**grid):
    """The rain of hours 6 to 12 at each point of the transect, as a mean of eight storms."""
    observed, storms = pd.read_csv(REFERENCE / "oregon.csv"), []
    for warmth, speed in stats.qmc.Sobol(2, scramble=False).random(8) + 1 / 16:
        run = simulate(
            case="ridge",
            terrain_file=REFERENCE / "oregon.csv",
            surface_temperature_k=275 + 10 * warmth,
            wind_ms=12 + 16 * speed,
            relative_humidity=1,
            coriolis_per_s=1e-4,
            t_end_s=43_200,
            **grid,
        )
        distance_km = (run.x - run.length_m / 2) / 1e3 + observed.distance_km.max() / 2
        late = run.rain.sel(time=43_200) - run.rain.sel(time=21_600)
        storms.append(np.interp(observed.distance_km, distance_km, late))
    return observed.assign(model=np.mean(storms, axis=0)).dropna()


@needs_references
@pytest.mark.parametrize(
    "grid",
    [
        pytest.param({}, marks=pytest.mark.exhaustive),
        {"length_m": 720_000, "nx": 180, "nlev": 50},
    ],
    ids=["defaults", "coarse"],
)
def test_eight_storms_have_the_pattern_of_oregons_precipitation(grid):
    land = mean_storm_over_oregon(**grid)
    is_east = land.distance_km > land.distance_km[land.height_m.idxmax()]
    correlation = land.model.corr(land.precipitation_mm_per_day)
    print(correlation, land.model[is_east].sum() / land.model.sum())
    assert correlation >= 0.85


@pytest.mark.parametrize("r", [0.25, 0.5, 1])
def test_rotation_lowers_the_drag_as_linear_theory_says(r):
    hill = {"mountain_height_m": 1, "mountain_width_m": 1e5, "wind_ms": 20, "t_end_s": 150_000}
    still, turning = (
        simulate(**ISOTHERMAL | hill | {"coriolis_per_s": f}) for f in (0, r * 20 / 1e5)
    )
    print(r, turning.drag_ratio, turning.drag_ratio / still.drag_ratio, 2 * r * special.k1(2 * r))
    for ratio in (turning.drag_ratio, turning.drag_ratio / still.drag_ratio):
        assert ratio == pytest.approx(2 * r * special.k1(2 * r), abs=0.04)


@pytest.mark.parametrize(("nh_over_u", "long"), [(0.3, 1.040), (0.5, 1.115), (0.6, 1.17)])
def test_nonlinear_drag_stays_near_longs_solution(nh_over_u, long):
    crossing_s, height = 1e4 / 4, nh_over_u * 4 / ISOTHERMAL_N
    hill = {"mountain_height_m": height, "mountain_width_m": 1e4, "wind_ms": 4}
    run = simulate(t_end_s=60 * crossing_s, **ISOTHERMAL | hill)
    linear = np.pi / 4 * 1e5 / (287 * 250) * ISOTHERMAL_N * 4 * height**2
    late = (run.drag_series / linear).sel(series_time=slice(30 * crossing_s, None)).values
    print(nh_over_u, run.drag_ratio, late[0], late[-1])
    assert (run.nh_over_u, run.drag_ratio) == pytest.approx((nh_over_u, late.mean()))
    assert late == pytest.approx(long, rel=0.04)
    assert np.ptp(late) < 0.05 * late[0]


@pytest.mark.exhaustive
def test_with_mixing_a_breaking_wave_keeps_its_lee_wind_when_the_grid_is_doubled():
    flow = {"buoyancy_frequency_per_s": 0.012, "wind_ms": 12, "t_end_s": 18_000}
    flow |= DRY_AGNESI | {"mountain_height_m": 1500, "mountain_width_m": 1e4}
    usual = simulate(**flow)
    # The finer flow is chaotic, so that round-off alone moves its lee wind by 2%.
    finer = flow | {"nx": 2 * usual.nx, "nlev": 2 * usual.nlev}
    runs = [simulate(**finer | {"mountain_height_m": 1500 + 1e-9 * n}) for n in range(4)]
    doubled, margin = mean_and_margin(run.lee_wind_max_ms for run in runs)
    print(usual.nx, usual.nlev, usual.lee_wind_max_ms, doubled, margin)
    assert usual.lee_wind_max_ms > 2 * 12
    assert abs(usual.lee_wind_max_ms - doubled) < 0.03 * doubled + margin < 0.1 * doubled


def random_ridge(random):
    def log_uniform(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    given = {
        "microphysics": random.choice(["rain-snow", "rain-snow", "kessler", "instant"]),
        "coriolis_per_s": random.choice([0, random.uniform(-1.4e-4, 1.4e-4)]),
        "warming_k": random.choice([0, random.uniform(-5, 6)]),
    }
    if random.random() < 0.25:
        given |= {"terrain_file": ROOT / "jobs/data/vancouver-island.csv"}
        given |= {"terrain_scale": random.uniform(0.2, 2)}
    else:
        given |= {"mountain_shape": random.choice(["gaussian", "agnesi"])}
        given |= {"mountain_height_m": log_uniform(100, 5000)}
        given |= {"mountain_width_m": log_uniform(3000, 150_000)}
    if random.random() < 0.2:
        sounding = ROOT / "jobs/data/pacific-westerly.csv"
        return given | {"sounding_file": sounding, "bearing_deg": random.uniform(0, 360)}
    stability = [
        {"lapse_rate_k_per_km": random.uniform(2, 8)},
        {"buoyancy_frequency_per_s": random.uniform(0.007, 0.02)},
    ]
    return (
        given
        | stability[random.integers(2)]
        | {
            "surface_temperature_k": random.uniform(255, 302),
            "tropopause_m": random.uniform(8000, 16_000),
            "wind_ms": random.choice([-1, 1]) * log_uniform(2, 35),
            "wind_shear_per_s": random.choice([0, random.uniform(-0.002, 0.003)]),
            "relative_humidity": random.uniform(0.5, 1),
        }
    )


ALL_SEEDS = [n if n in (1, 2) else pytest.param(n, marks=pytest.mark.exhaustive) for n in range(50)]


@pytest.mark.parametrize("seed", ALL_SEEDS)
@pytest.mark.parametrize(
    "steps", [{"stepping": "split"}, {"stepping": "fast", "courant": 1}], ids=["split", "fast"]
)
def test_a_random_ridge_finishes(seed, steps):
    run = simulate(**BARE_RIDGE | steps | random_ridge(np.random.default_rng(seed)))
    print(seed, run.nx, run.nlev, run.steps, round(run.wall_s), round(run.lee_wind_max_ms, 1))
    assert max(run.water_residual, run.theta_residual) < 1e-10
    assert min(run[name].min() for name in run if name.startswith("q")) >= 0
