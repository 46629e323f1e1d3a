"""The demo's findings rest on its physics, and not on its seeds."""

import re

import numpy as np
import pytest

from primeq_analysis import open_sweep
from primeq_analysis.report.opening import Opening
from primeq_hpc import run_sweep
from tests.support import ROOT, primeq

pytestmark = pytest.mark.validation

JOB = ROOT / "jobs/quickstart.yaml"


def test_other_seeds_give_findings_of_the_same_kind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = ("seed=[500, 501, 502, 503]", "sigma=0.006", "mountain_height_m=400")
    primeq("run", JOB, "-n", 2, *(f"--set={each}" for each in settings))
    opening = Opening(open_sweep("results/quickstart"))
    assert not opening.cautions + opening.warnings
    convergence, peaks, shape, *_ = (finding.text for finding in opening.findings)
    order = float(re.search(r"whole field of u converges at order (\S+)", convergence)[1])
    quoted = float(re.search(r"whole field: (\S+)", (ROOT / "README.md").read_text())[1])
    assert order == pytest.approx(quoted, abs=0.1)
    assert re.match("The wind u .* has a peak .* inertial period", peaks)
    assert re.search("is not Gaussian.*cannot be told from a Gaussian", shape)
    for page in ("README.md", "docs/analysis.md"):
        for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
            exec(example, {})


def test_the_readme_shows_the_demos_job():
    assert JOB.read_text().partition("\n")[2] in (ROOT / "README.md").read_text()


def test_the_peak_follows_the_coriolis_parameter(tmp_path):
    latitudes = np.array([40, 55, 80])
    settings = ("sigma=0.006", "mountain_height_m=0", "refinement=0.5")
    given = (f"--set={each}" for each in (*settings, f"latitude_deg={latitudes.tolist()}"))
    primeq("run", JOB, "--out", tmp_path, *given)
    peaks = open_sweep(tmp_path).spectral_peaks("u_lee").drop_duplicates("latitude_deg")
    inertial = 86_164 / 2 / np.sin(np.radians(latitudes))
    print(peaks.period_s / 3600, inertial / 3600)
    assert peaks.significant.all()
    assert ((peaks.period_low_s < inertial) & (inertial < peaks.period_high_s)).all()
    assert peaks.period_s.is_monotonic_decreasing


@pytest.mark.exhaustive
def test_the_default_ridge_with_weak_gusts_is_of_second_order(tmp_path):
    fixed = {"case": "ridge", "sigma": 0.01, "mountain_height_m": 500}
    axes = {"refinement": [0.75, 1.125, 1.69], "seed": {"count": 2}}
    sweep = run_sweep({"parameters": fixed, "sweep": axes}, out=tmp_path)
    assert not sweep.runs.cautions.any()
    assert sweep.strong_convergence("u").order.iloc[-1] >= 1.7
