"""A statistic of a series serves wherever a column does, in a sweep of the model's own."""

import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from primeq_analysis import AnalysisError, figures, open_sweep
from primeq_analysis.report import page, sections
from tests.support import ROOT, primeq

JOB = """
parameters:
  {case: ridge, nlev: 16, length_m: 120000, top_hpa: 60, mountain_height_m: 400, t_end_s: 20000,
   series_every_s: 40, noise_radius_m: 2000, noise_west_m: 15000, noise_east_m: 45000,
   stepping: split, roughness_m: 0, coriolis_per_s: 0, sponge_base_hpa: 193,
   noise_top_m: 4000, store: series, probes: {lee: {x_m: 15000, height_m: 1500}}}
sweep: {sigma: [0.1, 0.4], nx: [16, 24, 36], seed: {count: 3}}
analysis: {spinup_s: 6000}
"""

pytestmark = pytest.mark.xdist_group("quantities")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    (out := tmp_path_factory.mktemp("probed")).joinpath("job.yaml").write_text(JOB)
    primeq("run", out / "job.yaml", "--out", out)
    return out


@pytest.fixture
def sweep(out):
    return open_sweep(out, spinup_s=5000)


def test_each_statistic_is_that_of_the_series_after_the_spinup(sweep):
    late = sweep.series().query("series_time >= 5000").groupby("run_id").w_lee
    known = {"mean": np.mean, "std": np.std, "max": np.max}
    known |= {"skewness": stats.skew, "excess_kurtosis": stats.kurtosis}
    table = sweep.quantities([f"w_lee.{name}" for name in (*known, "correlation_time_s")])
    for name, measure in known.items():
        expected = late.apply(lambda values, measure=measure: measure(values.to_numpy()))
        assert list(table[f"w_lee.{name}"]) == pytest.approx(list(expected[table.run_id])), name
    assert table["w_lee.correlation_time_s"].between(20, 2000).all()
    assert table.attrs["units"]["w_lee.correlation_time_s"] == "s"


def test_it_serves_in_every_table_and_figure(sweep):
    values = sweep.to_xarray("w_lee.std")["w_lee.std"]
    assert (values.dims, values.units) == (("nx", "sigma", "seed"), "m s-1")
    means = values.mean("seed")
    assert list(sweep.convergence("w_lee.std").value) == pytest.approx(means.T.values.ravel())
    compared = sweep.compare("sigma", "w_lee.std")
    pooled = sweep.moments("w_lee").pivot(index="nx", columns="sigma", values="std")
    assert list(compared.difference) == pytest.approx(np.diff(pooled).ravel())
    assert (compared.difference > compared.margin).all()
    assert sweep.sensitivity("w_lee.std").parameter[0] == "sigma"
    finest = sweep.runs.query("nx == 36")
    ax = figures.against(finest, "w_lee.std", "sigma", ax=Figure().subplots())
    assert list(ax.lines[0].get_ydata()) == pytest.approx(means.sel(nx=36).values)
    assert " ".join(ax.get_ylabel().split()) == (
        "standard deviation of the upward wind w at probe “lee” (m/s)"
    )


def test_the_series_of_the_flow_have_spectra_and_moments_without_any_fields(sweep, out):
    assert sweep.spectra("drag").density.notna().all()
    assert sweep.to_xarray(["drag", "w_lee"]).drag.dims[-1] == "series_time"
    assert {"drag", "lee_wind", "rain_rate", "w_lee"} <= set(sweep.moments().series)
    with pytest.raises(AnalysisError, match="store: series"):
        sweep.to_xarray("u")
    run = sweep.dataset(sweep.runs.run_id[0])
    assert figures.norms(run, "drag", ax=Figure().subplots()).get_ylabel() == "drag (N/m)"
    with pytest.raises(AnalysisError, match="store: series"):
        figures.cross_section(run)
    assert "w_lee" in primeq("analyze", out, "--full").stdout.partition("Moments")[2]


@pytest.mark.slow
def test_such_a_sweep_has_a_report(out):
    primeq("report", out)
    assert (out / "figures/spectra.png").exists()


def test_seeds_that_an_earlier_job_added_keep_their_group_in_the_figures(out, tmp_path):
    out = shutil.copytree(out, tmp_path / "out")
    primeq("run", out / "job.yaml", "--out", out, "--set", "seed=[0, 1]")
    sweep = open_sweep(out)
    assert not sweep.moments("w_lee").in_job.any()
    (by_sigma,) = page._trends(page.Opening(sweep).job, sections.tables_of(sweep))
    assert [len(bars.lines[0].get_xdata()) for bars in by_sigma.figure.axes[0].containers] == [2]


@pytest.mark.parametrize("version", [1, 2])
def test_the_runs_of_a_release_say_which_series_they_lack(version):
    sweep = open_sweep(ROOT / f"tests/formats/version-{version}/sweep")
    with pytest.warns(UserWarning, match="lack the series drag, lee_wind, rain_rate"):
        sweep.series()
    for table in (sweep.moments("drag"), sweep.spectra("drag"), sweep.convergence("drag.mean")):
        assert table.note.str.contains("an earlier release recorded no drag").all()
    assert sweep.to_xarray("rms_u").rms_u.notnull().any()
