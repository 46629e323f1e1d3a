"""What `case: ridge` chooses, and the measures that must not depend on those choices."""

import numpy as np
import pandas as pd
import pytest

from primeq_analysis import AnalysisError, open_sweep
from primeq_hpc import simulate
from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.config.parameters import complete
from tests.support import BARE_RIDGE, ROOT, job_text, launch_here, parameters, primeq

SOUNDING, TRANSECT = (
    ROOT / "jobs/data" / f"{name}.csv" for name in ("pacific-westerly", "vancouver-island")
)
QUICK = {"case": "ridge", "moisture": False, "refinement": 0.5}


def ridge(**given):
    return parameters(case="ridge", **given)


def along_x(run):
    return run.length_m, run.nx, run.t_end_s


def gaussian(length_km, summit_km=None, **more):
    x = np.linspace(0, length_km, 4 * length_km + 1)
    height = 300 * np.exp(-(((x - (summit_km or length_km / 2)) / 5) ** 2))
    return pd.DataFrame({"x_km": x, "z_m": height, **more})


def test_the_physics_is_full_unless_the_user_says_otherwise():
    usual = ridge()
    assert (usual.hydrostatic, usual.roughness_m, usual.latitude_deg) == (False, 0.1, 45)
    assert usual.coriolis_per_s == pytest.approx(1.031e-4, rel=1e-3)
    assert usual.t_end_s == pytest.approx(100 * 20_000 / 20, rel=0.02)
    assert usual.sponge_base_hpa < 80
    assert all(ridge(stepping=each).hydrostatic for each in ("split", "fast", "explicit"))
    assert not complete(ridge(stepping="fast", hydrostatic=False).chosen()).hydrostatic
    bare = parameters(**BARE_RIDGE)
    assert (bare.latitude_deg, bare.lowest_level_m) == (None, None)


def test_the_rotation_is_that_of_the_latitude_unless_it_is_given():
    air = pd.read_csv(SOUNDING, comment="#").assign(latitude=-30.0)
    assert ridge(sounding_file=air).coriolis_per_s == pytest.approx(-7.292e-5)
    track = gaussian(60, latitude=60.0)
    assert ridge(sounding_file=air, terrain_file=track).latitude_deg == 60
    assert ridge(sounding_file=air, latitude_deg=90).coriolis_per_s == pytest.approx(2 * 7.292e-5)
    assert ridge(latitude_deg=30, coriolis_per_s=1e-5).coriolis_per_s == 1e-5
    assert parameters(scheme="conservative", latitude_deg=30).coriolis_per_s == 7.292e-5


@pytest.mark.parametrize("more", [{}, {"mountain_width_m": 2000}, {"wind_shear_per_s": 0.003}])
def test_the_domain_the_cells_and_the_duration_ignore_the_height(more):
    assert len({along_x(ridge(mountain_height_m=h, **more)) for h in (0, 100, 1000, 4000)}) == 1


def test_they_ignore_a_transects_scale_and_its_flat_ends():
    assert len({along_x(ridge(terrain_file=TRANSECT, terrain_scale=s)) for s in (0, 1, 2)}) == 1
    short, long = (ridge(terrain_file=gaussian(km)) for km in (60, 300))
    assert along_x(short) == along_x(long)
    formula, lopsided = ridge(mountain_width_m=5000), ridge(terrain_file=gaussian(300, 30))
    assert short.t_end_s == lopsided.t_end_s == formula.t_end_s
    for run in (short, lopsided):
        assert run.length_m / run.nx == pytest.approx(500, rel=0.01)


def test_a_transect_has_the_drag_of_its_formula_however_long_the_file():
    given = BARE_RIDGE | {"moisture": False, "t_end_s": 7200, "nlev": 60, "store": "series"}
    formula = simulate(mountain_height_m=300, mountain_width_m=5000, **given)
    for km in (60, 300):
        measured = simulate(terrain_file=gaussian(km), **given)
        for name in ("drag_mean_n_per_m", "wave_drag_n_per_m"):
            assert measured.attrs[name] == pytest.approx(formula.attrs[name], rel=0.05)


def test_air_that_has_a_boundary_layer_keeps_it():
    def low_wind(**given):
        run = simulate(case="ridge", mountain_height_m=0, nx=8, t_end_s=1, **given)
        return float(np.hypot(run.u, run.v)[0, -1, 4])

    assert low_wind(sounding_file=SOUNDING) == pytest.approx(14, rel=0.02)
    uniform = pd.read_csv(SOUNDING, comment="#").assign(**{"wind speed (m/s)": 14})
    assert max(low_wind(sounding_file=uniform), low_wind(sounding_file=SOUNDING, wind_ms=14)) < 9


def test_the_defaults_cause_no_caution_before_a_run():
    random = np.random.default_rng(0)
    for height, width, wind in random.random((60, 3)):
        given = {"mountain_height_m": 100 + 2400 * height, "mountain_width_m": 2000 * 50**width}
        assert not cautions_before(ridge(wind_ms=8 + 22 * wind, **given)), (given, wind)


@pytest.mark.parametrize("factor", [0.3, 0.5, 1.125, 2])
def test_refinement_scales_the_grid_and_the_step_and_nothing_else(factor):
    for given in ({"case": "ridge"}, {"case": "ridge", "nx": 100}, {}):
        usual, other = parameters(**given), parameters(**given, refinement=factor)
        changed = {name for name, value in other if value != getattr(usual, name)}
        spacing = "lowest_level_m" if given else "dt_s"
        assert changed == {"refinement", "nx", "nlev", spacing}
        assert (other.nx, other.nlev) == (round(factor * usual.nx), round(factor * usual.nlev))
        assert getattr(other, spacing) == pytest.approx(getattr(usual, spacing) / factor)
        assert complete(other.chosen()) == other


def test_a_sweep_of_refinement_is_a_sequence_whose_derived_values_are_no_axes(job_file, tmp_path):
    small = QUICK | {"mountain_height_m": 100, "t_end_s": 3000, "series_every_s": 500}
    launch_here(job_file(job_text(small, refinement=[0.2, 0.3, 0.45], wind_ms=[15, 20])), tmp_path)
    sweep = open_sweep(tmp_path)
    assert dict(sweep.to_xarray("drag_mean_n_per_m").sizes) == {"refinement": 3, "wind_ms": 2}
    assert len(sweep.compare("wind_ms", "drag_mean_n_per_m").dropna(subset="difference")) == 3
    assert sweep.convergence("drag_mean_n_per_m").groupby("wind_ms").size().tolist() == [3, 3]


@pytest.mark.parametrize("swept", [{"lowest_level_m": [20, 40]}, {"warming_k": [0, 5]}])
def test_levels_that_stretch_differently_make_no_one_array(swept, job_file, tmp_path):
    small = {"case": "ridge", "nx": 16, "nlev": 20, "top_hpa": 50, "t_end_s": 60}
    launch_here(job_file(job_text(small, **swept)), tmp_path)
    sweep = open_sweep(tmp_path)
    for method in (sweep.to_xarray, sweep.ensemble, sweep.eofs):
        with pytest.raises(AnalysisError, match=rf"different grids along lev \({min(swept)}"):
            method("u")


@pytest.mark.parametrize("wind", [20, -20])
def test_the_wave_drag_of_a_low_hill_is_its_drag(wind):
    hill = {"mountain_height_m": 10, "wind_ms": wind, "moisture": False, "t_end_s": 30_000}
    run = simulate(**BARE_RIDGE | hill, store="series")
    assert run.wave_drag_n_per_m == pytest.approx(run.drag_mean_n_per_m, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("physics", [BARE_RIDGE, {}], ids=["bare", "full"])
def test_the_wave_drag_of_a_step_does_not_depend_on_the_domain(physics):
    x = np.linspace(-100, 100, 201)
    step = pd.DataFrame({"x_km": x, "z_m": 100 * (1 + np.tanh(x / 10))})
    short, long = (simulate(**QUICK | physics, terrain_file=step, length_m=m) for m in (3e5, 1e6))
    assert long.drag_mean_n_per_m > 1.5 * short.drag_mean_n_per_m
    assert long.wave_drag_n_per_m == pytest.approx(short.wave_drag_n_per_m, rel=0.1)


def test_the_rain_on_the_ridge_is_that_of_its_stretch():
    run = simulate(**BARE_RIDGE, refinement=0.4, t_end_s=14_400, series_every_s=600)
    late = (run.rain.sel(time=14_400) - run.rain.sel(time=6600)) / 7800
    stretch = late.sel(x=slice(run.length_m / 2 - 60_000, run.length_m / 2 + 100_000))
    expected = float(stretch.sum()) * run.length_m / run.nx
    assert run.ridge_rain_kg_per_m_s == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    "given", [{"wind_ms": 15}, {"sounding_file": str(SOUNDING)}, {"terrain_file": str(TRANSECT)}]
)
def test_a_job_with_its_own_air_or_terrain_must_name_a_case_or_a_scheme(given, job_file):
    said = primeq("plan", job_file(job_text(given)), status=2).stderr
    assert "`case: ridge`" in said
    assert "`scheme: paper`" in said


def test_the_papers_experiment_needs_neither_and_has_no_caution(job_file, tmp_path):
    given = {"sigma": 1, "resolution": 10, "t_end_s": 90}
    launch_here(job_file(job_text(given, mountain_height_hpa=[0, 100])), tmp_path)
    assert set(open_sweep(tmp_path).runs.cautions) == {""}
