"""The user's own data files and modules that a plugin reads."""

import json
import shutil
import sys

import h5py
import pytest

from primeq_analysis import open_sweep
from primeq_hpc import InputError, simulate
from primeq_hpc.errors import StorageError
from primeq_hpc.jobfile.job import Job
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.executor import RunExecutor
from tests.plugins.support import AT_REST
from tests.support import launch_here, numbers, primeq

SHORT = AT_REST | {"nx": 8, "nlev": 6, "t_end_s": 200, "series_every_s": 50}
CODE = """import importlib, runpy, sys
from pathlib import Path
import h5py
import numpy as np
from primeq_hpc.plugin import Plugin
{top}
class Reads(Plugin):
    def tendencies(self, air):
        {first}
        return {{"T": {rate}}}
"""
TEXT = "float(Path('heating.txt').read_text())"
# The file that holds the heating; the top of the plugin; a line of its method; and the rate.
WAYS = {
    "listed": ("heating.txt", "INPUTS = ['heating.txt']", "", TEXT),
    "on loading": ("heating.txt", "R = np.loadtxt(Path(__file__).parent / 'heating.txt')", "", "R"),
    "a folder": ("data/h.txt", "INPUTS = 'data'", "", "np.loadtxt('data/h.txt')"),
    "above": ("../data/h.txt", "INPUTS = ['../data/h.txt']", "", "np.loadtxt('../data/h.txt')"),
    "HDF5": ("heating.h5", "", "", "h5py.File('heating.h5', locking=False)['rate'][()]"),
    "import": ("helper.py", "import helper", "", "helper.RATE"),
    "late import": ("helper.py", "", "from helper import RATE", "RATE"),
    "package": ("mine/helper.py", "from mine import helper", "", "helper.RATE"),
    "subfolder": (
        "lib/helper.py",
        "sys.path.append(str(Path(__file__).parent / 'lib')); import helper",
        "",
        "helper.RATE",
    ),
    "runpy": ("helper.py", "R = runpy.run_path('helper.py')['RATE']", "", "R"),
    "late runpy": (
        "helper.py",
        "INPUTS = ['helper.py']",
        "",
        "runpy.run_path('helper.py')['RATE']",
    ),
}


def set_heating(path, rate):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["rate"] = rate
    else:
        path.write_text(f"RATE = {rate}" if path.suffix == ".py" else str(rate))


def study(folder, name, top="", first="", rate="0.0", heating=0.001):
    """The job, beside its plugin."""
    folder.mkdir(parents=True)
    (folder / "reads.py").write_text(CODE.format(top=top, first=first, rate=rate))
    set_heating(folder / name, heating)
    (folder / "job.yaml").write_text(json.dumps({"plugins": ["reads.py"], "parameters": SHORT}))
    return folder / "job.yaml"


def warming(out):
    (run_id,) = (sweep := open_sweep(out)).runs.query("in_job").run_id
    return float(sweep.dataset(run_id)["T"].diff("time").isel(x=4).mean())


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_makes_a_new_run_and_the_folder_can_repeat_it(way, tmp_path):
    job, out = study(tmp_path / "home/study", *WAYS[way]), tmp_path / "out"
    for rate in (0.001, 0.002):  # within a second, and at the same size
        set_heating(job.parent / WAYS[way][0], rate)
        launch_here(job, out)
        assert warming(out) == pytest.approx(200 * rate, rel=0.02)
    shutil.rmtree(tmp_path / "home")
    launch_here(out / "inputs/job.yaml", tmp_path / "again")
    ((name, again),) = [
        each for each in numbers(tmp_path / "again").items() if "results" not in each[0]
    ]
    assert again == numbers(out)[name]


def test_an_archive_with_a_data_file_and_a_helper_reruns_elsewhere_on_two_ranks(tmp_path):
    top = "import helper\nINPUTS = ['heating.txt']"
    job = study(tmp_path / "home", "heating.txt", top, rate=f"helper.RATE * {TEXT}")
    set_heating(tmp_path / "home/helper.py", 3.0)
    launch_here(
        job, tmp_path / "home/out", "sigma=0.1", "noise=smooth", "noise_radius_m=2e5", "seed=[0, 1]"
    )
    said = primeq("archive", tmp_path / "home/out", "--out", tmp_path / "study.zip")
    assert said.stderr == ""
    assert all(f"/{name}\n" in said.stdout for name in ("reads.py", "helper.py", "heating.txt"))
    before = numbers(tmp_path / "home/out")
    shutil.rmtree(tmp_path / "home")
    shutil.unpack_archive(tmp_path / "study.zip", tmp_path / "elsewhere")
    there = tmp_path / "elsewhere/out"
    primeq("run", "inputs/job.yaml", "--out", "../rerun", "-n", 2, cwd=there)
    assert numbers(there.parent / "rerun") == before


def test_a_module_from_pythons_path_travels_and_the_scripts_own_copy_is_left_alone(
    tmp_path, monkeypatch
):
    job = study(tmp_path / "study", "../library/helper.py", "import helper", rate="helper.RATE")
    monkeypatch.syspath_prepend(tmp_path / "library")
    imported = __import__("helper")
    set_heating(tmp_path / "library/helper.py", 0.004)
    launch_here(job, tmp_path / "out")
    assert sys.modules.pop("helper") is imported
    shutil.rmtree(tmp_path / "library")
    launch_here(tmp_path / "out/inputs/job.yaml", tmp_path / "again")
    assert warming(tmp_path / "again") == pytest.approx(0.8, rel=0.02)


@pytest.mark.parametrize(
    ("name", "top", "first", "rate", "said"),
    [
        ("heating.txt", "", "", TEXT, r'reads.py:10: .* INPUTS = \["heating.txt"\]'),
        (
            "heating.txt",
            "",
            f"with __import__('contextlib').suppress(Exception): {TEXT}",
            "0",
            "INPUTS =",
        ),
        ("helper.py", "", "", "runpy.run_path('helper.py')['RATE']", 'INPUTS = ."helper.py'),
        ("helper.py", "", "", "importlib.import_module('helper').RATE", "import.* at the top"),
        ("reads.h5", "", "", "h5py.File(Path(__file__).with_suffix('.h5'))", "INPUTS = "),
        ("../h.txt", "R = np.loadtxt('../h.txt')", "", "R", 'INPUTS = ."../h.txt'),
        ("h.txt", "R = np.loadtxt('FOLDER/h.txt')", "", "R", "by an absolute path"),
        ("h.txt", "INPUTS = ['heat.txt']", "", "0", "INPUTS lists heat.txt, but there is no"),
        ("h.txt", "INPUTS = [3]", "", "0", "INPUTS must be a list of paths"),
    ],
)
def test_a_file_that_cannot_be_tracked_is_refused_with_the_remedy(
    name, top, first, rate, said, tmp_path, monkeypatch
):
    folder = tmp_path.resolve() / "study"
    study(folder, name, top.replace("FOLDER", str(folder)), first, rate)
    monkeypatch.chdir(folder)
    with pytest.raises(InputError, match=said):
        simulate(**SHORT, plugins=["reads.py"])


def test_a_file_past_the_limit_is_refused_before_it_is_read(tmp_path):
    study(tmp_path / "study", "huge.bin", "INPUTS = ['huge.bin']")
    with (tmp_path / "study/huge.bin").open("wb") as file:
        file.truncate(10**11)
    with pytest.raises(InputError, match="more than the limit of 1,000 files and 500 MB"):
        simulate(**SHORT, plugins=[tmp_path / "study/reads.py"])


def test_an_edit_during_a_run_stops_it_and_stores_nothing(tmp_path):
    job = study(tmp_path / "study", *WAYS["listed"])
    (run,) = Job(job).plan().runs

    def edit_half_way(now):
        if now.fraction > 0.4:
            set_heating(job.parent / "heating.txt", 0.01)

    executor = RunExecutor(folder := SweepFolder(tmp_path / "out"), 1e9, "none", pytest.fail)
    with pytest.raises(StorageError, match=r"heating\.txt, which a plugin reads, has changed"):
        executor.compute(run, edit_half_way)
    assert folder.ended() == {}


def test_libraries_and_files_that_it_writes_are_no_part_of_the_id(tmp_path, monkeypatch):
    top = "import numba, colorsys\nhalf = numba.njit(lambda x: x / 2)"
    job = study(
        tmp_path / "study", "notes.txt", top, "print(1, file=open('log', 'a'))", "half(0.0)"
    )
    monkeypatch.chdir(job.parent)
    launch_here(job, "out")
    assert (job.parent / "log").exists()
    assert [path.name for path in job.parent.glob("out/inputs/*/*")] == ["reads.py"]
