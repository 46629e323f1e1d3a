"""A swinging ridge, and other tables and figures, claim no more than their samples show."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from primeq_analysis import figures, mssa, open_sweep
from primeq_analysis.report.opening import Opening
from tests.support import BARE_RIDGE, ROOT, job_text, primeq


def test_the_error_of_a_mean_holds_the_swing_of_its_series(tmp_path):
    ridge = {**BARE_RIDGE, "mountain_width_m": 10_000, "mountain_height_m": 800}
    (job := tmp_path / "job.yaml").write_text(
        job_text(ridge | {"t_end_s": 21_600, "nlev": 48}, nx=[90, 96])
    )
    primeq("run", job, "--out", tmp_path)
    sweep = open_sweep(tmp_path)
    drag = sweep.series().query("nx == 96 and series_time >= 10800").drag
    answer = Opening(sweep).answers.set_index("quantity").loc["drag_mean_n_per_m"]
    assert answer.error_from == "grid and unsteadiness"
    assert answer.error * answer.value > drag.std() > 0.1 * answer.value


def test_mssa_gives_no_p_value_beyond_its_surrogates():
    wave = np.sin(np.arange(2000)[:, None] / 3 + np.arange(3))
    pairs = mssa(wave + np.random.default_rng(0).normal(size=wave.shape), 1, 60)
    assert pairs.p_value[0] == 1 / 201


def test_flat_against_mountain_corrects_for_the_size_of_its_table(folder):
    table = open_sweep(folder).flat_against_mountain().dropna(subset="p_value")
    t = abs(table.difference) / table.margin * stats.t.ppf(0.975, table.pairs - 1)
    least = (2 * stats.t.sf(t, table.pairs - 1)).min()
    assert table.p_value.min() == pytest.approx(min(1, len(table) * least))


@pytest.mark.parametrize(("name", "is_cut"), [("rain_total_kg_per_m", True), ("skewness", False)])
def test_the_bar_of_an_amount_ends_at_zero(name, is_cut):
    table = pd.DataFrame({"sigma": 1.0, name: [0.1, 0.2, 3.0]})
    (bar,) = figures.against(table, name, "sigma", ax=Figure().subplots()).collections
    assert (bar.get_segments()[0][:, 1].min() >= 0) == is_cut


def test_without_the_series_an_unsteady_runs_error_is_a_lower_bound():
    drag, *_ = Opening(open_sweep(ROOT / "tests/formats/version-2/sweep")).responses
    assert "changes by less than its error, from 170,000 N/m ± 12% or more" in drag.text
