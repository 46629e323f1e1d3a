"""`hydrostatic: false` against linear theory and CM1.

docs/validation.md has the results. Run with -s to see them.
"""

import numpy as np
import pytest
from scipy import optimize

from primeq_hpc import simulate
from primeq_hpc.config.cautions import cautions_before, wave_of
from tests.support import BARE_RIDGE, parameters
from tests.validation.lee_wave_cases import (
    BOULDER,
    NARROW_MOIST,
    SHEAR,
    TWO_LAYER,
    lee_waves,
    two_layers,
    w_at_2_km,
)
from tests.validation.random_waves import true_drag
from tests.validation.test_ridges import (
    ALL_SEEDS,
    ISOTHERMAL,
    ISOTHERMAL_N,
    REFERENCE,
    needs_references,
    random_ridge,
)

pytestmark = pytest.mark.validation


def low_ridge(na_over_u):
    width = na_over_u * 20 / ISOTHERMAL_N
    return ISOTHERMAL | {"mountain_height_m": 1, "mountain_width_m": width, "wind_ms": 20}


@pytest.mark.parametrize(
    ("na_over_u", "of_hydrostatic"),
    [(1, 0.456), (2, 0.778), (5, 0.965)],
)
def test_linear_drag_is_that_of_theory(na_over_u, of_hydrostatic):
    run = simulate(**low_ridge(na_over_u) | {"hydrostatic": False})
    theory = true_drag(low_ridge(na_over_u))
    print(na_over_u, run.nx, run.nlev, run.drag_ratio, run.drag_mean_n_per_m / theory)
    assert run.drag_mean_n_per_m == pytest.approx(theory, rel=0.05)
    assert run.drag_ratio == pytest.approx(of_hydrostatic, rel=0.05)
    assert not run.cautions


@pytest.mark.parametrize(
    "given",
    [low_ridge(50), {**BARE_RIDGE, "mountain_height_m": 500, "mountain_width_m": 77_000}],
    ids=["linear", "moist"],
)
def test_over_a_wide_ridge_both_sets_of_equations_agree(given):
    hydrostatic, full = (
        simulate(**given | {"hydrostatic": each}, t_end_s=30 * given["mountain_width_m"] / 20)
        for each in (True, False)
    )
    assert full.na_over_u == pytest.approx(50, rel=0.02)
    for name in ("drag_mean_n_per_m", "lee_wind_max_ms", "rain_total_kg_per_m"):
        print(name, hydrostatic.attrs[name], full.attrs[name])
        assert full.attrs[name] == pytest.approx(hydrostatic.attrs[name], rel=0.02)


@pytest.mark.parametrize(
    ("given", "cm1_length", "cm1_amplitude"),
    [(TWO_LAYER | {"sounding_file": two_layers()}, 9360, 0.58), (SHEAR, 13_400, 1.66)],
    ids=["trapped-two-layer", "trapped-shear"],
)
def test_trapped_waves_are_those_of_cm1(given, cm1_length, cm1_amplitude):
    run = simulate(**given)
    (x, w), clear = w_at_2_km(run), 4 * run.mountain_width_m
    length, amplitude = lee_waves(x, w, run.mountain_width_m)
    upstream = abs(w[x < -1.25 * clear]).max()
    print(run.nx, run.nlev, length, amplitude, upstream / amplitude, run.drag_mean_n_per_m)
    print(run.lee_wavelength_m, run.lee_wave_amplitude_ms)
    for measured in ((length, amplitude), (run.lee_wavelength_m, run.lee_wave_amplitude_ms)):
        assert measured[0] == pytest.approx(cm1_length, rel=0.05)
        assert measured[1] == pytest.approx(cm1_amplitude, rel=0.15)
    assert upstream < 0.05 * amplitude


def test_the_theory_behind_the_caution_is_scorers_for_two_layers():
    """There m cot(m H) = -n, with m and n the wavenumber below and the rate of decay above."""

    def mismatch(k):
        m, n = np.sqrt(1e-3**2 - k**2), np.sqrt(k**2 - 4e-4**2)
        return m / np.tan(m * 3000) + n

    wave = wave_of(parameters(**TWO_LAYER, sounding_file=two_layers())).trapped[0]
    # Scorer's air has one density, which shortens the wave by a few percent.
    assert wave.length == pytest.approx(2 * np.pi / optimize.brentq(mismatch, 4.1e-4, 9e-4), 0.08)


def test_a_small_trapped_wave_is_that_of_the_theory_behind_the_caution():
    given = SHEAR | {
        "mountain_height_m": 5,
    }
    run, wave = simulate(**given), wave_of(parameters(**given)).trapped[0]
    print(run.lee_wavelength_m, wave.length, run.lee_wave_amplitude_ms, wave.w)
    assert run.lee_wavelength_m == pytest.approx(wave.length, rel=0.05)
    assert run.lee_wave_amplitude_ms == pytest.approx(wave.w, rel=0.15)


def test_the_sides_send_back_little_of_a_lee_wave():
    """The wave has reached the end of the shorter domain, and any echo has had time to return."""
    given = SHEAR | {"t_end_s": 14_400, "nlev": 90, "series_every_s": 600}
    short, long = (simulate(**given, length_m=750 * nx, nx=nx) for nx in (120, 480))
    (x, w), (_, unbounded) = w_at_2_km(short), w_at_2_km(long)
    difference = (w - unbounded[180:300]).std() / w[x > 12_000].std()
    print(difference)
    assert difference < 0.05


@needs_references
def test_a_narrow_moist_ridge_has_the_drag_and_the_lee_wind_of_cm1():
    sounding = REFERENCE / "cm1/narrow-moist/input_sounding"
    run = simulate(**NARROW_MOIST, sounding_file=sounding)
    print(run.nx, run.nlev, run.drag_mean_n_per_m, run.lee_wind_max_ms, run.rain_max_mm)
    assert run.drag_mean_n_per_m == pytest.approx(49_200, rel=0.15)
    assert run.lee_wind_max_ms == pytest.approx(26.4, rel=0.1)


@needs_references
def test_the_boulder_windstorm_has_the_lee_wind_of_cm1_and_a_hydrostatic_run_is_cautioned():
    given = BOULDER | {"sounding_file": REFERENCE / "cm1/boulder/input_sounding"}
    assert "trapped waves" in [
        each.cause for each in cautions_before(parameters(**given | BARE_RIDGE))
    ]
    run = simulate(**given)
    print(run.nx, run.nlev, run.drag_mean_n_per_m, run.lee_wind_max_ms)
    assert run.lee_wind_max_ms == pytest.approx(40.3, rel=0.25)


@pytest.mark.parametrize("seed", ALL_SEEDS)
def test_a_random_ridge_finishes_without_the_approximation(seed):
    """Half of the ridges are made narrower, up to slopes of 0.86. The run is cut down, for time."""
    given = random_ridge(np.random.default_rng(seed))
    if seed % 2 and "mountain_width_m" in given:
        given["mountain_width_m"] = max(given["mountain_width_m"] / 10, given["mountain_height_m"])
    usual = parameters(**(given := given | {"case": "ridge"}))
    run = simulate(
        **given, nx=min(usual.nx, 320), nlev=min(usual.nlev, 100), t_end_s=usual.t_end_s / 3
    )
    print(seed, run.nx, run.nlev, run.steps, round(run.wall_s), round(run.lee_wind_max_ms, 1))
    assert max(run.water_residual, run.theta_residual) < 1e-10
    assert min(run[name].min() for name in run if name.startswith("q")) >= 0
