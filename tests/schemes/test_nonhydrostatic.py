"""`hydrostatic: false` against a direct solve, exact solutions and its own invariants."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given as for_all
from hypothesis import strategies as st

from primeq_analysis import open_sweep, with_derived
from primeq_hpc import InputError, UnstableRunError, simulate
from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.output.lee_waves import _best_sine
from primeq_hpc.schemes.conservative.nonhydrostatic import preconditioner
from primeq_hpc.schemes.conservative.nonhydrostatic.solve import solve
from primeq_hpc.simd.jit import kernel
from tests.plugins.support import of_the_manual
from tests.schemes.numpy_nonhydrostatic import DirectSolve
from tests.support import (
    BARE_RIDGE,
    assert_restarts_bit_for_bit,
    contents,
    job_text,
    launch_here,
    parameters,
    start,
)
from tests.validation.lee_wave_cases import SHEAR, TWO_LAYER, two_layers

ISOTHERMAL = {
    "scheme": "conservative",
    "hydrostatic": False,
    "moisture": False,
    "surface_temperature_k": 250,
    "temperature_drop_k": 0,
    "wind_ms": 10,
    "wind_wave_ms": 0,
    "length_m": 20_000,
    "mountain_width_m": 2000,
    "mountain_height_hpa": 80,
    "nx": 29,
    "nlev": 13,
}
STORM = {**BARE_RIDGE, "hydrostatic": False, "mountain_width_m": 3000, "nx": 50, "nlev": 30}
STORM |= {"length_m": 50_000, "t_end_s": 1800, "series_every_s": 300, "fields_every_s": 900}


@pytest.mark.parametrize(
    "given",
    [
        {"levels": "log", "top_hpa": 200, "sponge_base_hpa": 400},
        {"wind_ms": -12, "nx": 24, "nlev": 8, "mountain_height_hpa": 200, "wind_wave_ms": 2},
    ],
    ids=["slope 0.26", "slope 0.7"],
)
def test_the_kernel_agrees_with_plain_numpy_and_a_direct_solve(given, monkeypatch):
    given = ISOTHERMAL | {"dt_s": 5, "t_end_s": 300, "series_every_s": 300} | given
    reference = DirectSolve(parameters(**given))
    for _ in range(60):
        reference.step()
    for tolerance, bound in ((preconditioner.TOLERANCE, 2e-3), (1e-12, 1e-10)):
        monkeypatch.setattr(preconditioner, "TOLERANCE", tolerance)
        result = simulate(**given).isel(time=-1)
        for name in ("T", "u", "omega"):
            values = reference.stored()[name]
            assert abs(result[name] - values).max() <= bound * np.ptp(values), name


@kernel
def solve_once(core, solver, acceleration):
    solve(core, solver, acceleration)


@for_all(st.floats(50, 6000), st.floats(0.02, 1.9), st.sampled_from(["uniform", "log"]), st.data())
def test_one_solve_meets_its_tolerance_on_any_ridge(height, slope, levels, data):
    """The error is measured in kinetic energy, against the limit of many solves."""
    width = 0.86 * height / slope
    given = {"mountain_height_hpa": None, "mountain_height_m": height, "mountain_width_m": width}
    given |= {"length_m": 10 * width, "levels": levels, "top_hpa": data.draw(st.floats(5, 300))}
    scheme = start(**ISOTHERMAL | given).scheme
    core, stages = scheme._core, scheme._stepper._stages
    random = np.random.default_rng(0)
    stages.solver.tendencies[...] = random.normal(size=stages.acceleration.shape)
    stages.solver.tendencies[:, :, 1] *= core.columns.inside[:, None]
    solve_once(core, stages.solver, stages.acceleration)
    first = stages.acceleration.copy()
    for _ in range(14):
        solve_once(core, stages.solver, stages.acceleration)

    def energy(winds):
        of_u = core.levels.thickness[:, None] * core.columns.side_depth[:, None]
        of_w = stages.solver.faces.thickness[:, None] * core.columns.depth[:, None]
        return (of_u * winds[:, :, 0] ** 2 + of_w * winds[:, :, 1] ** 2).sum()

    left = np.sqrt(energy(first - stages.acceleration) / energy(stages.acceleration))
    assert left < preconditioner.TOLERANCE


def test_it_is_of_second_order_on_a_manufactured_flow_over_a_steep_ridge():
    given = {"case": "manufactured-dynamic", "scheme": "conservative", "hydrostatic": False}
    runs = [simulate(**given, resolution=cells) for cells in (25, 50, 100)]
    errors = np.array([[run.attrs[f"error_{n}"] for n in ("T", "u", "omega")] for run in runs])
    assert np.log2(errors[:-1] / errors[1:]).min() > 1.8


@pytest.mark.parametrize("levels", ["uniform", "log"])
def test_air_at_rest_on_a_slope_of_one_stays_at_rest(levels):
    steep = {"mountain_height_m": 3500, "mountain_width_m": 3000, "nx": 100, "levels": levels}
    still = simulate(**STORM | steep, wind_ms=0, relative_humidity=1)
    assert abs(np.gradient(still.terrain, still.x)).max() > 0.95
    assert max(abs(still.u).max(), abs(still.w).max()) < 1e-10
    assert still.rain.max() == 0


@pytest.mark.parametrize(
    "given",
    [
        {"coriolis_per_s": 1e-4, "mountain_height_m": 2500, "wind_ms": 12},
        {"microphysics": "kessler", "sigma": 2},
        {"microphysics": "instant", "relative_humidity": 1, "wind_ms": -15},
        {"noise": "smooth", "sigma": 0.1, "sigma_temperature": 0.05, "gain": 0.01},
    ],
)
def test_a_restart_is_bit_identical_and_the_budgets_close_with_every_process(given, tmp_path):
    plugins = {"plugins": of_the_manual(tmp_path)} if "gain" in given else {}
    whole = assert_restarts_bit_for_bit(**STORM | given | plugins)
    results, end = whole.results(), whole.sample()
    assert max(results["water_residual"], results["theta_residual"]) < 1e-10
    assert results["rain_total_kg_per_m"] > 0
    assert min(values.min() for name, values in end.fields.items() if name[0] == "q") >= 0


@pytest.mark.parametrize(
    "noise",
    [
        {"sigma": 0.05, "noise_radius_m": 9000, "noise_top_m": 20_000},
        {"noise": "smooth", "sigma": 0.05, "noise_radius_m": 100_000},
        {"mixing_length_m": 1000, "wind_shear_per_s": 0.004, "buoyancy_frequency_per_s": 0.002},
    ],
    ids=["kicks", "smooth noise", "mixing"],
)
def test_on_broad_scales_a_process_does_what_it_does_in_a_hydrostatic_run(noise):
    given = {"scheme": "conservative", "moisture": False, "wind_wave_ms": 0, "dt_s": 5}
    given |= {"length_m": 1e6, "mountain_width_m": 1e5, "mountain_height_hpa": 10, "nx": 50}
    given |= {"nlev": 12, "t_end_s": 1000}
    off = dict.fromkeys({"sigma", "mixing_length_m"} & noise.keys(), 0)
    effects = [
        simulate(**given | noise, hydrostatic=each)
        - simulate(**given | noise | off, hydrostatic=each)
        for each in (True, False)
    ]
    hydrostatic, full = (effect.u[-1] for effect in effects)
    assert hydrostatic.std() > 1e-3
    assert (full - hydrostatic).std() < 0.1 * hydrostatic.std()


def test_w_is_stored_and_follows_the_ground():
    run = simulate(**STORM | {"nx": 100, "nlev": 120, "moisture": False, "mountain_height_m": 300})
    assert (run.w.dims, run.w.standard_name) == (("time", "lev", "x"), "upward_air_velocity")
    along_the_ground = run.u[-1, -1] * np.gradient(run.terrain, run.x)
    assert abs(run.w[-1, -1] - along_the_ground).max() < 0.15 * abs(along_the_ground).max()
    xr.testing.assert_equal(with_derived(run).w, run.w)
    assert "w" not in simulate(**STORM | {"hydrostatic": True, "t_end_s": 1})


def test_the_flow_starts_as_potential_flow_which_fades_with_height():
    """Over an Agnesi ridge, w = U h′ on the ground, and its peak falls as (a / (a + z))²."""
    ridge = {"mountain_shape": "agnesi", "mountain_height_hpa": 1, "mountain_width_m": 300}
    run = simulate(**ISOTHERMAL | ridge | {"nx": 400, "nlev": 200, "t_end_s": 1}).isel(time=0)
    z, peak = run.z_upstream[:, 0], run.w.max("x")
    exact = 10 * float(run.terrain.max()) / 300 * 0.65 * (300 / (300 + z)) ** 2
    assert peak[z < 600].values == pytest.approx(exact[z < 600].values, rel=0.1)


def test_terrain_that_is_too_steep_is_refused_and_a_step_that_is_too_long_fails():
    with pytest.raises(InputError, match=r"steepest slope is 2\.\d, and hydrostatic: false takes"):
        parameters(case="ridge", hydrostatic=False, mountain_height_m=3000, mountain_width_m=1000)
    with pytest.raises(InputError, match="scheme paper cannot honour hydrostatic"):
        parameters(hydrostatic=False)
    with pytest.raises(UnstableRunError, match="lower dt_s"):
        simulate(**STORM, dt_s=300)


def test_a_run_is_continued_bit_for_bit_and_is_branched(job_file, tmp_path, capsys):
    job = job_file(job_text(STORM | {"mountain_height_m": 2500, "sigma": 1}))
    launch_here(job, tmp_path / "out")
    for name in ("out", "unbroken"):
        launch_here(job, tmp_path / name, "t_end_s=2700")
    assert "1 run will continue" in capsys.readouterr().out
    (path,) = tmp_path.glob("unbroken/runs/*")
    assert contents(path) == contents(tmp_path / "out/runs" / path.name)
    given = STORM | {"mountain_height_m": 2500, "start_from": path}
    last = open_sweep(tmp_path / "unbroken").dataset(path.stem).w[-1]
    assert np.array_equal(simulate(**given).w[0], last)
    with pytest.raises(InputError, match="hydrostatic is False in"):
        simulate(**given | {"hydrostatic": True})


def test_an_easterly_wind_gives_the_mirror_image_and_the_same_lee_waves():
    given = SHEAR | {"hydrostatic": False, "nx": 120, "nlev": 50, "series_every_s": 600}
    west, east = simulate(**given), simulate(**given | {"wind_ms": -10, "wind_shear_per_s": -0.003})
    assert abs(west.w[-1].values - east.w[-1].values[:, ::-1]).max() < 1e-9
    assert (east.lee_wavelength_m, east.lee_wave_amplitude_ms, -east.drag_n_per_m) == pytest.approx(
        (west.lee_wavelength_m, west.lee_wave_amplitude_ms, west.drag_n_per_m)
    )


def test_a_wide_ridge_has_no_lee_waves_and_keeps_the_hydrostatic_grid():
    wide = {**BARE_RIDGE, "mountain_height_m": 200, "moisture": False}
    names = ("nx", "nlev", "length_m", "t_end_s")
    grids = [
        [getattr(parameters(**wide | {"hydrostatic": h}), n) for n in names] for h in (True, False)
    ]
    assert grids[0] == grids[1]
    run = simulate(
        **wide | {"hydrostatic": False}, t_end_s=32_400, nx=96, nlev=40, series_every_s=900
    )
    assert "lee_wavelength_m" not in run.attrs


def cautions_on(**given):
    return {caution.cause: caution for caution in cautions_before(parameters(**given))}


@pytest.mark.parametrize(
    ("given", "length"), [(SHEAR, "13 km"), (TWO_LAYER | {"sounding_file": two_layers()}, "9.4 km")]
)
def test_a_hydrostatic_run_is_cautioned_where_waves_are_trapped(given, length):
    caution = cautions_on(**given | BARE_RIDGE)["trapped waves"]
    assert f"wavelength of about {length}" in caution.detail
    assert caution.remedy == "set hydrostatic: false"
    assert not {"trapped waves", "not hydrostatic"} & cautions_on(**given).keys()
    assert "unresolved lee waves" in cautions_on(**given, nx=60)
    assert "trapped waves" not in cautions_on(**given | BARE_RIDGE | {"mountain_width_m": 30_000})


def test_the_default_ridge_and_air_that_traps_nothing_have_no_such_caution():
    assert not cautions_on(case="ridge")
    assert "trapped waves" not in cautions_on(**SHEAR | BARE_RIDGE | {"wind_shear_per_s": 0})


def test_a_lee_wave_that_is_too_short_to_measure_has_no_length():
    short, long = (_best_sine(np.sin(2 * np.pi * np.arange(30) / cells)) for cells in (5.8, 6.5))
    assert short.explained == 0
    assert (long.cells, long.explained) == pytest.approx((6.5, 1), rel=0.01)
