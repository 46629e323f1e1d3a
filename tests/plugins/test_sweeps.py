"""A plugin in a job: swept, stored, edited, and read back without being run."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from primeq_analysis import open_sweep
from primeq_hpc import InputError, run_sweep, simulate
from primeq_hpc.jobfile.job import Job
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.executor import RunExecutor
from tests.plugins.support import FLOW, GUSTS, of_the_manual, plugin_in
from tests.support import contents, launch_here, numbers, pause, primeq

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("plugins")]

SMALL = FLOW | {"stepping": "split", "series_every_s": 20, "t_end_s": 4000, "memory_s": 60}
PLUGINS = ["gusts.py", "sun.py"]
JOB = {"plugins": PLUGINS, "parameters": SMALL, "sweep": {"gain": [0, 0.02], "seed": [0, 1, 2]}}
# It leaves a mark whenever it is run.
TRACED = "\nimport os\nopen(os.environ.get('MARK', os.devnull), 'w').close()\n"


def job_in(folder, **sections):
    gusts, _ = of_the_manual(folder)
    gusts.write_text(GUSTS + TRACED)
    (path := folder / "job.yaml").write_text(json.dumps(JOB | sections))
    return path


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    job = job_in(tmp_path_factory.mktemp("plugins"))
    assert "on 2 ranks" in primeq("run", job, "--out", job.parent / "out", "-n", 2).stdout
    return job.parent / "out"


def test_its_parameters_fields_and_series_are_stored_with_their_units(swept):
    sweep = open_sweep(swept)
    assert set(sweep.swept) == {"gain", "seed"}
    assert set(sweep.runs.plugins) == {"gusts.py sun.py"}
    run = sweep.dataset(sweep.runs.query("gain > 0 and seed == 2").run_id.item())
    assert (run.heated.units, run.gust.units, run.heating_k_per_h) == ("K", "m s-1", 1)
    plugins = [swept.parent / name for name in PLUGINS]
    alone = simulate(**SMALL, plugins=plugins, gain=0.02, seed=2)
    xr.testing.assert_equal(run, alone)
    assert run.run_id == alone.run_id


def test_the_analysis_takes_only_its_noisy_runs_as_an_ensemble(swept):
    moments = open_sweep(swept, spinup_s=0).moments().query("series == 'gust'").set_index("gain")
    assert moments.runs[0.02] == 3
    assert not moments.runs[0] > 1
    assert open_sweep(swept).runs.groupby("gain").rms_u.nunique().tolist() == [1, 3]


def test_a_stopped_sweep_resumes_bit_for_bit(swept, tmp_path):
    job = swept / "inputs/job.yaml"
    executor = RunExecutor(SweepFolder(tmp_path), 1e9, "none", pytest.fail)
    for run in Job(job).plan().runs:
        pause(executor, run, 0.6)
    launch_here(job, tmp_path)
    assert not (tmp_path / "set-aside").exists()
    assert numbers(tmp_path) == numbers(swept)


def test_an_edit_makes_new_runs_and_a_move_does_not(swept, tmp_path, capsys):
    out, job = shutil.copytree(swept, tmp_path / "out"), job_in(tmp_path)
    (gusts := tmp_path / "gusts.py").write_bytes(gusts.read_bytes().replace(b"\n", b"\r\n"))
    launch_here(job, out, "seed=0")
    assert "2 runs, 0 to compute" in capsys.readouterr().out
    gusts.write_text(GUSTS.replace("/ 2000", "/ 1000"))
    launch_here(job, out, "seed=0")
    assert "2 runs, 2 to compute" in capsys.readouterr().out
    sweep = open_sweep(out)
    assert "plugins" in sweep.swept
    assert sweep.runs.query("gain > 0 and seed == 0").rms_u.nunique() == 2
    kept = {path.read_text() for path in out.glob("inputs/*/gusts.py")}
    assert kept == {GUSTS + TRACED, gusts.read_text()}


def test_reading_a_folder_never_runs_it_and_an_archive_reruns_it(swept, tmp_path, monkeypatch):
    out = shutil.copytree(swept, tmp_path / "out")
    monkeypatch.setenv("MARK", str(mark := tmp_path / "mark"))
    for command in (["merge", "--fields"], ["status"], ["analyze"], ["report"]):
        primeq(command[0], out, *command[1:])
    primeq("archive", out, "--out", tmp_path / "study.zip")
    assert "gust" in (out / "report.html").read_text()
    shutil.rmtree(out / "runs")
    assert open_sweep(out).to_xarray("heated").heated.max() > 0
    assert not mark.exists()
    shutil.unpack_archive(tmp_path / "study.zip", tmp_path / "unpacked")
    (job,) = tmp_path.glob("unpacked/**/inputs/job.yaml")
    primeq("run", job, "--out", tmp_path / "again")
    assert mark.exists()
    assert numbers(tmp_path / "again") == numbers(swept)


def test_a_run_is_continued_and_branched(swept, tmp_path, capsys):
    out, job = shutil.copytree(swept, tmp_path / "out"), swept / "inputs/job.yaml"
    for folder in (out, tmp_path / "unbroken"):
        launch_here(job, folder, "seed=1", "gain=0.02", "t_end_s=5000")
    assert "1 run will continue" in capsys.readouterr().out
    (path,) = tmp_path.glob("unbroken/runs/*")
    assert contents(path) == contents(out / "runs" / path.name)
    branch = simulate(**SMALL, plugins=[swept.parent / name for name in PLUGINS], start_from=path)
    assert np.array_equal(branch.heated[0], open_sweep(out).dataset(path.stem).heated[-1])


@pytest.mark.parametrize(
    ("sections", "settings", "gains"),
    [
        ({"sweep": {"gain": {"from": 0, "to": 0.2, "count": 3}}}, [], [0, 0.1, 0.2]),
        ({"sweep": {"zip": {"gain": [1, 2], "day_s": [3, 4]}}}, [], [1, 2]),
        ({"sweep": {"sobol": {"count": 2, "gain": {"from": 1, "to": 3}}}}, [], [1, 2]),
        ({"sweep": {"table": "points.csv"}}, [], [0.5, 1.5]),
        ({"sweep": {"gain": [0, 1, 2]}, "exclude": [{"gain": 1}]}, [], [0, 2]),
        ({"sweep": {"gain": [0, 1]}}, ["gain=[3, 4]"], [3, 4]),
    ],
)
def test_its_parameters_are_swept_in_every_way(tmp_path, sections, settings, gains):
    (tmp_path / "points.csv").write_text("Gain;nx\n0,5;10\n1,5;12\n")
    fixed = {"parameters": {"scheme": "conservative"}}
    runs = Job(job_in(tmp_path, **fixed | sections), settings).plan().runs
    assert [run.parameters.gain for run in runs] == gains


def test_run_sweep_takes_it_with_a_table_and_a_target(tmp_path):
    seeds = {"until": {"quantity": "gust.mean", "margin": "50%"}, "at_most": 40}
    table = pd.DataFrame({"gain": [0.01], "day_s": [9000]}).set_index("gain")
    job = JOB | {"plugins": of_the_manual(tmp_path), "sweep": {"table": table, "seed": seeds}}
    sweep = run_sweep(job, out=tmp_path / "out")
    assert (set(sweep.runs.gain), sweep.targets().outcome.item()) == ({0.01}, "met")


def test_no_column_of_a_table_can_be_the_name_of_a_parameter(swept, tmp_path):
    out = shutil.copytree(swept, tmp_path / "out")
    for setting in ("nx=30", "nx=45", "mountain_height_hpa=0"):
        launch_here(out / "inputs/job.yaml", out, "seed=[0, 1]", "gain=0.02", setting)
    sweep = open_sweep(out, spinup_s=0)
    tables = [
        *(sweep.runs, sweep.convergence(), sweep.targets(), sweep.error_budget()),
        *(sweep.compare("gain", "rms_u"), sweep.multilevel("rms_u"), sweep.patterns()),
        *(sweep.extremes("gust", [100]), sweep.flat_against_mountain(), sweep.left_out()),
        *(sweep.moments(), sweep.strong_convergence("gust"), sweep.spectral_peaks()),
        *(sweep.non_gaussianity(), sweep.spectra(), sweep.densities(), sweep.cycle("gust", 60)),
    ]
    own = {"gain", "memory_s", "heating_k_per_h", "day_s", "rms_heated", "heated_residual"}
    accepted = []
    for name in {name for table in tables for name in table} - own:
        path = plugin_in(tmp_path, f"{name} = parameter(1.0, '', 'a')\ndye = field('', 'b')")
        try:
            simulate(plugins=[path], nx=0)
        except InputError as error:
            accepted += [] if "the name of the parameter" in str(error) else [name]
    assert " ".join(sorted(accepted)) == ""
