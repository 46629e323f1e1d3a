"""`Sweep.ensemble` and `Sweep.eofs`, against xarray and a full SVD."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr

from primeq_analysis import AnalysisError, figures, open_sweep, with_derived
from primeq_analysis.estimators.streaming import leading_eofs, mean_and_spread
from tests.processes.test_smooth_noise import FLOW
from tests.support import job_text, launch_here

pytestmark = pytest.mark.xdist_group("over-seeds")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("over-seeds")
    given = FLOW | {"moisture": True, "fields_every_s": 300, "stepping": "split"}
    (folder / "job.yaml").write_text(job_text(given, sigma=[0, 0.1], seed={"count": 6}))
    launch_here(folder / "job.yaml", folder)
    return folder


@pytest.fixture
def noisy(folder):
    sweep = open_sweep(folder, spinup_s=900)
    sweep.runs = sweep.runs.query("sigma > 0")
    return sweep


def members(sweep):
    return xr.concat([with_derived(sweep.dataset(run).load()) for run in sweep.runs.run_id], "seed")


def test_the_mean_and_the_spread_are_those_of_all_the_runs_in_memory(folder, noisy):
    names = {"T": "T", "w": "w", "rain": "rain", "drag": "drag_series", "u_level": "u_level"}
    mean, spread = open_sweep(folder).ensemble(list(names))
    everything = members(noisy)
    for name, stored in names.items():
        values = everything[stored].values
        assert mean[name].sel(sigma=0.1).values == pytest.approx(values.mean(axis=0))
        assert spread[name].sel(sigma=0.1).values == pytest.approx(values.std(axis=0, ddof=1))
        assert not spread[name].sel(sigma=0).any()
    assert noisy.ensemble("T").mean["T"].dims == ("time", "lev", "x")


def test_eofs_are_those_of_a_full_svd_weighted_by_mass(noisy):
    found, everything = noisy.eofs("u", count=5), members(noisy).sel(time=slice(900, None))
    samples, area = everything.u.values.reshape(48, -1), found.cell_area.values.ravel()
    left, singular, _ = np.linalg.svd((samples - samples.mean(axis=0)) * np.sqrt(area), False)
    assert found.variance_share.values == pytest.approx(singular[:5] ** 2 / sum(singular**2))
    regressions = left[:, :5].T @ samples / np.sqrt(47)
    assert abs(found.u.values.reshape(5, -1)) == pytest.approx(abs(regressions), abs=1e-4)


@pytest.mark.slow
def test_the_figures_accept_them(folder, noisy, tmp_path):
    mean, spread = noisy.ensemble(["u", "w", "rain", "drag", "T_level"])
    for each in (mean, spread):
        title = f"{each.statistic} over 6 seeds at 0.833 h"
        assert figures.cross_section(each, "w").get_title() == title
        assert figures.profile(each, "u").lines
        assert figures.rain(each).lines[0].get_ydata() == pytest.approx(each.rain[-1].values)
        assert figures.norms(each, "drag").lines
        assert figures.hovmoller(each).collections
    assert figures.cross_section(noisy.eofs("w").sel(mode=2), "w").get_title()[:11] == "EOF 2, with"
    assert figures.rain(noisy.eofs("rain").sel(mode=1)).lines
    with pytest.raises(AnalysisError, match="unknown field 'theta'"):
        figures.cross_section(spread, "theta")
    with pytest.raises(AnalysisError, match=r"\.sel\(sigma=0.0\)"):
        figures.cross_section(open_sweep(folder).ensemble("u").mean, "u")


@pytest.mark.parametrize(
    ("ask", "said"),
    [
        (lambda sweep: sweep.ensemble("omeg"), "did you mean 'omega'"),
        (lambda sweep: sweep.ensemble("rms_u"), "sweep.multilevel gives its mean"),
        (lambda sweep: sweep.eofs("drag"), "varies in time and space"),
        (lambda sweep: sweep.eofs("u", count=0), "count must be"),
    ],
)
def test_refusals(noisy, ask, said):
    with pytest.raises(AnalysisError, match=said):
        ask(noisy)


def test_memory_does_not_grow_with_the_number_of_runs():
    shapes = np.linalg.qr(np.random.default_rng(0).normal(size=(2000, 2)))[0].T

    def blocks():
        random = np.random.default_rng(1)
        for _ in range(400):  # 64 MB in all
            yield (
                300
                + random.normal(size=(10, 2)) * [30, 15] @ shapes
                + random.normal(size=(10, 2000))
            )

    tracemalloc.start()
    found, (_, spread) = leading_eofs(blocks, np.ones(2000), 3), mean_and_spread(blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6
    assert found.shares[:2] == pytest.approx(np.array([901, 226]) / 3125, rel=0.07)
    assert abs(np.diag(found.patterns @ shapes.T)) == pytest.approx([30, 15], rel=0.05)
    assert np.mean(spread**2) == pytest.approx(3125 / 2000, rel=0.02)
