import os
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

from primeq_analysis import AnalysisError, figures, open_sweep, with_derived
from primeq_analysis.report import page as page_module
from primeq_analysis.report import terminal
from primeq_analysis.report.page import MAX_ROWS
from primeq_analysis.report.sections import Section
from primeq_hpc import simulate
from primeq_hpc.cli.analyze import analyze
from tests.support import ROOT, primeq


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = [], [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def new_axes():
    return Figure().subplots()


def test_the_page_stands_alone_and_keeps_users_text_as_text(folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "<script>x & $y$")
    primeq("report", out)
    page = Page(out / "report.html")
    assert "script" not in page.tags
    assert "<script>x & $y$" in page.text
    assert all(source.startswith(("data:", "#")) for source in page.sources)
    saved = {path.stem for path in (out / "figures").iterdir()}
    assert len(saved) == page.tags.count("img")
    assert {"convergence", "spectra", "densities", "against-nx", "against-sigma"} < saved
    assert len(pd.read_csv(out / "runs.csv")) == 24
    assert {"optimal_growth", "mssa"} < saved
    for name, column in (("optimal_growth", "growth"), ("mssa", "significant")):
        table = pd.read_csv(out / f"{name}.csv")
        assert table[table.sigma == 5].note[table[column].isna()].notna().all()
        assert table[table.sigma == 0][column].isna().all()
        assert table[table.series == "u_level"][column].notna().sum() == 6


@pytest.mark.slow
def test_a_large_sweep_with_failures_and_no_fields_stays_short(job_file, tmp_path):
    job = job_file("""
        parameters: {scheme: paper, resolution: 8, t_end_s: 18}
        sweep: {wind_ms: {from: 5, to: 9, count: 60}, sigma: [0, 1000]}
    """)
    primeq("run", job, "--out", tmp_path / "out", "--set", "noise_balls=900", status=1)
    primeq("report", shutil.copy(tmp_path / "out/results.h5", tmp_path))
    page = Page(tmp_path / "report.html")
    assert "became unstable" in page.text
    assert f"The first {MAX_ROWS} of 120 rows" in page.text
    assert "Single runs" not in page.text


def test_a_section_reaches_the_terminal_the_csv_file_and_the_page(
    folder, tmp_path, monkeypatch, capsys
):
    def wettest(sweep):
        return sweep.runs.groupby("sigma", as_index=False).rain_max_mm.max()

    added = Section("wettest", "The wettest runs", wettest, plotted=("rain_max_mm",))
    monkeypatch.setattr(terminal, "SECTIONS", [added])
    monkeypatch.setattr(page_module, "SECTIONS", [added])
    analyze(results := Path(shutil.copy(folder / "results.h5", tmp_path)), full=True)
    assert "The wettest runs" in capsys.readouterr().out
    sweep = open_sweep(results)
    assert np.allclose(pd.read_csv(tmp_path / "wettest.csv"), wettest(sweep))
    assert "The wettest runs" in Page(page_module.write_report(sweep, tmp_path)).text


def test_a_damaged_example_run_is_named_on_the_page_and_in_the_log(tmp_path):
    out = shutil.copytree(ROOT / "tests/formats/version-2/finished", tmp_path / "out")
    os.truncate(victim := min(out.glob("runs/*")), 5000)
    assert f"({victim.stem}) cannot be drawn" in primeq("report", out).stderr
    page = Page(out / "report.html")
    assert "cannot be drawn" in page.text
    assert "acts as a wind" in page.text  # the caveat of scheme paper
    assert len(list(out.glob("figures/*-fields.png"))) == 1


def test_figures_draw_the_stored_numbers_on_the_given_axes(folder):
    sweep = open_sweep(folder)
    run = sweep.dataset(sweep.runs.run_id.iloc[-1])
    ax = figures.cross_section(run, "omega", 1000, ax=(given := new_axes()))
    mesh = ax.collections[0]
    assert ax is given
    assert np.array_equal(mesh.get_array(), run.omega.sel(time=1000))
    assert (mesh.norm.vmin, mesh.colorbar.ax.get_ylabel()) == (
        -mesh.norm.vmax,
        "pressure velocity ω (hPa/s)",
    )
    assert ax.yaxis_inverted()
    assert np.array_equal(figures.rain(run, ax=new_axes()).lines[0].get_ydata(), run.rain[-1])
    runs = sweep.runs.query("sigma == 5 and nx == 36")
    ax = figures.against(runs, "rms_u", "mountain_height_hpa", ax=new_axes())
    means = runs.groupby("mountain_height_hpa").rms_u.mean()
    assert list(ax.lines[0].get_ydata()) == pytest.approx(list(means))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mountain height (hPa)", "final rms of u (m/s)")
    with pytest.raises(AnalysisError, match="no time 9000"):
        figures.cross_section(run, time=9000)


def test_a_cross_section_shows_isentropes_cloud_and_precipitation():
    run = simulate(case="ridge", mountain_height_m=2000, resolution=30, t_end_s=10_800)
    ax = figures.cross_section(run, "q_snow", ax=new_axes())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "isentropes, θ",
        "cloud",
        "rain",
        "snow",
    ]
    isentropes = ax.collections[1]
    x_km, p = isentropes.get_paths()[3].vertices[5]
    column = with_derived(run).isel(time=-1).interp(x=1e3 * x_km)
    assert np.interp(p, column.p, column.theta) == pytest.approx(isentropes.levels[3], abs=0.3)
    assert figures.cross_section(run, overlays=False, ax=new_axes()).get_legend() is None
    assert np.array_equal(figures.rain(run, ax=new_axes()).lines[1].get_ydata(), run.snow[-1])


@pytest.mark.slow
def test_an_animation_has_a_frame_for_each_stored_time(folder, tmp_path):
    run_id = open_sweep(folder).runs.run_id.iloc[-1]
    primeq("animate", folder, run_id, "--field", "T", "--out", tmp_path / "T.gif")
    with Image.open(tmp_path / "T.gif") as animation:
        assert animation.n_frames == 5
    assert "unknown field" in primeq("animate", folder, run_id, "--field", "v", status=2).stderr


def test_the_python_example_of_the_analysis_runs(folder, tmp_path, monkeypatch):
    (tmp_path / "results").mkdir()
    (tmp_path / "results/quickstart").symlink_to(folder)
    monkeypatch.chdir(tmp_path)
    names, page = {}, (ROOT / "docs/analysis.md").read_text()
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert len(names["sweep"].runs) == 24


def test_a_line_keeps_its_name_when_the_others_have_no_values():
    table = pd.DataFrame(
        {"wind_ms": [10, 20] * 2, "height_m": [0, 0, 900, 900], "snow": [None, None, 1.0, 2.0]}
    )
    ax = figures.against(table, "snow", "wind_ms", ["height_m"], ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["height 900 m"]


@pytest.mark.parametrize(("change", "is_magnified"), [(5e-12, False), (1e-6, True)])
@pytest.mark.parametrize("value", [1.0, -4e4])
def test_round_off_is_drawn_as_a_level_line(value, change, is_magnified):
    table = pd.DataFrame({"wind_ms": [10, 20], "answer": [value, value * (1 + change)]})
    bottom, top = figures.against(table, "answer", "wind_ms", ax=Figure().subplots()).get_ylim()
    assert bottom < table.answer.min() < table.answer.max() < top
    assert (top - bottom < 0.01 * abs(value)) == is_magnified
