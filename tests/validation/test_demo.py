"""The demo's findings rest on its physics, and not on its seeds."""

import re

import numpy as np
import pytest

from primeq_analysis import open_sweep
from primeq_analysis.report.opening import opening_of
from tests.support import ROOT, primeq

pytestmark = pytest.mark.validation

ORDER = 1.57  # that of seeds 0 to 3, which the manual quotes
JOB = ROOT / "jobs/quickstart.yaml"


@pytest.mark.parametrize(
    "first", [500, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in (600, 700))]
)
def test_other_seeds_give_findings_of_the_same_kind(tmp_path, monkeypatch, first):
    monkeypatch.chdir(tmp_path)
    primeq("run", JOB, "-n", 2, "--set", f"seed={list(range(first, first + 4))}")
    opening = opening_of(open_sweep("results/quickstart"))
    assert not opening.cautions + opening.warnings
    convergence, peaks, shape, mountain, _ = (finding.text for finding in opening.findings)
    assert float(re.search(r"converges at order (\S+)", convergence)[1]) == pytest.approx(
        ORDER, abs=0.2
    )
    assert re.match("The wind u .* has a peak .* inertial period", peaks)
    assert re.search("is not Gaussian.*cannot be told from a Gaussian", shape)
    assert mountain.startswith("The mountain raises the mean total rain rate")
    for page in ("README.md", "docs/figures.md"):
        for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
            exec(example, {})


def test_the_peak_follows_the_coriolis_parameter(tmp_path):
    settings = ("sigma=0.012", "mountain_height_m=0", "nx=48", "nlev=32")
    rotations = [1.0e-4, 1.26e-4, 1.45e-4]
    given = (f"--set={each}" for each in (*settings, f"coriolis_per_s={rotations}"))
    primeq("run", JOB, "--out", tmp_path, *given)
    peaks = open_sweep(tmp_path).spectral_peaks("u_slope").drop_duplicates("coriolis_per_s")
    assert peaks.significant.all()
    assert list(peaks.period_s) == pytest.approx(2 * np.pi / np.array(rotations), rel=0.15)
    assert peaks.period_s.is_monotonic_decreasing
