import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from primeq_hpc import simulate
from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.config.notices import notices
from primeq_hpc.config.variants import variants_of
from primeq_hpc.errors import InputError
from tests.schemes.numpy_paper import CP, G, R
from tests.support import BARE_RIDGE, assert_restarts_bit_for_bit, finish, parameters, start

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROUGH = {**BARE_RIDGE, "roughness_m": 0.1}
SMALL = ROUGH | {"nx": 48, "nlev": 40, "t_end_s": 7200, "series_every_s": 600}
FLAT = ROUGH | {"mountain_height_m": 0, "nx": 16}
NEUTRAL = FLAT | {"moisture": False, "lapse_rate_k_per_km": 1000 * G / CP, "tropopause_m": 8000}
NEUTRAL |= {"t_end_s": 600}
DAY = {"t_end_s": 86_400, "series_every_s": 3600, "fields_every_s": 86_400}
EQUATIONS = [{}, {"stepping": "explicit"}, {"stepping": "fast"}, {"hydrostatic": False}]


def heights(run):
    return (run.z_upstream - run.terrain).values[::-1, 0]


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"coriolis_per_s": 1e-4},
        {"hydrostatic": False, "coriolis_per_s": -1e-4, "wind_ms": -8},
        {"relative_humidity": 1, "microphysics": "instant", "wind_shear_per_s": 0.002},
        {"roughness_m": 2, "wind_ms": 30, "moisture": False, "boundary_layer_age_s": 0},
    ],
)
@pytest.mark.slow
def test_flat_ground_stays_as_it_is_for_a_day_and_a_small_hill_disturbs_it_little(more):
    given = FLAT | DAY | {"nx": 48} | more
    flat, hill = simulate(**given), simulate(**given | {"mountain_height_m": 1})
    for name in ("u", "T"):
        assert abs(flat[name][-1] - flat[name][0]).max() < 1e-6
    assert flat.rain_max_mm < 1e-6
    assert abs(hill.u[-1] - hill.u[0]).max() < 0.1  # a linear wave has N h = 0.01 m/s


@pytest.mark.parametrize(
    ("roughness", "lowest"), [(0.001, None), (0.1, None), (0.1, 10), (1, None)]
)
def test_the_lowest_levels_follow_the_logarithmic_law_in_neutral_air(roughness, lowest):
    run = simulate(**NEUTRAL | {"roughness_m": roughness, "lowest_level_m": lowest})
    z, u = heights(run)[:3], run.u.values[-1, ::-1, 0][:3]
    friction_velocity = 0.4 * u / np.log(z / roughness)
    assert friction_velocity == pytest.approx(friction_velocity[0], rel=0.05)
    assert z[0] == pytest.approx((lowest or 40) / 2, rel=0.01)
    expected = friction_velocity[0] / 0.4 * np.log(10 / roughness)
    assert run.wind_10m.values == pytest.approx(expected, rel=0.01)
    assert run.wind_10m_max_ms == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("f", "wind"), [(1e-4, 10), (-1e-4, 10), (1e-4, -20)])
def test_the_surface_wind_turns_towards_low_pressure(f, wind):
    """Over land it turns by 10 to 25° in neutral air, and by up to 45° in stable air."""
    given = {"coriolis_per_s": f, "wind_ms": wind, "t_end_s": 600}
    for air, age, most in ((NEUTRAL, 200_000, 25), (FLAT, None, 45)):
        run = simulate(**air | given | {"boundary_layer_age_s": age})
        u, v = float(run.u[-1, -1, 0]), float(run.v[-1, -1, 0])
        assert 10 < np.sign(f) * np.degrees(np.arctan(v / u)) < most
        assert run.wind_10m[-1, 0] == pytest.approx(
            np.hypot(u, v) * np.log(100) / np.log(200), 1e-3
        )


def test_the_upstream_layer_agrees_with_an_independent_integration():
    given = FLAT | {"moisture": False, "coriolis_per_s": 1e-4, "t_end_s": 60}
    young, old = (
        simulate(boundary_layer_age_s=age, **given).isel(time=0, x=0) for age in (0, 7200)
    )
    z = young.z_upstream.values[::-1]
    mass = (
        100 / G * (young.cell_area / young.cell_area.sum() * (young.ps - young.ptop)).values[::-1]
    )
    density = (mass[1:] + mass[:-1]) / 2 / np.diff(z)
    length = 1 / (np.diff(np.log(z)) / (0.4 * np.diff(z)) + 1 / 200)

    def profiles(run):
        return np.array([run.u, run.v, run["T"] * (1000 / run.p) ** (R / CP)])[:, ::-1]

    def rates(_, state):
        u, v, theta = fields = state.reshape(3, -1)
        gradients = np.diff(fields) / np.diff(z)
        shear = np.hypot(*gradients[:2]) + 1e-12
        richardson = G * np.diff(np.log(theta)) / np.diff(z) / shear**2
        fluxes = density * length**2 * shear * np.clip(1 - richardson, 0, 1) ** 2 * gradients
        stress = mass[0] / (2 * z[0]) * (0.4 / np.log(z[0] / 0.1)) ** 2 * np.hypot(u[0], v[0])
        fluxes = np.column_stack([[stress * u[0], stress * v[0], 0], fluxes, np.zeros(3)])
        return (np.diff(fluxes) / mass + 1e-4 * np.array([v, 20 - u, 0 * u])).ravel()

    first = profiles(young)
    last = solve_ivp(rates, (0, 7200), first.ravel(), rtol=1e-7).y[:, -1].reshape(3, -1)
    for found, expected in zip(profiles(old) - first, last - first, strict=True):
        assert found == pytest.approx(expected, abs=0.03 * abs(expected).max())


def test_with_rotation_the_ground_drags_on_a_soundings_wind_along_the_ridge():
    p = np.geomspace(1000, 50, 40)
    air = {"pressure_hpa": p, "temperature_k": 285 * (p / 1000) ** 0.1}
    runs = [
        simulate(
            sounding_file=pd.DataFrame(air | {"u_ms": u, "v_ms": v}),
            **FLAT
            | {"moisture": False, "coriolis_per_s": 1e-4, "t_end_s": 60, "top_hpa": 50, "nlev": 50},
        ).isel(time=-1, x=8)
        for u, v in ((15.0, 0.0), (9.0, 12.0))
    ]
    westerly, turned = (run.u.values + 1j * run.v.values for run in runs)
    assert turned == pytest.approx(westerly * (9 + 12j) / 15, abs=1e-6)


def test_a_probe_at_10_m_has_the_10_m_wind_and_one_on_the_ground_has_none():
    places = {"mast": 10, "ground": 0, "tower": 50}
    probes = {name: {"x_m": 15_000, "height_m": height} for name, height in places.items()}
    run = simulate(probes=probes, fields_every_s=600, **SMALL)
    assert run.u_mast.values == pytest.approx(run.wind_10m.interp(x=255_000).values, rel=1e-12)
    assert not run.u_ground.any()
    assert (run.u_tower > run.u_mast).all()
    late = run.wind_10m.max("x").sel(time=slice(3600, None))
    assert run.wind_10m_max_ms == pytest.approx(float(late.mean()))


@pytest.mark.parametrize("equations", EQUATIONS)
def test_with_all_the_physics_budgets_close_and_a_restart_has_the_same_bits(equations):
    noise = {"noise": "smooth", "sigma": 0.005, "coriolis_per_s": 1e-4, "t_end_s": 2400}
    run = assert_restarts_bit_for_bit(**SMALL | noise | equations)
    results, fields = run.results(), run.sample().fields
    assert results["rain_max_mm"] > 0.01
    assert max(results["water_residual"], results["theta_residual"]) < 1e-10
    assert min(fields[name].min() for name in fields if name[0] == "q") >= 0


def test_an_easterly_wind_gives_the_mirror_image():
    west, east = (finish(start(wind_ms=wind, **SMALL)).results() for wind in (20, -20))
    for name in ("wind_10m_max_ms", "lee_wind_max_ms", "rain_total_kg_per_m"):
        assert east[name] == pytest.approx(west[name], rel=1e-3)
    assert east["drag_mean_n_per_m"] == pytest.approx(-west["drag_mean_n_per_m"], rel=1e-3)


def test_a_cloudy_boundary_layer_rains_on_the_mountain_and_not_on_the_plain():
    run = simulate(nx=96, series_every_s=1800, t_end_s=32_400, **ROUGH)
    rain = run.rain[-1]
    assert rain.where(abs(run.x - 240_000) > 120_000).max() < 0.01 * rain.max()
    assert not run.attrs.get("cautions")


@pytest.mark.parametrize("levels", ["log", "uniform"])
def test_levels_stretch_smoothly_from_the_lowest(levels):
    run = simulate(
        **FLAT | {"lowest_level_m": 15, "nlev": 60, "top_hpa": 200, "levels": levels, "t_end_s": 1}
    )
    faces = np.zeros(1)
    for centre in heights(run):
        faces = np.append(faces, 2 * centre - faces[-1])
    assert faces[1] == pytest.approx(15, rel=0.002)
    growth = np.diff(heights(run))[1:] / np.diff(heights(run))[:-1]
    assert 0.98 < growth.min() < growth.max() < 1.2


def test_a_frictionless_run_has_no_10_m_wind():
    run = simulate(**SMALL | {"roughness_m": 0, "t_end_s": 600})
    assert "wind_10m" not in run
    assert "wind_10m_max_ms" not in run.attrs
    assert run.lee_wind_height_m == pytest.approx(heights(run)[0], rel=0.01)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"roughness_m": 0.1}, "scheme paper cannot honour roughness_m"),
        (ROUGH | {"roughness_m": 3, "lowest_level_m": 10}, "the logarithmic law needs 30 m"),
        ({**BARE_RIDGE, "boundary_layer_age_s": 0}, "no effect without roughness_m"),
        (ROUGH | {"roughness_m": 10}, "roughness_m must be less than or equal to 5"),
    ],
)
def test_what_cannot_be_computed_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        parameters(**given)


def test_levels_that_do_not_suit_are_pointed_out():
    coarse = parameters(scheme="conservative", roughness_m=0.1, nlev=20)
    assert "unresolved boundary layer" in [each.cause for each in cautions_before(coarse)]
    fine = parameters(scheme="conservative", lowest_level_m=100)
    assert any("lowest_level_m has no effect" in each for each in notices(fine))


def test_verify_keeps_the_lowest_level_and_keeps_all_the_levels_when_it_raises_the_lid():
    run = parameters(**ROUGH)
    variants = variants_of(run)
    assert variants["nlev"].parameters.lowest_level_m == 40
    own, higher = (
        start(**each.chosen()).scheme.grid.p[:, 0] for each in (run, variants["lid"].parameters)
    )
    assert higher[-len(own) :] == pytest.approx(own, rel=1e-4)
