import shutil

import numpy as np
import pytest
import yaml

from primeq_analysis import open_sweep
from primeq_hpc import simulate
from primeq_hpc.config.variants import variants_of
from tests.support import ROOT, SOUND_WAVE, as_released, job_text, parameters, primeq, stamps

pytestmark = pytest.mark.xdist_group("verify")

SOURCES = ["nx", "nlev", "step", "domain", "lid", "duration", "seed", "hydrostatic"]
WAVE = SOUND_WAVE | {"stepping": "split"}


def drag_budget(folder):
    return open_sweep(folder).error_budget().query("quantity == 'drag_mean_n_per_m'")


@pytest.fixture(scope="module")
def verified(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verified")
    (folder / "job.yaml").write_text(job_text(WAVE, nx=[40, 80]))
    primeq("run", folder / "job.yaml", "--out", folder)
    before = open_sweep(folder).runs, stamps(folder)
    said = primeq("verify", folder / "job.yaml", "--out", folder, "-n", 2).stdout
    return folder, said, before


def test_no_source_moves_the_sound_waves_drag_by_a_tenth(verified):
    folder, said, _ = verified
    (row,) = drag_budget(folder).itertuples()
    changes = np.array([getattr(row, source) for source in SOURCES])
    assert np.abs(changes).max() < 0.1
    assert row.largest == SOURCES[np.abs(changes).argmax()]
    assert row.total == pytest.approx(np.sqrt(np.sum(changes**2)))
    assert row.nx == pytest.approx(simulate(**WAVE | {"nx": 160}).drag_mean_n_per_m / row.value - 1)
    assert said.index("cost: 7 runs") < said.index("7 done") < said.index("largest")
    assert f"± {row.total:.1%}" in primeq("analyze", folder).stdout


def test_its_runs_stay_out_of_the_sweep_and_are_reused_both_ways(verified, tmp_path):
    folder, _, (runs, stamped) = verified
    assert open_sweep(folder).runs.equals(runs)
    assert stamps(folder) == stamped
    out = shutil.copytree(folder, tmp_path / "out")
    launch = (out / "job.yaml", "--out", out, "--set", "nx=[40, 80, 160]")
    assert "3 runs, 0 to compute" in primeq("run", *launch).stdout
    again = primeq("verify", *launch, "--run", runs.run_id.iloc[-1][:6]).stdout
    assert "cost: 0 runs" in again
    assert drag_budget(out)[SOURCES].equals(drag_budget(folder)[SOURCES])
    assert "has no such run" in primeq("verify", *launch, "--run", "zzz", status=2).stderr


@pytest.mark.parametrize(
    ("change", "source"),
    [
        ({"sponge_base_hpa": None, "top_hpa": 200, "nlev": 24}, "lid"),
        ({"length_m": 20_000, "nx": 8}, "domain"),
        ({"t_end_s": 60, "fields_every_s": 5}, "duration"),
    ],
)
@pytest.mark.slow
def test_it_names_the_fault_that_a_set_up_was_built_with(job_file, tmp_path, change, source):
    primeq("verify", job_file(job_text(WAVE | change)), "--out", out := tmp_path / "out")
    assert list(drag_budget(out).largest) == [source]
    assert len(open_sweep(out).runs) == 1


@pytest.mark.slow
def test_the_hydrostatic_approximation_is_the_largest_error_over_a_narrow_ridge(job_file, tmp_path):
    """At Na/U = 1, linear theory's drag is 0.456 of its hydrostatic value."""
    narrow = {"mountain_width_m": 1020, "length_m": 24_000, "t_end_s": 3000, "sponge_time_s": 30}
    narrow |= {"series_every_s": 100, "fields_every_s": 3000, "nlev": 60}
    job = job_file(job_text(WAVE | narrow, hydrostatic=[True, False]))
    primeq("run", job, "--out", out := tmp_path / "out")
    primeq("verify", job, "--out", out)
    budget, runs = (
        drag_budget(out).set_index("run_id"),
        open_sweep(out).runs.set_index("hydrostatic"),
    )
    assert budget.largest[runs.run_id[True]] == "hydrostatic"
    assert budget.hydrostatic[runs.run_id[True]] == pytest.approx(0.456 - 1, abs=0.05)
    assert budget.hydrostatic[runs.run_id[False]] == 0
    assert "hydrostatic" not in variants_of(parameters())  # scheme paper has no other equations


def test_a_variant_of_a_ridge_changes_nothing_but_its_source():
    run = parameters(case="ridge", sigma=0.1, hydrostatic=True)
    expected = {
        "nx": {"nx"},
        "nlev": {"nlev"},
        "step": {"step_divisor"},
        "domain": {"length_m", "nx", "noise_west_m", "noise_east_m"},
        "lid": {"top_hpa", "sponge_base_hpa", "nlev"},
        "duration": {"t_end_s", "fields_every_s"},
        "seed": {"seed"},
        "hydrostatic": {"hydrostatic"},
    }
    for source, variant in variants_of(run).items():
        values = variant.parameters.plain()
        assert {name for name, value in run.plain().items() if values[name] != value} == expected[
            source
        ]


def test_a_run_of_the_release_is_computed_again_and_left_as_it_is(tmp_path):
    out = shutil.copytree(ROOT / "tests/formats/version-1/sweep", tmp_path / "out")
    before, run_id = stamps(out), "c5cc5713d0129eaa"
    primeq("verify", out / "inputs/job.yaml", "--out", out, "--run", run_id)
    (row,) = drag_budget(out).itertuples()
    assert np.isfinite(row.total)
    assert stamps(out) == before


def test_so_is_one_whose_means_rest_on_its_stored_fields(tmp_path):
    out = shutil.copytree(ROOT / "tests/formats/version-2/numbers/shorter", tmp_path / "out")
    given = yaml.safe_load((out / "inputs/job.yaml").read_text())["parameters"]
    (job := tmp_path / "job.yaml").write_text(job_text(as_released(**given)))
    primeq("verify", job, "--out", out)
    (row,), (stored,) = drag_budget(out).itertuples(), open_sweep(out).runs.itertuples()
    again = open_sweep(out / "verify").runs.set_index("run_id").loc[stored.run_id]
    assert row.value == again.drag_mean_n_per_m != stored.drag_mean_n_per_m


def test_a_sweep_that_was_not_verified_has_an_empty_budget():
    table = open_sweep(ROOT / "tests/formats/version-1/sweep").error_budget()
    assert table.empty
    assert {"run_id", "quantity", "value", *SOURCES, "largest"} <= set(table)


@pytest.mark.parametrize("content", ["", "[]", '{"format_version": 2, "runs": {"a": {"nx": 1}}}'])
def test_a_damaged_list_of_variants_is_named_and_the_sweep_still_opens(verified, tmp_path, content):
    shutil.copy(verified[0] / "results.h5", tmp_path)
    (tmp_path / "verify").mkdir()
    (tmp_path / "verify/variants.json").write_text(content)
    with pytest.warns(UserWarning, match="variants.json is damaged"):
        assert open_sweep(tmp_path).error_budget().empty


def test_verifying_other_settings_leaves_the_sweep_and_its_job_alone(job_file, tmp_path):
    job, out = job_file(job_text(WAVE | {"nx": 20, "nlev": 12, "t_end_s": 3000})), tmp_path / "out"
    primeq("run", job, "--out", out)
    kept = [out / "plan.json", out / "inputs/job.yaml", out / "results.h5"]
    before = [path.read_bytes() for path in kept], stamps(out)
    said = primeq("verify", job, "--out", out, "--set", "wind_ms=25").stdout
    assert "(wind_ms=25)" in said
    assert "largest" in said
    assert ([path.read_bytes() for path in kept], stamps(out)) == before
