"""Split steps. test_conservative.py has the tests that they share with explicit ones."""

import numpy as np
import pytest

from primeq_hpc import simulate
from primeq_hpc.schemes import scheme_of
from tests.schemes.numpy_paper import CP, R
from tests.schemes.numpy_split import FastReference, SplitReference
from tests.support import BARE_RIDGE, finish, parameters, start

SPLIT = {"scheme": "conservative", "stepping": "split"}
SPONGE = {"levels": "log", "top_hpa": 100, "sponge_base_hpa": 400}
STORM = {**BARE_RIDGE, "nx": 60, "nlev": 30, "length_m": 240_000, "top_hpa": 50}
STORM |= {"t_end_s": 21_600, "series_every_s": 900, "relative_humidity": 1}


def small_steps_in_each_stage(**given):
    """As the scheme chose them for one step."""
    total = finish(start(**given | {"t_end_s": given["dt_s"]})).scheme._stepper.small_steps
    shares = np.array([1 / 3 if given["stepping"] == "split" else 0, 1 / 2, 1])
    options = {tuple(np.ceil(n * shares)) for n in np.arange(0.5, 40)}
    (counts,) = [counts for counts in options if sum(counts) == total]
    return [int(count) for count in counts]


@pytest.mark.parametrize(
    "given",
    [
        {"nx": 150, "nlev": 24, "relative_humidity": 1, "dt_s": 16},
        {"nx": 37, "nlev": 19, "relative_humidity": 1, "wind_ms": -12, "dt_s": 64} | SPONGE,
        {"nx": 13, "nlev": 4, "moisture": False, "wavenumber": 2, "dt_s": 256},
    ],
)
@pytest.mark.parametrize(
    ("stepping", "plain"), [("split", SplitReference), ("fast", FastReference)]
)
def test_the_kernel_agrees_with_plain_numpy(given, stepping, plain):
    end = 12 * given["dt_s"]
    given = SPLIT | given | {"t_end_s": end, "series_every_s": end, "fields_every_s": end}
    given |= {"mountain_height_hpa": 60, "stepping": stepping}
    counts = small_steps_in_each_stage(**given)
    result, reference = simulate(**given).isel(time=-1), plain(parameters(**given), counts)
    for _ in range(12):
        reference.step()
    assert counts[-1] > 1
    for name, values in reference.stored().items():
        assert np.abs(result[name] - values).max() <= 1e-10 * np.abs(values).max(), name
    assert "relative_humidity" not in given or result.rain.max() > 1e-2


@pytest.mark.parametrize(("levels", "top"), [("uniform", 250), ("log", 16), ("log", 1)])
def test_the_small_step_follows_the_exact_speed_of_the_fastest_wave(levels, top):
    air = {"moisture": False, "surface_temperature_k": 250, "temperature_drop_k": 0}
    given = {"mountain_height_m": 0, "nx": 8, "nlev": 80, "levels": levels, "top_hpa": top}
    given |= {"t_end_s": 1e4, "dt_s": 1e4, "series_every_s": 1e4, "fields_every_s": 1e4}
    scheme = finish(start(wind_ms=0, wind_wave_ms=0, **SPLIT | air | given)).scheme
    small_step = (1 / 3 + 1 / 2 + 1) * 1e4 / scheme._stepper.small_steps
    speed = np.sqrt(R * R / CP * 250 / (0.25 + (np.pi / np.log(1000 / top)) ** 2))
    assert speed * small_step / scheme.dx == pytest.approx(0.9 / 1.2**0.5, rel=0.06)


@pytest.mark.parametrize("microphysics", ["kessler", "rain-snow"])
@pytest.mark.parametrize(("stepping", "nx"), [("split", 60), ("fast", 96)])
def test_the_rain_of_long_steps_is_that_of_very_short_explicit_ones(microphysics, stepping, nx):
    """Fast steps need the eight cells in a half-width that `case: ridge` gives by default."""
    given = STORM | {"microphysics": microphysics, "surface_temperature_k": 284, "nx": nx}
    long = simulate(stepping=stepping, **given)
    short = simulate(stepping="explicit", courant=0.3, **given)
    assert long.steps < short.steps / 10
    assert np.linalg.norm(long.rain[-1] - short.rain[-1]) < 0.03 * np.linalg.norm(short.rain[-1])
    assert long.rain_mean_mm == pytest.approx(short.rain_mean_mm, rel=0.02)


def test_a_step_that_the_flow_outgrows_is_taken_again():
    # At the start the air follows the levels, so nothing warns of the vertical flow to come.
    given = STORM | {"mountain_height_m": 4000, "wind_ms": 6, "nlev": 120, "moisture": False}
    given |= {"relative_humidity": None, "t_end_s": 3000, "series_every_s": 3000}
    given |= {"fields_every_s": 3000}
    split, explicit = simulate(**given), simulate(stepping="explicit", **given)
    assert split.drag_n_per_m == pytest.approx(explicit.drag_n_per_m, rel=0.05)
    assert split.theta_residual < 1e-10


def test_a_seed_is_the_same_noise_as_with_explicit_steps():
    given = {"scheme": "conservative", "nx": 45, "nlev": 20, "t_end_s": 200, "moisture": False}
    calm, kicks = (
        [simulate(stepping=each, sigma=sigma, **given).u[-1] for each in ("explicit", "split")]
        for sigma in (0, 0.01)
    )
    explicit, split = np.subtract(kicks, calm)
    assert np.linalg.norm(split - explicit) < 0.2 * np.linalg.norm(explicit)


def test_it_converges_on_a_manufactured_flow():
    given = SPLIT | {"case": "manufactured-dynamic", "series_every_s": 1000}
    coarse, fine = (simulate(resolution=n, **given).error_u for n in (50, 100))
    assert fine < coarse / 2**0.9


@pytest.mark.parametrize(
    "more", [{}, {"sigma": 0.2}, {"dt_s": 20}, {"wind_ms": 30, "nx": 120}, {"stepping": "fast"}]
)
def test_the_work_that_plan_expects_is_within_a_third(more):
    given = STORM | {"mountain_height_m": 500, "t_end_s": 7200, "noise_top_m": 4000} | more
    done = finish(start(**given))
    expected = scheme_of(done.parameters).work(done.parameters)
    assert expected == pytest.approx(done.scheme.work_done, rel=1 / 3)
