"""A process is one file: these tests add smoke.py and the manual's example to a copy of the
package, and edit only the list of processes."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from primeq_analysis import figures, open_sweep
from primeq_hpc import simulate
from tests.support import ROOT, contents, primeq

pytestmark = [pytest.mark.xdist_group("smoke"), pytest.mark.slow]

FLOW = {
    "scheme": "conservative",
    "stepping": "split",
    "nx": 40,
    "nlev": 12,
    "wind_ms": 15,
    "mountain_height_hpa": 60,
    "sponge_base_hpa": 400,
    "sigma": 1,
    "t_end_s": 6000,
    "fields_every_s": 500,
    "series_every_s": 50,
}
SOURCE = 1e-9
JOB = {"parameters": FLOW, "sweep": {"smoke_per_s": [0, SOURCE, 2 * SOURCE]}}
# Stops every run part of the way, through the same code that a signal reaches.
STOP_EARLY = """
import sys
from pathlib import Path
from primeq_hpc.jobfile.job import Job
from primeq_hpc.stop import STOP
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.executor import RunExecutor

executor = RunExecutor(SweepFolder(Path(sys.argv[2])), 1e9, "none", print)
for run in Job(Path(sys.argv[1])).plan().runs:
    STOP.causes = []
    outcome = executor.compute(run, lambda now: now.fraction < 0.6 or STOP.causes.append("a test"))
    assert outcome.status == "paused"
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("smoke")
    shutil.copytree(ROOT / "primeq_hpc", home / "primeq_hpc")
    shutil.copy(Path(__file__).with_name("smoke.py"), home / "primeq_hpc/processes")
    manual = (ROOT / "docs/development.md").read_text()
    example = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    (home / "primeq_hpc/processes/radon.py").write_text(example)
    listed = home / "primeq_hpc/processes/__init__.py"
    imports = "from .radon import Radon\nfrom .smoke import Smoke\n"
    listed.write_text(f"{listed.read_text()}{imports}PROCESSES += (Radon, Smoke)\n")
    (home / "job.yaml").write_text(json.dumps(JOB))
    return home


@pytest.fixture(scope="module")
def with_smoke(home):
    return {"PYTHONPATH": str(home), "NUMBA_CACHE_DIR": str(home / "cache")}


@pytest.fixture(scope="module")
def out(home, with_smoke):
    primeq("run", home / "job.yaml", "--out", home / "out", env=with_smoke)
    return home / "out"


def in_xarray(out, source):
    (run_id,) = open_sweep(out).runs.query("smoke_per_s == @source").run_id
    return xr.load_dataset(out / f"runs/{run_id}.h5", engine="h5netcdf")


def test_the_tracer_is_stored_and_carried_downwind(out):
    run = in_xarray(out, SOURCE)
    assert (run.smoke.dims, run.smoke.units) == (("time", "lev", "x"), "kg kg-1")
    assert (run.soot.long_name, run.smoke_norm.dims) == ("settled smoke", ("series_time",))
    assert run.smoke.min() == 0
    column = (run.smoke * run.cell_area).sum("lev").sel(time=1000)
    # A steady source's plume has its centre half way to where the wind has taken its front.
    travelled = float((column * run.x).sum() / column.sum()) - 0.25 * run.length_m
    assert travelled == pytest.approx(15 * 1000 / 2, rel=0.25)


def test_it_is_conserved(out):
    run = in_xarray(out, SOURCE)
    burning = abs(run.x / run.length_m - 0.25) < 0.05
    emitted = 1000 * SOURCE * run.cell_area[-1, burning].sum() * 100 / 9.81
    early = run.sel(time=1000)  # before any has left
    aloft = (early.smoke * run.cell_area).sum() * 100 / 9.81
    settled = early.soot.mean() * run.length_m
    assert settled > 0.05 * emitted
    assert float(aloft + settled) == pytest.approx(float(emitted), rel=1e-6)
    assert run.smoke[-1, :, -1].max() > 0.01 * run.smoke.max()  # and by the end some has
    assert max(run.smoke_residual, run.water_residual) < 1e-10


def test_it_changes_nothing_else_and_when_off_leaves_no_trace(out):
    plain, off, on = simulate(**FLOW), in_xarray(out, 0), in_xarray(out, SOURCE)
    assert off.run_id == plain.run_id
    xr.testing.assert_equal(off, plain)
    xr.testing.assert_equal(on[list(plain)], plain)
    assert not {"airborne", "rms_smoke", "smoke_residual"} & set(off.attrs)


def test_a_restart_is_bit_identical(home, with_smoke, out):
    command = [sys.executable, "-P", "-c", STOP_EARLY, home / "job.yaml", home / "broken"]
    subprocess.run(command, env=with_smoke, check=True)
    primeq("run", home / "job.yaml", "--out", home / "broken", env=with_smoke)
    assert not (home / "broken/set-aside").exists()
    for whole in out.glob("runs/*.h5"):
        assert contents(home / "broken/runs" / whole.name) == contents(whole)


def test_its_scalar_and_series_reach_the_tables_and_figures_with_their_units(out):
    sweep = open_sweep(out)
    assert sweep.swept == ["smoke_per_s"]
    assert sweep.runs.airborne[2] == pytest.approx(2 * sweep.runs.airborne[1])
    ax = figures.against(sweep.runs, "airborne", "smoke_per_s", ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("smoke (1/s)", "airborne (kg/m)")
    assert list(sweep.non_gaussianity("smoke_norm").note[:1]) == ["1 left out: not stored"]


def test_a_version_without_the_process_merges_and_reports_its_files(out, tmp_path):
    shutil.copytree(out / "runs", tmp_path / "runs")
    primeq("merge", tmp_path, "--fields")
    shutil.rmtree(tmp_path / "runs")
    alone, run = open_sweep(tmp_path), in_xarray(out, SOURCE)
    xr.testing.assert_equal(alone.dataset(run.run_id), run)
    assert np.array_equal(alone.series(run.run_id).smoke_norm, run.smoke_norm)
    primeq("report", tmp_path)
    assert '<th title="smoke aloft">airborne</th>' in (tmp_path / "report.html").read_text()
    assert (tmp_path / "figures/against-smoke_per_s.png").exists()


def test_runs_from_before_the_process_had_its_default(home, with_smoke, out, job_file, tmp_path):
    primeq("run", job_file(json.dumps({"parameters": FLOW | {"seed": 1}})), "--out", tmp_path)
    shutil.copytree(out / "runs", tmp_path / "runs", dirs_exist_ok=True)
    unmerged = open_sweep(tmp_path).runs
    primeq("merge", tmp_path, env=with_smoke)
    for runs in (unmerged, open_sweep(tmp_path).runs):
        assert list(runs.query("seed == 1").soot_time_s) == [3000]
        assert list(runs.smoke_per_s) == [0, SOURCE, 2 * SOURCE, 0]


def test_the_example_in_the_manual_works_beside_it(home, with_smoke, out, tmp_path):
    both = ("--set", f"smoke_per_s={SOURCE}", "--set", "radon_per_s=1e-12")
    primeq("run", home / "job.yaml", "--out", tmp_path, *both, env=with_smoke)
    run = in_xarray(tmp_path, SOURCE)
    assert min(run.rms_radon, run.radon_norm[-1]) > 0
    assert run.radon_residual < 1e-10
    xr.testing.assert_equal(run.smoke, in_xarray(out, SOURCE).smoke)


def test_its_parameter_is_checked_like_any_other(home, with_smoke):
    for setting, message in [
        ("smoke_per_s=2", "smoke_per_s must be less than or equal to 1"),
        ("scheme=paper", "scheme paper cannot honour smoke_per_s"),
    ]:
        settings = ("--set", "sponge_base_hpa=null", "--set", "stepping=null", "--set", setting)
        assert (
            message in primeq("plan", home / "job.yaml", *settings, env=with_smoke, status=2).stderr
        )
