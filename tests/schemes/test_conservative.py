import os
import subprocess
import sys

import numpy as np
import pytest

from primeq_hpc import InputError, UnstableRunError, simulate
from primeq_hpc.physics.thermodynamics import KAPPA
from tests.schemes.numpy_conservative import Reference
from tests.support import assert_restarts_bit_for_bit, parameters

ISOTHERMAL = {
    "moisture": False,
    "surface_temperature_k": 250,
    "temperature_drop_k": 0,
    "wind_ms": 20,
    "wind_wave_ms": 0,
}


EACH_STEPPING = pytest.mark.parametrize("stepping", ["explicit", "split", "fast"])


def run(**given):
    return simulate(**{"scheme": "conservative", "nx": 45, "nlev": 20} | given)


def orders(runs, names=("T", "u", "omega")):
    errors = np.array([[each.attrs[f"error_{name}"] for name in names] for each in runs])
    return np.log2(errors[:-1] / errors[1:])


@pytest.mark.parametrize(
    "given",
    [
        {"nx": 40, "nlev": 24, "relative_humidity": 1},
        {"nx": 37, "nlev": 19, "relative_humidity": 1, "wind_ms": -12, "mountain_shape": "agnesi"},
        {"nx": 13, "nlev": 4, "moisture": False, "wavenumber": 2},
        {"nx": 50, "relative_humidity": 1, "levels": "log", "top_hpa": 100, "sponge_base_hpa": 400},
    ],
)
def test_the_kernel_agrees_with_plain_numpy(given):
    given = {"scheme": "conservative", "nlev": 20, "dt_s": 1.5, "t_end_s": 90} | given
    result, reference = simulate(**given).isel(time=-1), Reference(parameters(**given))
    for _ in range(60):
        reference.step()
    for name, values in reference.stored().items():
        assert np.abs(result[name] - values).max() <= 1e-10 * np.abs(values).max(), name
    assert "relative_humidity" not in given or result.rain.max() > 1e-2


@EACH_STEPPING
@pytest.mark.parametrize("levels", ["uniform", "log"])
def test_air_at_rest_over_a_steep_mountain_stays_at_rest(levels, stepping):
    steep = {
        "mountain_height_m": 5000,
        "mountain_width_m": 2000,
        "levels": levels,
        "stepping": stepping,
    }
    still = run(wind_ms=0, wind_wave_ms=0, t_end_s=3600, relative_humidity=1, **steep)
    assert abs(still.u).max() < 1e-10
    assert still.rain.max() == 0


@pytest.mark.parametrize(
    "given",
    [
        {"sigma": 3},
        {"moisture": False},
        {"moisture": False, "sponge_base_hpa": 450, "levels": "log", "wind_ms": -12},
        {"surface_temperature_k": 270},  # a saturated front enters air that has no vapour at all
    ],
)
@EACH_STEPPING
def test_water_and_theta_are_conserved_and_q_is_never_negative(given, stepping):
    result = run(t_end_s=4000, fields_every_s=100, series_every_s=100, stepping=stepping, **given)
    assert max(result.water_residual, result.theta_residual) < 1e-10
    assert result.q.min() >= 0


def test_without_wind_through_the_ends_the_stored_fields_keep_their_potential_temperature():
    # For 60 s, before any wave from the middle has reached an end.
    noise = {"sigma": 2, "noise_west_m": 30_000, "noise_east_m": 45_000}
    result = run(wind_ms=0, wind_wave_ms=0, moisture=False, t_end_s=60, nx=150, **noise)
    theta = result["T"] * (1000 / result.p) ** KAPPA
    total = (theta * result.cell_area).sum(["lev", "x"]).values
    assert abs(theta[-1] - theta[0]).max() > 0.5
    assert total[-1] == pytest.approx(total[0], rel=1e-13)


@EACH_STEPPING
def test_an_easterly_wind_gives_the_mirror_image(stepping):
    given = {"wind_wave_ms": 0, "t_end_s": 900, "dt_s": 3, "stepping": stepping}
    west, east = (run(wind_ms=sign * 15, **given) for sign in (1, -1))
    for name, sign in (("T", 1), ("q", 1), ("u", -1), ("omega", 1), ("rain", 1)):
        scale = float(abs(west[name]).max())
        assert np.allclose(west[name], sign * east[name].values[..., ::-1], 0, 1e-8 * scale), name
    assert west.drag_n_per_m == pytest.approx(-east.drag_n_per_m, rel=1e-6)


@pytest.mark.parametrize("levels", ["uniform", "log"])
def test_second_order_with_the_pressure_gradient_and_adiabatic_heating(levels):
    runs = [run(case="manufactured-dynamic", nx=n, nlev=n, levels=levels) for n in (100, 200)]
    assert orders(runs).min() >= 1.85
    assert runs[-1].error_u < 1e-3


def test_the_paper_scheme_is_first_order_on_the_same_flow():
    runs = [simulate(case="manufactured-dynamic", resolution=n, t_end_s=50) for n in (100, 200)]
    assert orders(runs) == pytest.approx(np.ones((1, 3)), abs=0.1)


def test_the_analytic_case_on_100_cells_beats_the_paper_on_300():
    assert run(case="manufactured", nx=100, nlev=100).error_u < 3.325e-5


def test_drag_and_momentum_flux_of_a_linear_wave_agree_with_theory():
    hill = {"mountain_shape": "agnesi", "mountain_height_m": 1, "mountain_width_m": 1e4}
    domain = {"length_m": 2.4e5, "top_hpa": 16, "sponge_base_hpa": 130, "levels": "log"}
    given = {"nx": 120, "nlev": 80, "t_end_s": 30_000, "series_every_s": 300}
    wave, split = (
        run(stepping=each, **ISOTHERMAL | hill | domain | given) for each in ("explicit", "split")
    )
    assert wave.drag_n_per_m == pytest.approx(0.429, rel=0.05)
    assert wave.momentum_flux[-1, -1] == pytest.approx(0.429, rel=0.07)
    assert wave.error_omega < 0.1
    assert split.steps < wave.steps / 10
    for name in ("drag_n_per_m", "error_omega", "error_momentum_flux"):
        assert split.attrs[name] == pytest.approx(wave.attrs[name], rel=0.005), name
    assert "error_omega" not in run(t_end_s=9, **ISOTHERMAL).attrs  # 250 hPa is not linear


@EACH_STEPPING
def test_waves_leave_through_the_sides(stepping):
    def winds(domains):
        given = {"mountain_height_hpa": 1, "mountain_width_m": 3000, "t_end_s": 3000, "dt_s": 4}
        if stepping != "explicit":
            given |= {"stepping": stepping, "dt_s": 30, "series_every_s": 30}
        result = run(length_m=75e3 * domains, nx=100 * domains, **ISOTHERMAL | given)
        return result.u.values[..., 50 * domains - 50 : 50 * domains + 50] - 20

    assert abs(winds(1) - winds(9)).max() < 0.01 * abs(winds(9)).max()


def test_the_step_adapts_while_the_samples_stay_even():
    calm, stormy = (run(t_end_s=1000, series_every_s=70, sigma=sigma) for sigma in (0, 8))
    assert stormy.steps > 1.5 * calm.steps
    assert np.array_equal(stormy.series_time, 70 * np.arange(15))
    assert run(t_end_s=1000, series_every_s=70, courant=0.45).steps > 1.8 * calm.steps


def test_a_seed_is_the_same_noise_whatever_the_step():
    fine, coarse = (run(t_end_s=9, sigma=0.01, dt_s=dt, mountain_height_hpa=0) for dt in (0.1, 3))
    kicked = (fine.u - run(t_end_s=9, mountain_height_hpa=0).u)[-1]
    assert abs(fine.u - coarse.u).max() < 0.2 * abs(kicked).max()


@EACH_STEPPING
def test_a_restart_is_bit_identical(stepping):
    given = {"scheme": "conservative", "nx": 37, "nlev": 12, "sigma": 5, "t_end_s": 600}
    given |= {"sponge_base_hpa": 400, "series_every_s": 200, "stepping": stepping}
    assert_restarts_bit_for_bit(**given)


@pytest.mark.parametrize(("stepping", "dt"), [("explicit", 100), ("split", 1000)])
def test_a_given_step_that_is_too_long_stops_the_run(stepping, dt):
    with pytest.raises(UnstableRunError, match="lower dt_s"):
        run(dt_s=dt, series_every_s=dt, stepping=stepping)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"scheme": "paper", "levels": "log"}, "paper cannot honour levels"),
        ({"scheme": "paper", "sponge_base_hpa": 400}, "paper cannot honour sponge_base_hpa"),
        ({"scheme": "paper", "stepping": "split"}, "paper cannot honour stepping"),
        ({"average_t_every": 18}, "conservative cannot honour average_t_every"),
        ({"dt_s": 1, "courant": 0.5}, "no effect"),
        ({"sponge_base_hpa": 200}, "between the lid"),
        ({"sponge_time_s": 50}, "without sponge_base_hpa"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        run(**given)


def test_unstable_upstream_air_gets_a_warning():
    with pytest.warns(UserWarning, match=r"conditionally unstable between 1000 and 7[23]\d hPa"):
        run(t_end_s=1)
    with pytest.warns(UserWarning, match="statically unstable"):
        run(t_end_s=1, temperature_drop_k=100, moisture=False)


@pytest.mark.parametrize(
    "more",
    [{}]
    + [
        {"microphysics": name, "coriolis_per_s": 1e-3, "mixing_length_m": 500, "t_end_s": 200}
        | {"stepping": stepping}
        for name, stepping in (("kessler", "explicit"), ("rain-snow", "split"), ("kessler", "fast"))
    ],
)
def test_the_kernels_give_the_same_as_plain_python_which_checks_their_indices(more):
    given = {"nx": 9, "nlev": 5, "t_end_s": 30, "sigma": 5, "noise_radius_m": 5000}
    given |= {"noise_top_m": 1e4, "sponge_base_hpa": 500, "relative_humidity": 1} | more
    code = f"import primeq_hpc; print(primeq_hpc.simulate(scheme='conservative', **{given}).rms_u)"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = subprocess.check_output([sys.executable, "-W", "ignore", "-c", code], env=environment)
    assert float(plain) == pytest.approx(run(**given).rms_u, rel=1e-11)
