import shutil
import warnings

import numpy as np
import pytest

from primeq_analysis import open_sweep
from primeq_analysis.report.opening import Opening
from primeq_hpc import simulate
from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.config.cautions.wave import Wave
from primeq_hpc.formats.cautions import Caution
from tests.support import BARE_RIDGE, ROOT, SOUND_WAVE, job_text, launch_here, parameters, primeq
from tests.validation.random_waves import random_wave, true_drag

SOUNDING = ROOT / "jobs/data/pacific-westerly.csv"
NO_SPONGE = {"sponge_base_hpa": None}


def causes(**given):
    return {caution.cause for caution in cautions_before(parameters(**given))}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        *((NO_SPONGE | {"top_hpa": top}, "reflecting lid") for top in (250, 200, 150, 100)),
        ({"sponge_base_hpa": 17}, "thin sponge"),
        ({"sponge_time_s": 20_000}, "ill-suited sponge"),
        ({"wind_ms": 3}, "unresolved vertical wavelength"),
        ({"nx": 20}, "unresolved hill"),
        ({"length_m": 20_000}, "cramped domain"),
        ({"t_end_s": 6}, "too short a run"),
        ({"t_end_s": 6}, "likely slip of units"),
        ({"wind_wave_ms": None}, "added wind wave"),
        ({"mountain_width_m": 300, "length_m": 7200}, "not hydrostatic"),
        ({"mountain_height_m": 1000, "mountain_width_m": 10}, "likely slip of units"),
        ({"mountain_height_m": 1000, "mountain_width_m": 10, "nx": 81}, "unresolved hill"),
        ({"wind_shear_per_s": -0.004, "tropopause_m": 9000}, "vanishing wind"),
        ({"wind_ms": 0.5, "wind_shear_per_s": 0.002}, "vanishing wind"),
        (
            {"temperature_drop_k": None, "lapse_rate_k_per_km": 11, "tropopause_m": 5000},
            "unstable air",
        ),
    ],
)
def test_a_meaningless_set_up_has_a_caution_that_names_its_cause(change, cause):
    assert cause in causes(**SOUND_WAVE | change)


def test_a_sound_wave_has_none_and_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run = simulate(**SOUND_WAVE)
    assert run.cautions == ""
    assert run.drag_ratio == pytest.approx(1, abs=0.1)


def test_following_the_advice_clears_the_caution():
    for change in ({"nx": 20}, {"wind_ms": 3}, {"t_end_s": 100}):
        caution = next(
            c for c in cautions_before(parameters(**SOUND_WAVE | change)) if "raise" in c.remedy[:5]
        )
        _, name, _, value = caution.remedy.replace(",", "").split()[:4]
        assert caution.cause not in causes(**SOUND_WAVE | change | {name: int(value)})


def test_a_physical_question_is_not_for_the_papers_scheme():
    assert causes(wind_ms=15, mountain_height_hpa=60) == {"physical question put to scheme paper"}
    assert causes(sigma=0.1, resolution=50) == causes(mountain_height_hpa=0) == set()


def test_a_thin_sponge_over_real_terrain_and_a_calm_sounding_are_pointed_out(tmp_path):
    (terrain := tmp_path / "ridge.csv").write_text(
        "distance_km,height_m\n0,0\n60,0\n85,900\n95,1100\n120,200\n180,200\n"
    )
    files = {"terrain_file": terrain, "sounding_file": SOUNDING}
    shallow = {"scheme": "conservative", "top_hpa": 100, "sponge_base_hpa": 250, "nlev": 80}
    assert causes(**files, **shallow) == {"thin sponge"}
    assert causes(case="ridge", **files) == set()
    assert "unresolved hill" in causes(case="ridge", **files, nx=12)
    calm = tmp_path / "calm.csv"
    calm.write_text(SOUNDING.read_text().replace("97,14,235", "97,3,100"))
    assert "vanishing wind" in causes(case="ridge", sounding_file=calm)


def test_a_sponge_too_thin_to_hold_a_level_runs_and_is_cautioned():
    run = simulate(**SOUND_WAVE | {"sponge_base_hpa": 16.1, "t_end_s": 30_000})
    assert run.cautions.startswith("thin sponge")


def test_the_share_of_the_drag_that_is_hydrostatic_is_that_of_theory():
    for seed in range(20):
        set_up = random_wave([3, seed])
        wave = Wave(parameters(**set_up))
        true_share = true_drag(set_up) / wave.scales.linear_drag
        assert wave.hydrostatic_share == pytest.approx(true_share, abs=0.05)


def test_a_caution_reaches_the_report_whole_whatever_marks_it_holds(
    job_file, tmp_path, monkeypatch
):
    odd = Caution("odd: cause", "a | b: c; d", "e; f | g")
    monkeypatch.setattr("primeq_hpc.sweep.executor.cautions_of", lambda *_: [odd])
    launch_here(job_file("parameters: {resolution: 8, t_end_s: 9}"), tmp_path)
    merged = Opening(open_sweep(tmp_path)).cautions
    (tmp_path / "results.h5").unlink()
    assert Opening(open_sweep(tmp_path)).cautions == merged
    ((heading, text),) = merged
    assert (heading.split(" in ")[0], text) == (odd.cause, "a | b: c; d; e; f | g.")


@pytest.mark.parametrize("height", [500, 1000, 1500])
@pytest.mark.slow
def test_the_defaults_of_an_ordinary_ridge_carry_none(height):
    assert simulate(case="ridge", mountain_height_m=height, refinement=0.5).cautions == ""


def test_air_that_piles_up_at_the_inflow_is_found_afterwards():
    given = {"mountain_height_m": 3000, "wind_ms": 10, "length_m": 200_000, "t_end_s": 61_200}
    blocked = simulate(**BARE_RIDGE, **given, nlev=50)
    assert "disturbance at the sides: the low wind" in blocked.cautions


def test_cautions_reach_the_plan_the_launch_the_tables_and_the_page(job_file, tmp_path):
    quick = SOUND_WAVE | {"stepping": "split"}
    job = job_file(job_text(quick, sponge_base_hpa=[130, 17], nx=[40, 60, 90]))
    planned = primeq("plan", job).stderr
    launched = primeq("run", job, "--out", out := tmp_path / "out").stderr
    sweep = open_sweep(out)
    thin = sweep.runs.query("sponge_base_hpa == 17")
    for said in (planned, launched):
        (line,) = [line for line in said.splitlines() if "thin sponge" in line]
        assert all(run_id in line for run_id in thin.run_id)
    assert thin.cautions.str.startswith("thin sponge: ").all()
    assert set(sweep.runs.query("sponge_base_hpa == 130").cautions) == {""}
    for table in (sweep.convergence(), sweep.series(), sweep.left_out()):
        assert list(table.cautions.str.contains("thin sponge")) == list(table.sponge_base_hpa == 17)
    assert sweep.dataset(thin.run_id.iloc[0]).cautions == thin.cautions.iloc[0]


def test_runs_of_the_first_release_are_never_taken_for_sound(tmp_path):
    out = shutil.copytree(ROOT / "tests/formats/version-1/sweep", tmp_path / "out")
    assert open_sweep(out).runs.cautions.str.startswith("not checked").all()
    primeq("merge", out)
    assert open_sweep(out).runs.cautions.str.startswith("not checked").all()


def test_the_table_has_the_sampling_that_was_used():
    run = simulate(resolution=8, t_end_s=1000, average_u_every=0, average_t_every=1000)
    assert run.series_every_s == np.diff(run.series_time)[0] == 500


@pytest.mark.parametrize(("every", "count"), [(100, 2), (25, 5), (40, 4)])
def test_rounding_stores_no_field_just_before_the_end(every, count):
    run = simulate(resolution=8, t_end_s=100, dt_s=0.3, fields_every_s=every)
    assert len(run.time) == count
    assert run.time[-1] == 100
    assert np.diff(run.time).min() > 19
