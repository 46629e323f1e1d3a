"""Sequences in the step, and the convergence of whole fields, on runs of the model."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from primeq_analysis import AnalysisError, figures
from primeq_analysis.report.opening import Opening
from primeq_hpc import run_sweep
from tests.analysis.invented import invented_sweep, red_runs

CALM = {"scheme": "conservative", "moisture": False, "mountain_height_hpa": 50, "resolution": 16}
CALM |= {"t_end_s": 2400, "series_every_s": 120}


def swept(folder, parameters, **sweep):
    fixed = {name: value for name, value in parameters.items() if name not in sweep}
    return run_sweep({"parameters": fixed, "sweep": sweep}, out=folder)


@pytest.mark.parametrize(
    ("name", "values"), [("step_divisor", [1, 2, 4]), ("courant", [0.8, 0.4, 0.2])]
)
def test_any_control_of_the_step_gives_a_sequence_in_time(tmp_path, name, values):
    sweep = swept(tmp_path, CALM, **{name: values})
    for table in (sweep.convergence("drag_n_per_m"), sweep.strong_convergence("u")):
        assert list(table[name]) == values
        assert list(table.spacing) == pytest.approx(table.steps.iloc[-1] / table.steps)
        assert table.note.iloc[-1].endswith(f"only {name} is refined")
        assert "time step" in figures.convergence(table, ax=Figure().subplots()).get_xlabel()
    assert 1.7 < table.order.iloc[-1] < 3.3  # the three stages are of third order if linear
    assert "the time step is shortened" in Opening(sweep).findings[-1].text


def test_an_index_says_when_it_is_that_of_the_grid_alone(tmp_path):
    held = CALM | {"length_m": 1.5e6, "mountain_width_m": 3e5, "t_end_s": 600, "series_every_s": 60}
    grids = swept(tmp_path / "grids", held, resolution=[16, 32, 64]).convergence("rms_u")
    assert (list(grids.steps), grids.gci.iloc[-1] > 0) == ([10] * 3, True)
    assert "the error of the grid alone" in grids.note.iloc[-1]
    both = swept(tmp_path / "both", held, refinement=[1, 2, 4]).convergence("rms_u")
    assert (list(both.steps), list(both.refinement)) == ([10, 20, 40], [1, 2, 4])
    assert "alone" not in both.note.iloc[-1]


def test_an_empty_table_says_why(tmp_path):
    sweep = swept(tmp_path, CALM, wind_ms=[5, 10])
    for make, why in (
        (sweep.convergence, "sweep refinement"),
        (lambda: sweep.strong_convergence("u"), "sweep refinement"),
        (sweep.flat_against_mountain, "flat ground"),
        (sweep.targets, "until"),
        (sweep.error_budget, "primeq verify"),
    ):
        with pytest.warns(UserWarning, match=f"the table is empty, since .*{why}"):
            assert make().empty


def test_the_error_of_a_field_is_its_rms_change_under_the_sponge(tmp_path):
    sweep = swept(tmp_path, CALM | {"sponge_base_hpa": 500}, step_divisor=[1, 2])
    first, second = (sweep.dataset(each).sel(time=slice(1200, None)) for each in sweep.runs.run_id)
    mass = first.cell_area.where(first.p > 500, 0)
    table = sweep.strong_convergence(["u", "theta"]).dropna(subset="error")
    rms = np.sqrt(((second.u - first.u) ** 2).weighted(mass).mean())
    assert table.error.iloc[0] == pytest.approx(float(rms), rel=0.03)
    assert list(table.series) == ["u", "theta"]
    with pytest.raises(AnalysisError, match="did you mean 'theta'"):
        sweep.strong_convergence("thetaa")


def test_paths_that_have_diverged_get_the_convergence_of_their_statistics(tmp_path):
    random = np.random.default_rng(0)
    runs = [
        ({"nx": nx, "seed": seed}, (1 + 100 / nx**2) * values)
        for nx in (10, 20, 40)
        for seed, values in enumerate(red_runs(random, 8, 5000, 0.5))
    ]
    last = invented_sweep(tmp_path, runs).strong_convergence("w_lee").iloc[-1]
    assert (np.isnan(last.order), "diverge in chaotic flow" in last.note) == (True, True)
    change, margin, order = map(
        float, re.search(r"deviation by (\S+) ± (\S+) \(order (\S+)\)", last.note).groups()
    )
    assert change == pytest.approx(1 / 16 - 1 / 4, abs=2 * margin)
    assert order == pytest.approx(2, abs=0.2)


def test_a_vague_order_is_no_finding(tmp_path):
    noise = red_runs(np.random.default_rng(0), 3, 500, 0.5)
    runs = [
        ({"nx": nx, "nlev": nx, "seed": seed}, noise[seed] + noise[2] / nx**order)
        for nx in (10, 20, 40)
        for seed, order in enumerate((1.5, 1.7))
    ]
    text = Opening(invented_sweep(tmp_path, runs)).findings[0].text
    assert "its order is not known within ± 0.5" in text


def test_the_order_is_that_before_an_instability_has_amplified_the_differences(tmp_path):
    random, growth = np.random.default_rng(1), np.exp(np.arange(800) / 40 - 10)
    shared, error = red_runs(random, 4, 800, 0.5), red_runs(random, 1, 800, 0.5)[0]
    runs = [
        ({"nx": nx, "seed": seed}, shared[seed] + 10 * error / nx**2 + np.tanh(growth**2) * own)
        for nx in (10, 20, 40)
        for seed, own in enumerate(red_runs(random, 4, 800, 0.5))
    ]
    last = invented_sweep(tmp_path, runs).strong_convergence("w_lee").iloc[-1]
    assert (last.order, last.compared_until_s) == pytest.approx((2, 7990 / 4), rel=0.01)
    assert "the paths then diverge" in last.note
