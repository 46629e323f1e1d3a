"""No command loses a file of the user's own, whatever its name."""

import os
import shutil
import tarfile
import zipfile

import h5py
import pytest

from primeq_analysis import open_sweep
from tests.support import job_text, launch_here, primeq

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("users_files")]

SMALL = {"resolution": 8, "t_end_s": 60, "terrain_file": "hill.csv", "scheme": "conservative"}
HILL = "distance_km,height_m\n0,0\n30,0\n40,300\n50,0\n80,0\n"


def commands(job, run_id):
    """Each command that writes, in an order in which they all have something to do."""
    return [
        ["init"],
        ["run", job, "--out", "."],
        ["verify", job, "--out", "."],
        ["merge", "."],
        ["analyze", "."],
        ["report", "."],
        ["animate", ".", run_id],
        ["archive", ".", "--out", "study.zip"],
        ["remove", ".", run_id],
    ]


def contents_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    """The job, its run, and a folder in which every command has written."""
    home = tmp_path_factory.mktemp("used")
    (home / "hill.csv").write_text(HILL)
    (job := home / "job.yaml").write_text(job_text(SMALL, wind_ms=[5, 9]))
    launch_here(job, folder := home / "folder")
    run_id = open_sweep(folder).derive(peak=lambda run: run.u.max()).runs.run_id[0]
    for command in commands(job, run_id)[:-1]:
        assert "no record" not in primeq(*command, cwd=folder).stderr
    return job, run_id, folder


def test_none_is_lost_from_a_folder_that_has_one_under_every_name(used, tmp_path):
    job, run_id, ours = used
    names = [str(path.relative_to(ours)) for path in contents_of(ours)]
    names += ["runs/mine.h5", "failed/mine.h5", f"failed/{run_id}.h5", f"set-aside/{run_id}.h5"]
    names += [f"partial/{place}/mine/notes" for place in ("plan", "results", run_id)]
    assert {"plan.json", "results.h5", "inputs/job.yaml", "report.html", "runs.csv"} < set(names)
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"my own {name}")
    own, said = set(contents_of(tmp_path).values()), ""
    for command in commands(job, run_id):
        if command[0] == "merge":
            open_sweep(tmp_path).derive(peak=lambda run: run.u.max())
        said += primeq(*command, cwd=tmp_path, status=2 * (command[0] == "archive")).stderr
        assert own <= set(contents_of(tmp_path).values()), command
    assert all(name in said for name in ("job.yaml", "plan.json", "results.h5", "variants.json"))
    assert (tmp_path / "runs/mine.h5").exists()


@pytest.mark.parametrize("name", ["inputs", "runs", "partial", "set-aside", "figures"])
def test_a_file_with_the_name_of_one_of_our_folders_is_not_lost(name, used, tmp_path):
    job, _, ours = used
    is_of_the_report = name == "figures"
    for each in (name, "plan.json"):
        (tmp_path / each).write_text(f"my own {each}")
    command = ["report", ours] if is_of_the_report else ["run", job]
    primeq(*command, "--out", tmp_path, status=0 if is_of_the_report else 2)
    assert {f"my own {name}".encode(), b"my own plan.json"} <= set(contents_of(tmp_path).values())


def test_ours_are_replaced_in_silence_unless_the_user_has_edited_them(used, tmp_path):
    folder = shutil.copytree(used[2], tmp_path / "folder")
    for job in (folder / "inputs/job.yaml", used[0]):
        assert "no record" not in primeq("run", job, "--out", folder, "--set=wind_ms=7").stderr
    assert "no record" not in primeq("analyze", folder).stderr
    assert not (folder / "set-aside").exists()
    for name in ("inputs/job.yaml", "findings.csv"):
        with (folder / name).open("a") as file:
            file.write("# my remark\n")
    assert "moved job.yaml" in primeq("run", used[0], "--out", folder).stderr
    assert "moved findings.csv" in primeq("analyze", folder).stderr
    assert all(b"my remark" in each for each in contents_of(folder / "set-aside").values())


def test_a_results_file_of_another_program_is_set_aside(used, tmp_path):
    with h5py.File(tmp_path / "results.h5", "w") as file:
        file.attrs["format_version"] = "2.1"
    launch_here(used[0], tmp_path)
    with h5py.File(tmp_path / "set-aside/results.h5") as file:
        assert file.attrs["format_version"] == "2.1"


def test_an_archive_replaces_only_an_archive_of_ours(used, tmp_path):
    folder = used[2]
    primeq("archive", folder, "--out", repacked := tmp_path / "repacked.zip")
    with zipfile.ZipFile(repacked, "a") as archive:
        archive.writestr("folder/notes.txt", "mine")
    own = [
        shutil.make_archive(tmp_path / "own", kind, folder / "jobs") for kind in ("zip", "gztar")
    ]
    before = contents_of(tmp_path)
    for target in (*own, repacked):
        assert "no archive of ours" in primeq("archive", folder, "--out", target, status=2).stderr
    assert contents_of(tmp_path) == before
    for name in ("again.zip", "again.tgz") * 2:
        primeq("archive", folder, "--out", tmp_path / name)


def test_an_archive_is_what_its_name_says(used, tmp_path):
    for ending in ("xz", "bz2", "gz"):
        primeq("archive", used[2], "--out", target := tmp_path / f"x.TAR.{ending}")
        with tarfile.open(target, f"r:{ending}") as archive:
            assert "folder/results.h5" in archive.getnames()
    for name in ("x.7z", "x.gz", "x"):
        assert (
            "must end in" in primeq("archive", used[2], "--out", tmp_path / name, status=2).stderr
        )
        assert not (tmp_path / name).exists()


def test_a_folder_whose_name_is_not_utf8_works(used, tmp_path):
    folder = os.fsdecode(b"caf\xe9")
    for command in (["run", used[0], "--out"], ["report"], ["archive"]):
        primeq(*command, folder, cwd=tmp_path, env={})
    assert (tmp_path / folder / "report.html").exists()
    assert "caf_/results.h5" in zipfile.ZipFile(tmp_path / f"{folder}.zip").namelist()


@pytest.mark.parametrize("setting", ["terrain_file={}", "terrain_file=[{}]", "start_from={}"])
def test_an_input_whose_name_is_not_utf8_is_refused_at_once(setting, used, tmp_path):
    (tmp_path / (name := os.fsdecode(b"caf\xe9.csv"))).write_text(HILL)
    said = primeq("run", used[0], "--set", setting.format(name), cwd=tmp_path, status=2).stderr
    assert "not UTF-8" in said
    assert not (tmp_path / "results").exists()
