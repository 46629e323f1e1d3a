import os
import re
import shutil
import subprocess
from itertools import product

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from primeq_analysis import figures, open_sweep, with_derived
from primeq_analysis.catalogue import Catalogue
from primeq_analysis.report.examples import _state_panels, example_runs
from primeq_analysis.report.naming import named
from primeq_analysis.report.opening import Opening
from primeq_analysis.report.page import write_report
from primeq_analysis.report.responses import responses
from primeq_analysis.report.terminal import analysis_text
from primeq_hpc import simulate
from tests.support import SOUND_WAVE, command, job_text, launch_here, primeq

pytestmark = pytest.mark.xdist_group("findings")

WAVE = SOUND_WAVE | {"stepping": "split", "nx": 48, "nlev": 36}


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    """A job whose wind was corrected after a first launch."""
    folder = tmp_path_factory.mktemp("calm")
    for wind in (2, 20):
        (folder / "job.yaml").write_text(
            job_text(WAVE | {"wind_ms": wind}, mountain_height_m=[50, 100])
        )
        primeq("run", folder / "job.yaml", "--out", folder)
    return folder


@pytest.fixture
def out(calm, tmp_path):
    return shutil.copytree(calm, tmp_path / "out")


def sentences(points, names):
    answers = pd.DataFrame(points).assign(quantity="drag_n_per_m", error_from="grid", cautions="")
    answers["is_lower_bound"] = False
    return [finding.text for finding in responses(answers, names, Catalogue())]


@pytest.mark.parametrize(
    ("values", "error", "said"),
    [
        ([1, 2, 3], 0.05, "rises, from 1 N/m ± 5.0% to 3 N/m ± 5.0%."),
        ([3, 2, 1], 0.05, "falls"),
        ([1, 1.1, 1.2], 0.3, "changes by less than its error"),
        ([1, 1, 1.001], 0.27, "changes by less than its error"),
        ([1, 1, 1.001], 0.01, "hardly changes"),
        ([1, 2, 3], 2.14, "to 3 N/m (smaller than its error)"),
        ([1, 5, 2], 0.05, "with a peak of 5 N/m ± 5.0% at wind speed U = 20 m/s"),
    ],
)
def test_a_response_is_judged_against_its_error(values, error, said):
    (text,) = sentences({"wind_ms": [10, 20, 30], "value": values, "error": error}, ["wind_ms"])
    assert said in text


def test_a_sampled_sweep_gets_rank_correlations():
    wind, top = np.random.default_rng(0).random((2, 200))
    points = {"wind_ms": wind, "top_hpa": top, "value": 2 - wind, "error": np.nan}
    first, second = sentences(points, ["wind_ms", "top_hpa"])
    assert "fall with the wind speed U: the rank correlation over 200 set-ups is -1.00" in first
    assert "no clear trend with the pressure at the lid" in second
    rho, low, high = map(float, re.findall(r"-?0\.\d+", second))
    assert (rho - low, high - rho) == pytest.approx([1.96 / 200**0.5] * 2, abs=0.02)


def test_an_earlier_job_is_marked_and_kept_out_of_the_findings(out):
    for sweep in (open_sweep(out), open_sweep(out / "results.h5")):
        assert list(sweep.runs.in_job) == list(sweep.runs.wind_ms == 20)
        assert list(sweep.series().in_job) == list(sweep.series().wind_ms == 20)
    text = " ".join(analysis_text(open_sweep(out), out).split())
    assert "An earlier job made the 2 runs with wind_ms=2." in text
    assert "wind speed" not in text
    drag = pd.read_csv(out / "findings.csv").query("quantity == 'drag_mean_n_per_m'")
    assert list(drag.value) == pytest.approx(list(sweep.runs.query("in_job").drag_mean_n_per_m))
    assert drag.value.iloc[1] / drag.value.iloc[0] == pytest.approx(4, rel=0.05)
    assert "As the mountain height h goes from 50 to 100 m, mean drag rises" in text


def test_a_calm_sweep_shows_only_what_it_can_answer(out):
    page = write_report(open_sweep(out), out).read_text()
    titles = re.findall("<h2.*?>(.*?)</h2>", page)
    assert titles == [
        "Findings",
        "Notes",
        "The job",
        "Drag, wind and rain",
        "Single runs",
        "Regimes",
        "All runs",
    ]
    assert page.count("<details ") == len(titles) - 2
    assert page.index("<img") < page.index("Findings") < page.index("drag-ratio.png")
    assert page.index("drag-in-time.png") < page.index("<details ")
    assert set(re.findall('href="#(\\w+)"', page)) <= set(re.findall('id="(\\w+)"', page))
    assert not re.search("<figcaption>[^<]*seed", page)


def test_analyze_keeps_within_80_columns_and_two_screens(folder, tmp_path):
    brief, full = (
        analysis_text(open_sweep(folder), tmp_path, full=each).splitlines()
        for each in (False, True)
    )
    assert max(map(len, brief + full)) <= 80
    assert len(brief) <= 48 < len(full)
    assert full.index("Findings") < full.index("Convergence")
    assert not any(re.search(r"_(low|high|margin)\b", line) for line in brief + full)


@pytest.mark.slow
def test_many_cautions_still_fit_two_screens(job_file, tmp_path):
    crude = {"case": "ridge", "resolution": 8, "t_end_s": 900, "length_m": 40_000, "top_hpa": 300}
    swept = {"mountain_width_m": [600, 2000, 20_000], "wind_ms": [1, 5, 25], "sigma": [0, 1]}
    launch_here(job_file(job_text(crude | {"sponge_base_hpa": 0}, **swept)), tmp_path)
    sweep = open_sweep(tmp_path)
    lines = analysis_text(sweep, tmp_path).splitlines()
    assert len(Opening(sweep).cautions) > 6
    assert len(lines) <= 48
    assert "- reflecting lid in all 18 runs" in lines


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("seed >= 0", "all 12 runs"),
        ("nx == 10", "the 6 runs with nx=10"),
        ("wind_ms > 1 and seed == 1", "the 4 runs with wind_ms=2.5 or 4, seed=1"),
        ("run_id == '0'", "the run with nx=10, wind_ms=1, seed=0"),
        ("run_id in ['0', '11']", "2 runs (nx=10, nlev=5, wind_ms=1, seed=0; nx=20, nlev=10, wind"),
    ],
)
def test_runs_are_named_by_their_swept_values(query, said):
    runs = pd.DataFrame(
        product([10, 20], [1.0, 2.5, 4.0], [0, 1]), columns=["nx", "wind_ms", "seed"]
    )
    runs = runs.assign(nlev=runs.nx // 2, run_id=runs.index.astype(str))
    assert named(runs.query(query), runs, ["nx", "nlev", "wind_ms", "seed"]).startswith(said)


def test_a_reader_that_leaves_costs_no_file_and_no_complaint(out):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        command("analyze", out), stdout=writing, stderr=subprocess.PIPE, text=True
    )
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, "")
    assert (out / "findings.csv").exists()


def test_a_deleted_run_file_is_noticed(out):
    (victim := min(out.glob("runs/*"))).unlink()
    with pytest.warns(UserWarning, match=f"the file of run {victim.stem} is gone"):
        assert len(open_sweep(out).runs) == 3


def test_files_that_a_user_has_open_are_not_called_damaged(out):
    path = min(out.glob("runs/*"))
    with h5py.File(out / "results.h5"), xr.open_dataset(path, engine="h5netcdf") as run:
        sweep = open_sweep(out)
        assert len(sweep.series(path.stem)) == run.sizes["series_time"]
        assert np.array_equal(sweep.dataset(path.stem).u, run.u)


@pytest.mark.parametrize("name", ["theta", "w"])
def test_a_derived_field_is_drawn_with_the_runs_cautions(calm, name):
    sweep = open_sweep(calm)
    run = sweep.dataset(sweep.runs.query("wind_ms == 2").run_id.iloc[0])
    ax = figures.cross_section(run, name, ax=Figure().subplots())
    assert np.allclose(ax.collections[0].get_array(), with_derived(run)[name][-1])
    assert "unresolved vertical wavelength" in ax.texts[0].get_text()


@pytest.mark.slow
def test_a_dry_sounding_draws_no_water_and_its_name_stays_text(job_file, tmp_path):
    name = "=1+<b>$x$.csv"
    for file, wind in ((name, 20), ("other.csv", 15)):
        rows = f"p_hPa,T_K,rh_%,u_m/s\n1000,280,0,{wind}\n200,220,0,{wind}\n5,220,0,{wind}\n"
        (tmp_path / file).write_text(rows)
    small = {"case": "ridge", "resolution": 12, "t_end_s": 3000, "series_every_s": 3000}
    job = job_file(job_text(small, sounding_file=[name, "other.csv"]))
    primeq("run", job, "--out", out := tmp_path / "out")
    drawn = next(example_runs(open_sweep(out)))
    labels = " ".join(ax.get_ylabel() for ax in drawn.figure.axes)
    assert "upward wind" in labels
    assert not re.search("equivalent|precipitation", labels)
    page = write_report(open_sweep(out), out).read_text()
    assert "<b>" not in page
    assert "=1+&lt;b&gt;$x$.csv" in page
    assert f"'{name}" in (out / "findings.csv").read_text()


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"resolution": 8, "t_end_s": 18, "sigma": 1000, "noise_balls": 900}, "Every run failed"),
        (
            {"case": "ridge", "resolution": 12, "wind_ms": 0, "t_end_s": 900},
            "no drag, wind or rain",
        ),
    ],
)
def test_failed_runs_and_air_at_rest_have_no_findings(job_file, tmp_path, given, said):
    launch_here(job_file(job_text(given, seed=[0, 1])), tmp_path)
    sweep = open_sweep(tmp_path)
    assert "Findings" not in analysis_text(sweep, tmp_path, full=True)
    assert said in write_report(sweep, tmp_path).read_text()


@pytest.mark.parametrize("hydrostatic", [True, False])
def test_an_example_run_shows_each_field_once(hydrostatic):
    run = simulate(case="ridge", hydrostatic=hydrostatic, refinement=0.3, t_end_s=60)
    drawn = [panel.args[1] for panel in _state_panels(run) if len(panel.args) > 1]
    assert drawn == ["w", "u", "v", "theta_e"]
