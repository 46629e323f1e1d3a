"""`case: ridge`, the upstream air, and the run table's measures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from primeq_hpc import InputError, simulate
from primeq_hpc.config.parameters import complete
from tests.support import BARE_RIDGE, ROOT, parameters, primeq

SOUNDING = ROOT / "jobs/data/pacific-westerly.csv"
COARSE = {**BARE_RIDGE, "nx": 48, "nlev": 30}


def column(**given):
    """The air at the start, over flat ground."""
    brief = {"mountain_height_m": 0, "t_end_s": 0.5, "nx": 8, "nlev": 200, "top_hpa": 100}
    return simulate(**brief | {"wind_wave_ms": 0} | given).isel(
        time=0, x=4, lev=slice(None, None, -1)
    )


@pytest.mark.parametrize("scheme", ["paper", "conservative"])
def test_a_lapse_rate_a_shear_and_a_tropopause(scheme):
    air = {"lapse_rate_k_per_km": 6.5, "wind_shear_per_s": 0.002, "tropopause_m": 11_000}
    run = column(scheme=scheme, surface_temperature_k=288, relative_humidity=0.8, **air)
    z = run.z_upstream.values
    assert run["T"].values == pytest.approx(288 - 0.0065 * np.minimum(z, 11_000))
    assert run.u.values == pytest.approx(7.5 + 0.002 * np.minimum(z, 11_000))
    mean_temperature = (run["T"].values[1:] + run["T"].values[:-1]) / 2
    assert np.diff(z) == pytest.approx(
        -287 / 9.81 * mean_temperature * np.diff(np.log(run.p)), rel=1e-3
    )
    assert (run.q[z > 11_000] == 0).all()


def test_a_constant_buoyancy_frequency():
    run = column(buoyancy_frequency_per_s=0.012, moisture=False)
    log_theta = np.log(run["T"] * (1000 / run.p) ** (287 / 1004))
    assert 9.81 * np.diff(log_theta) / np.diff(run.z_upstream) == pytest.approx(0.012**2)


@pytest.mark.parametrize(
    "air",
    [
        {"relative_humidity": 0.7},
        {"sounding_file": SOUNDING},
        {**BARE_RIDGE, "microphysics": "kessler"},
    ],
)
def test_warming_keeps_the_relative_humidity_and_the_wind(air):
    usual, warm = (column(warming_k=warming, **air | {"top_hpa": 250}) for warming in (0, 4))

    def relative_humidity(run):
        return (run.q * run.p / np.exp(17.67 * (run["T"] - 273.15) / (run["T"] - 29.65))).values

    assert warm["T"].values == pytest.approx(usual["T"].values + 4)
    assert relative_humidity(warm) == pytest.approx(relative_humidity(usual))
    assert warm.u.values == pytest.approx(usual.u.values)
    swelling = (warm.z_upstream - usual.z_upstream).values
    assert swelling == pytest.approx(287 / 9.81 * 4 * np.log(usual.ps / usual.p).values)


def test_a_sounding_that_ends_too_low_is_continued_with_a_caution(tmp_path):
    (path := tmp_path / "low.csv").write_text(
        "p_hPa,T_K,rh_%,u_m/s\n1000,280,90,10\n700,265,90,18\n500,250,50,\n"
    )
    with pytest.warns(UserWarning, match="low.csv: it ends at 700 hPa, and is continued"):
        run = column(case="ridge", sounding_file=path)
    above = run.where(run.p < 480, drop=True)
    assert above.u.values == pytest.approx(18)
    assert above.q.max() == 0
    assert float(run["T"][-1]) == pytest.approx(
        250 * (226 / 500) ** (287 * 0.0065 / 9.81), rel=1e-3
    )
    with pytest.raises(InputError, match="below the lid"):
        column(sounding_file=path)


@given(
    st.fixed_dictionaries(
        {},
        optional={
            "wind_ms": st.floats(-40, 40),
            "mountain_width_m": st.floats(1, 1e7),
            "mountain_height_hpa": st.floats(0, 1100),
            "buoyancy_frequency_per_s": st.floats(0.001, 0.05),
            "temperature_drop_k": st.sampled_from([0.0, 50.0, 200.0]),
            "lapse_rate_k_per_km": st.sampled_from([5.0, -20.0, 15.0]),
            "tropopause_m": st.sampled_from([100.0, 11_000.0, 50_000.0]),
            "moisture": st.booleans(),
            "top_hpa": st.sampled_from([0.1, 12.0, 250.0, 999.0]),
            "length_m": st.sampled_from([75_000.0, 480_000.0]),
            "nx": st.sampled_from([192, 200]),
            "stepping": st.sampled_from(["split", "fast"]),
            "hydrostatic": st.booleans(),
            "roughness_m": st.sampled_from([0.0, 0.1]),
            "latitude_deg": st.sampled_from([0.0, 45.0, -30.0]),
            "coriolis_per_s": st.sampled_from([0.0, 1e-4, 1.0312e-4]),
            "t_end_s": st.sampled_from([43_200.0, 20_000.0]),
        },
    )
)
def test_any_ridge_is_refused_or_is_given_back_by_its_chosen_parameters(given):
    try:
        run = parameters(case="ridge", **given)
    except InputError:
        return
    assert complete(run.chosen()) == run
    assert all(getattr(run, name) == value for name, value in given.items())
    assert run.top_hpa < run.sponge_base_hpa < 1000


def test_the_defaults_follow_the_terrain_and_the_air_and_can_be_overridden():
    usual = parameters(case="ridge")
    assert (usual.scheme, usual.microphysics, usual.wind_wave_ms) == (
        "conservative",
        "rain-snow",
        0,
    )
    assert parameters(case="ridge", mountain_width_m=40_000).length_m == 2 * usual.length_m
    assert parameters(case="ridge", length_m=2 * usual.length_m).nx == 2 * usual.nx
    assert parameters(case="ridge", wind_ms=10).top_hpa > usual.top_hpa
    assert parameters(case="ridge", wind_ms=5).nlev > usual.nlev
    assert parameters(case="ridge", nx=usual.nx).run_id() == usual.run_id()
    assert "momentum_flux" in simulate(sponge_base_hpa=0, t_end_s=60, **COARSE)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"microphysics": "kessler"}, "scheme paper cannot honour microphysics"),
        ({"coriolis_per_s": 1e-4}, "scheme paper cannot honour coriolis_per_s"),
        ({"mixing_length_m": 100}, "scheme paper cannot honour mixing_length_m"),
        ({"case": "ridge", "scheme": "paper"}, "lacks the physics of case ridge"),
        ({"case": "ridge", "microphysics": "kesler"}, "did you mean 'kessler'"),
        ({"case": "ridge", "microphysics": "kessler", "moisture": False}, "without moisture"),
        ({"case": "ridge", "microphysics": "kessler", "conversion_time_s": 5}, "is rain-snow"),
        ({"case": "ridge", "mountain_height_m": 14_000}, "summits of up to 9000 m"),
        ({"case": "ridge", "mountain_width_m": 20}, "20 metres.*if you meant km"),
        ({"case": "ridge", "length_m": 480}, "480 metres.*if you meant km"),
        ({"case": "ridge", "lapse_rate_k_per_km": 0.0065}, "if you meant K/m"),
        ({"case": "ridge", "tropopause_m": 200}, "if you meant hPa"),
        ({"case": "ridge", "mountain_height_m": 20, "mountain_width_m": 50}, "set nx: 25600"),
        ({"case": "ridge", "refinement": 0.01}, "with refinement 0.01, nx"),
        ({"latitude_deg": 45}, "scheme paper cannot honour latitude_deg"),
        ({"case": "ridge", "coriolis_per_s": 45}, "less than or equal to 0.01"),
        ({"case": "ridge", "mixing_length_m": -1}, "greater than or equal to 0"),
        ({"case": "ridge", "conversion_time_s": 0}, "greater than or equal to 1"),
        ({"case": "ridge", "wind_shear_per_s": 0.02}, "shear takes the wind to 240 m/s"),
        ({"case": "ridge", "lapse_rate_k_per_km": 15}, "change lapse_rate_k_per_km"),
        ({"case": "ridge", "sounding_file": SOUNDING, "tropopause_m": 9000}, "once sounding_file"),
        ({"lapse_rate_k_per_km": 5, "buoyancy_frequency_per_s": 0.01}, "give one"),
        ({"lapse_rate_k_per_km": 5, "temperature_drop_k": 50}, "give one"),
        ({"wind_shear_per_s": -0.002}, "at x = 0 only"),
        ({"case": "manufactured", "warming_k": 1}, "takes no warming_k"),
    ],
)
def test_what_cannot_be_computed_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        parameters(**given)


def test_the_measures_are_those_of_the_series_and_the_stored_fields():
    run = simulate(mountain_height_m=3000, wind_ms=10, t_end_s=21_600, **COARSE)
    late, is_lee = run.sel(series_time=slice(10_800, None)), run.x > run.length_m / 2
    assert run.drag_mean_n_per_m == pytest.approx(float(late.drag_series.mean()))
    assert run.lee_wind_max_ms == pytest.approx(float(late.lee_wind.mean()))
    assert run.blocked_depth_m == pytest.approx(float(late.blocked_depth_series.mean()))
    assert run.rain_total_kg_per_m == pytest.approx(run.rain_mean_mm * run.length_m)
    assert run.lee_share == pytest.approx(float(run.rain[-1, is_lee].sum() / run.rain[-1].sum()))
    water = run.q + run.q_cloud + run.q_rain + run.q_snow
    inflow = (
        (water * run.u * run.cell_area)[:, :, 0].sum("lev").integrate("time") * 48 / run.length_m
    )
    assert run.drying_ratio == pytest.approx(
        run.rain_total_kg_per_m / float(inflow * 100 / 9.81), rel=0.01
    )
    frequency = np.sqrt(9.81 / 272.5 * (9.81 / 1004 - 0.005))  # half way to the summit
    assert (run.nh_over_u, run.na_over_u) == pytest.approx(
        (300 * frequency, 2000 * frequency), rel=2e-3
    )
    assert 300 < run.blocked_depth_m < 3000


def test_a_low_hill_has_linear_drag_no_blocking_and_settles():
    air = {"moisture": False, "surface_temperature_k": 250, "temperature_drop_k": 0}
    hill = {**BARE_RIDGE, "mountain_height_m": 10, "nx": 120, "nlev": 50, "length_m": 300_000}
    run = simulate(**air | hill)
    assert run.drag_ratio == pytest.approx(1, abs=0.05)
    assert (run.blocked_depth_m, run.steady) == (0, 1)
    assert simulate(t_end_s=2000, **air | hill).steady == 0


def test_a_transect_has_the_scales_of_the_formula_that_made_it(tmp_path):
    x = np.linspace(-100, 100, 401)
    rows = (f"{km},{200 * np.exp(-((km / 20) ** 2)):.6f}" for km in x)
    (path := tmp_path / "hill.csv").write_text("x_km,z_m\n" + "\n".join(rows))
    grid = {**BARE_RIDGE, "moisture": False, "length_m": 400_000, "nx": 200, "nlev": 12}
    measured = simulate(terrain_file=path, t_end_s=600, **grid)
    formula = simulate(mountain_height_m=200, t_end_s=600, **grid)
    assert measured.drag_ratio == pytest.approx(formula.drag_ratio, rel=0.03)
    assert measured.nh_over_u == pytest.approx(formula.nh_over_u, rel=0.02)
    assert measured.na_over_u == pytest.approx(formula.na_over_u * np.sqrt(np.log(2)), rel=0.03)


def test_the_measures_of_rain_do_not_depend_on_the_length_of_the_domain():
    given = {**BARE_RIDGE, "nlev": 30, "t_end_s": 21_600, "mountain_height_m": 600}
    short, long = (simulate(length_m=n * 300_000, nx=n * 50, **given) for n in (1, 2))
    for name in ("rain_total_kg_per_m", "lee_share", "drying_ratio", "precipitation_efficiency"):
        assert short.attrs[name] == pytest.approx(long.attrs[name], rel=0.1), name


def test_a_job_of_two_lines_runs_on_two_ranks(job_file, tmp_path):
    job = job_file(
        "parameters: {case: ridge, resolution: 24}\nsweep: {mountain_height_m: [500, 900]}"
    )
    done = primeq("run", job, "--out", tmp_path / "out", "-n", 2)
    assert "2 done" in done.stdout
    assert "unresolved hill in 2 runs" in done.stderr
