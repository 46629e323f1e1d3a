"""Descents, valleys, several ridges, inversions and tropical air: their scales and cautions."""

import numpy as np
import pandas as pd
import pytest

from primeq_analysis import open_sweep
from primeq_analysis.report.opening import Opening
from primeq_hpc import InputError, simulate
from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.config.cautions.wave import Wave
from primeq_hpc.config.notices import notices
from primeq_hpc.physics.atmosphere import atmosphere_of
from tests.support import BARE_RIDGE, job_text, launch_here, parameters

X = np.arange(-100.0, 101)
COARSE = {**BARE_RIDGE, "nx": 60, "nlev": 30}
BRIEF = COARSE | {"t_end_s": 600}


def bell(middle_km, width_km):
    return np.exp(-(((X - middle_km) / width_km) ** 2))


def terrain(height):
    return pd.DataFrame({"distance_km": X, "height_m": height})


DESCENT, VALLEY = terrain(500 - 500 * np.tanh(X / 15)), terrain(1000 - 800 * bell(0, 20))


def layered(path, frequency_of, wind, inversion=(0, 0)):
    """An input_sounding. `inversion` is a height and the rise of θ there."""
    z = np.arange(50.0, 32_001, 50)
    theta = 290 * np.exp(np.cumsum(frequency_of(z - 25) ** 2 * 50 / 9.81))
    theta += inversion[1] * (z > inversion[0])
    rows = (f"{height} {value:.4f} 0 {wind} 0" for height, value in zip(z, theta, strict=True))
    path.write_text("\n".join(["1000 290 0", *rows]))
    return {"sounding_file": path, "moisture": False}


def cautions(**given):
    return {each.cause: str(each) for each in cautions_before(parameters(case="ridge", **given))}


def scales(**given):
    return Wave(parameters(case="ridge", **given)).scales


@pytest.mark.parametrize(("ground", "relief"), [(DESCENT, 1000), (VALLEY, 800)])
def test_the_relief_counts_whichever_way_it_goes(ground, relief):
    ridge = scales(mountain_height_m=relief)
    assert scales(terrain_file=ground).nh_over_u == pytest.approx(ridge.nh_over_u, rel=0.02)
    assert "unresolved vertical wavelength" in cautions(terrain_file=ground, nlev=12)
    assert "too short a run" in cautions(terrain_file=ground, t_end_s=2400)


def test_a_valley_and_each_of_several_ridges_are_as_wide_as_one_ridge():
    for height in (bell(0, 12), 1 - bell(0, 12), bell(-50, 12) + bell(0, 12) + bell(50, 12)):
        found = scales(terrain_file=terrain(900 * height))
        assert found.half_width == pytest.approx(12_000 * np.sqrt(np.log(2)), rel=0.04)


def test_the_lee_of_a_descent_is_its_slope():
    run = simulate(**COARSE, terrain_file=DESCENT, t_end_s=7200)
    assert run.lee_wind[-1] == run.u[-1, -1].max() > 22


def test_the_drag_on_a_step_is_measured_against_the_air_upwind():
    west, east = (
        simulate(**COARSE, t_end_s=7200, terrain_file=ground, wind_ms=wind)
        for ground, wind in ((terrain(1000 - DESCENT.height_m), 20), (DESCENT, -20))
    )
    assert west.drag_mean_n_per_m > 10_000
    assert "grows with the domain" in notices(parameters(case="ridge", terrain_file=DESCENT))[-1]
    assert east.drag.values == pytest.approx(-west.drag.values, rel=1e-6, abs=1e-3)


def test_the_scales_see_an_inversion_over_a_mixed_layer(tmp_path):
    air = layered(tmp_path / "air", lambda z: 0.01 * (z > 1200), 12, inversion=(1200, 8))
    run = simulate(**COARSE, **air, mountain_height_m=800, mountain_width_m=8000)
    # The mixed layer's own Froude number is 0.67, and the ridge fills two thirds of it.
    assert 0.5 < run.nh_over_u < 1.5
    assert 1 < run.drag_ratio < 10


def test_neutral_air_has_no_scales_and_says_why(tmp_path):
    run = simulate(**BRIEF, **layered(tmp_path / "air", lambda z: 0.01 * (z > 5000), 12))
    assert not {"nh_over_u", "na_over_u", "drag_ratio"} & run.attrs.keys()
    assert "neutral air: " in run.cautions


def test_the_table_and_the_caution_give_one_width_in_a_sheared_wind():
    run = simulate(**BRIEF, mountain_width_m=2400, wind_ms=8, wind_shear_per_s=0.004)
    assert f"not hydrostatic: Na/U is {run.na_over_u:.2g} and the wind strengthens" in run.cautions


def test_air_is_judged_once_the_mountain_has_lifted_it():
    tropical = {"surface_temperature_k": 300, "lapse_rate_k_per_km": 6.5, "tropopause_m": 16_000}
    assert "lifted by 1000 m" in cautions(**tropical, relative_humidity=0.8)["unstable air"]
    # By Espy's rule, air of 80% condenses 470 m up, and air of 40% about 1900 m up.
    assert "unstable air" not in cautions(**tropical, relative_humidity=0.8, mountain_height_m=200)
    assert "unstable air" not in cautions(**tropical, relative_humidity=0.4)
    assert "unstable air" in cautions(**tropical, relative_humidity=0.4, mountain_height_m=2500)
    assert "unstable air" not in cautions(mountain_height_m=3000)


@pytest.mark.parametrize(("other", "is_ambiguous"), [(990, True), (850, True), (500, False)])
def test_two_crests_of_about_one_height_make_the_lee_ambiguous(other, is_ambiguous):
    for side in (1, -1):
        ground = terrain(1000 * bell(15 * side, 7) + other * bell(-15 * side, 7))
        assert ("probes" in cautions(terrain_file=ground).get("ambiguous lee", "")) == is_ambiguous
    assert "ambiguous lee" in cautions(terrain_file=VALLEY)
    assert "ambiguous lee" not in cautions(terrain_file=DESCENT)


def test_a_constant_n_is_told_of_its_tropopause_and_can_do_without(job_file, tmp_path):
    given = {**BARE_RIDGE, "moisture": False, "buoyancy_frequency_per_s": 0.01, "wind_ms": 10}
    given |= {"mountain_height_m": 50, "mountain_shape": "agnesi", "mountain_width_m": 10_000}
    assert any("tropopause_m: 0" in each for each in notices(parameters(**given)))
    assert not any("tropopause" in each for each in notices(parameters(**given, tropopause_m=0)))
    launch_here(job_file(job_text(given | {"nx": 160}, tropopause_m=[0, 11_000])), tmp_path)
    without, under_one = (sweep := open_sweep(tmp_path)).runs.drag_ratio
    assert without == pytest.approx(1, abs=0.1)
    assert abs(under_one - 1) > 0.15
    assert any("tropopause_m: 0" in each for each in Opening(sweep).warnings)
    with pytest.raises(InputError, match="at least 100, or 0"):
        parameters(case="ridge", tropopause_m=11)


@pytest.mark.parametrize(("interface_m", "ratio"), [(1571, 2.0), (3142, 0.5)])
def test_the_default_lid_stays_where_the_air_is_possible(tmp_path, interface_m, ratio):
    """Linear theory for two layers whose N is 2 to 1, at a quarter and a half of a wavelength."""
    air = layered(tmp_path / "air", lambda z: np.where(z < interface_m, 0.02, 0.01), 20)
    hill = {"mountain_shape": "agnesi", "mountain_width_m": 10_000, "mountain_height_m": 20}
    with pytest.warns(UserWarning, match="default lid is held down"):
        run = simulate(**BARE_RIDGE, nx=160, **air, **hill)
    assert run.drag_ratio == pytest.approx(ratio, rel=0.1)
    assert parameters(**parameters(**BARE_RIDGE, **air, **hill).chosen() | air).nlev == run.nlev


def test_a_sounding_is_continued_down_to_the_lowest_land_on_request(tmp_path):
    z = np.arange(900.0, 20_000, 500)
    temperature = 288.15 - 0.0065 * np.minimum(z, 11_000)
    p = 1013.25 * (temperature / 288.15) ** 5.25588 * np.exp(-np.maximum(z - 11_000, 0) / 6341.6)
    air = pd.DataFrame({"p_hPa": p, "z_m": z, "T_K": temperature, "u_m/s": 15, "v_m/s": 0})
    given = {
        "sounding_file": air,
        "moisture": False,
        "terrain_file": terrain(DESCENT.height_m - 100),
    }
    assert "extend_sounding_down: true" in cautions(**given)["filled terrain"]
    assert "extend_sounding_down" in notices(parameters(case="ridge", **given))[-1]
    given["extend_sounding_down"] = True
    assert "filled terrain" not in cautions(**given)
    assert atmosphere_of(parameters(case="ridge", **given)).surface == pytest.approx(
        1013.25, abs=0.3
    )
    with pytest.warns(UserWarning, match="continued from its station at 900 m down to 0 m"):
        run = simulate(**BRIEF, **given)
    assert run.terrain[[0, -1]].values == pytest.approx([900, 0], abs=1)
    assert float(run.T_upstream[-1, -1]) == pytest.approx(
        288.15 - 0.0065 * float(run.z_upstream[-1, -1]), abs=0.05
    )
    with pytest.raises(InputError, match="no effect without terrain_file"):
        parameters(case="ridge", sounding_file=air, moisture=False, extend_sounding_down=True)


def test_a_finding_tells_all_rain_from_all_snow(job_file, tmp_path):
    launch_here(
        job_file(job_text(COARSE | {"nlev": 60, "t_end_s": 32_400}, warming_k=[-12, -3, 5])),
        tmp_path,
    )
    sweep = open_sweep(tmp_path)
    assert list(sweep.runs.snow_line_m.isna()) == [True, False, True]
    rain, snow = (each.text for each in Opening(sweep).findings if "snow line" in each.text)
    assert rain.startswith("In the run with warming_k=5, rain prevails")
    assert snow.startswith("In the run with warming_k=-12, snow prevails")
