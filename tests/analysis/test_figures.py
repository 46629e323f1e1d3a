"""What makes a figure fit to publish."""

import re
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from metpy import calc
from metpy.units import units

from primeq_analysis import AnalysisError, figures, open_sweep, with_derived
from primeq_analysis.report import page
from primeq_analysis.vocabulary import Vocabulary
from primeq_hpc import simulate
from tests.analysis.invented import DT, invented_sweep, red_runs, trials_of

pytestmark = pytest.mark.xdist_group("figures")


@pytest.fixture(scope="module")
def run():
    """It is too coarse, and so has cautions."""
    return simulate(case="ridge", mountain_height_m=2000, resolution=30, t_end_s=10_800)


@pytest.fixture(scope="module")
def sweep(folder):
    return open_sweep(folder)


def new_axes():
    FigureCanvasAgg(figure := Figure(layout="constrained"))
    return figure.subplots()


def texts_of(figure):
    """Every text that is drawn, by having the renderer note it."""
    figure.canvas.draw()
    renderer, drawn = figure.canvas.get_renderer(), {}
    for text in figure.findobj(Text):
        text.draw = lambda _, text=text: drawn.setdefault(id(text), text)
    figure.set_layout_engine("none")
    figure.draw(renderer)
    return [text for text in drawn.values() if text.get_visible() and text.get_text().strip()]


def assert_is_legible(figure):
    texts = [(text.get_text(), text.get_window_extent().padded(-1)) for text in texts_of(figure)]
    assert len(texts) > 5
    for (first, here), (second, there) in combinations(texts, 2):
        assert not here.overlaps(there), (first, second)
    for text, box in texts:
        assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners()), text
        assert not re.search(r"[a-z]_[a-z]|s-1", text), text
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    banners = [box for text, box in texts if text.startswith("Cautions")]
    for box in [*(legend.get_window_extent() for legend in legends), *banners]:
        assert not any(box.overlaps(ax.bbox) for ax in figure.axes)


@pytest.mark.parametrize(
    "draw",
    [
        lambda run, _, **more: figures.cross_section(run, **more),
        lambda run, _, **more: figures.cross_section(
            run, "w", vertical="height", framed=True, **more
        ),
        lambda run, _, **more: figures.cross_section(run, "q_cloud", vertical="height", **more),
        lambda run, _, **more: figures.rain(run, **more),
        lambda run, _, **more: figures.profile(run, "theta_e", **more),
        lambda run, _, **more: figures.norms(run, "drag", **more),
        lambda run, _, **more: figures.hovmoller(run, **more),
        lambda _, table, **more: figures.spectra(table("spectra", "u_level_norm"), **more),
        lambda _, table, **more: figures.densities(table("densities", "u_level_norm"), **more),
        lambda _, table, **more: figures.convergence(table("convergence", "rms_u"), **more),
        lambda _, table, **more: figures.against(
            table("quantities", "u_norm.mean"), "u_norm.mean", "sigma", ["nx"], **more
        ),
    ],
)
def test_nothing_covers_the_data_or_other_text_and_the_banner_can_go(run, sweep, draw):
    def table(method, name):
        return getattr(sweep, method)(name).assign(cautions="thin sponge | cramped domain")

    def banners(ax):
        return [text for text in ax.texts if text.get_text().startswith("Cautions")]

    ax = draw(run, table, ax=new_axes())
    assert banners(ax)
    assert_is_legible(ax.figure)
    assert not banners(draw(run, table, ax=new_axes(), cautions=False))


@pytest.mark.slow
@pytest.mark.parametrize("banners", [True, pytest.param(False, marks=pytest.mark.exhaustive)])
def test_the_same_holds_for_every_figure_of_a_report(sweep, tmp_path, monkeypatch, banners):
    drawn, saved = [], page._Pictures._saved
    monkeypatch.setattr(
        page._Pictures, "_saved", lambda self, *each: drawn.append(each[0]) or saved(self, *each)
    )
    doubted = open_sweep(sweep._files.path)
    doubted.runs["cautions"] = "thin sponge: it is thin"
    page.write_report(doubted, tmp_path, banners=banners)
    assert len(drawn) > 15
    assert any(each.figure.get_suptitle() for each in drawn) == banners
    for each in drawn:
        assert_is_legible(each.figure)


def test_a_set_up_has_one_colour_in_every_figure_whatever_is_filtered_out(sweep):
    def colours(ax):
        named = [line for line in ax.lines if line.get_label() != "Gaussian"]
        return [line.get_color() for line in named if line.get_linestyle() == "-"]

    mountain = "mountain_height_hpa == 250 and sigma == 5"
    flat, high = colours(figures.spectra(sweep.spectra("u_level_norm"), ax=new_axes()))
    assert flat != high
    for draw, table in (
        (figures.spectra, sweep.spectra("T_level_norm")),
        (figures.densities, sweep.densities("T_level_norm")),
        (figures.convergence, sweep.convergence("rms_u")),
        (figures.convergence, sweep.strong_convergence("u_norm")),
    ):
        assert colours(draw(table.query(mountain), ax=new_axes())) == [high]


def test_a_section_in_height_frames_the_mountain_and_labels_its_isentropes(run):
    ax = figures.cross_section(run, "w", vertical="height", framed=True, ax=new_axes())
    corners, (west, east), (_, top) = (
        ax.collections[0].get_coordinates(),
        ax.get_xlim(),
        ax.get_ylim(),
    )
    assert ax.collections[0].colorbar.ax.get_ylabel() == "upward wind w (m/s)"
    assert corners[-1, :, 1].max() == pytest.approx(float(run.terrain.max()) / 1e3, rel=0.02)
    assert 3 < top <= np.interp(run.sponge_base_hpa, run.p[:, 0], run.z_upstream[:, 0]) / 1e3
    assert (west + east) / 2 == pytest.approx(run.length_m / 2e3)
    assert 4 < (east - west) / (run.mountain_width_m / 1e3) < 10
    end = with_derived(run.isel(time=-1)).sel(
        x=1e3 * (west + 0.06 * (east - west)), method="nearest"
    )
    labels = [text for text in ax.texts if text.get_text().endswith(" K")]
    assert len(labels) > 3
    for label in labels:
        theta = np.interp(1e3 * label.get_position()[1], end.z_upstream[::-1], end.theta[::-1])
        assert theta == pytest.approx(float(label.get_text()[:-2]), abs=0.01)
    with pytest.raises(AnalysisError, match="choose from pressure, height"):
        figures.cross_section(run, vertical="z")


def test_times_are_in_hours(run):
    ax = figures.norms(run, "drag", ax=new_axes())
    assert (ax.get_xlabel(), ax.lines[0].get_xdata()[-1]) == ("time (h)", 3)
    assert figures.hovmoller(run, ax=new_axes()).get_ylim()[1] == pytest.approx(3, rel=0.01)
    assert figures.cross_section(run, time=5400, ax=new_axes()).get_title() == "at 1.5 h"


def test_convergence_is_drawn_beside_the_slope_of_its_scheme(sweep):
    reference = figures.convergence(sweep.convergence("rms_u"), ax=new_axes()).lines[-1]
    ((dx, dy),) = np.diff(np.log(reference.get_xydata()), axis=0)
    assert (reference.get_label(), dy / dx) == ("slope of order 1", pytest.approx(1))


def test_the_background_of_red_noise_is_its_spectrum_and_is_drawn(tmp_path):
    table = trials_of(tmp_path, [red_runs(np.random.default_rng(0), 8, 2000, 0.8)]).spectra("w_lee")
    exact = 2 * DT * (1 - 0.8**2) / (1.64 - 1.6 * np.cos(2 * np.pi * table.frequency_hz * DT))
    assert table.background.to_numpy() == pytest.approx(exact.to_numpy(), rel=0.15)
    assert list(figures.spectra(table, ax=new_axes()).lines[1].get_ydata()) == list(
        table.background
    )


def test_theta_e_agrees_with_metpy_and_is_theta_in_dry_air(run):
    end = with_derived(run.isel(time=-1))
    is_moist = (end.q > 1e-4).values
    p, kelvin, q = (end[name].values[is_moist] for name in ("p", "T", "q"))
    p, kelvin = p * units.hPa, kelvin * units.K
    dew_point = calc.dewpoint(calc.vapor_pressure(p, q / (1 - q) * units("kg/kg")))
    expected = calc.equivalent_potential_temperature(p, kelvin, dew_point).m_as("K")
    assert end.theta_e.values[is_moist] == pytest.approx(expected, abs=0.2)
    assert (end.theta_e - end.theta).max() > 10
    dry = with_derived(run.isel(time=-1).assign(q=0 * end.q))
    assert dry.theta_e.values == pytest.approx(dry.theta.values)


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("rain_rate.max", "maximum total rain rate (kg/(m s))"),
        ("rain_rate_a.skewness", "skewness of the rain rate at probe “a”"),
        ("w_peak_ms", "w peak (m/s)"),  # a user's column, and no probe's series
    ],
)
def test_a_name_becomes_words_and_a_unit(name, label):
    assert Vocabulary({"rain_rate": "kg m-1 s-1"}, ["rain_rate_a"]).label(name) == label


def test_a_map_has_the_mean_over_seeds_in_each_cell(folder):
    runs = open_sweep(folder).runs.query("nx == 36")
    ax = figures.parameter_map(
        runs, "rms_u", "sigma", "mountain_height_hpa", ax=Figure().subplots()
    )
    means = runs.groupby(["mountain_height_hpa", "sigma"]).rms_u.mean()
    assert list(ax.collections[0].get_array().ravel()) == pytest.approx(list(means))
    assert [each.get_text() for each in ax.get_xticklabels()] == ["0", "5"]


def test_spectra_mark_n_and_f_and_return_levels_are_drawn_without_type_3_fonts(tmp_path):
    given = {"n_per_s": 0.01, "coriolis_per_s": -1e-3}
    sweep = invented_sweep(tmp_path, [(given, red_runs(np.random.default_rng(0), 1, 8000, 0.5)[0])])
    ax = figures.spectra(sweep.spectra("w_lee"), ax=Figure().subplots())
    marks = {each.get_text().strip(): 2 * np.pi * each.xy[0] for each in ax.texts}
    assert marks == pytest.approx({"N": 0.01, "f": 1e-3})
    table = sweep.extremes("w_lee", [3600, 36_000])
    ax = figures.return_levels(table, ax=Figure().subplots())
    assert ax.lines[0].get_xydata().tolist() == [[1, table.level[0]], [10, table.level[1]]]
    ax.figure.savefig(tmp_path / "levels.pdf")
    content = (tmp_path / "levels.pdf").read_bytes()
    assert (b"/Type3" in content, b"/FontFile2" in content) == (False, True)
