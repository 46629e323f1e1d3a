"""What a reader gets who is sent a results.h5 or an archive."""

import json
import shutil
import subprocess

import h5py
import pandas as pd
import pytest

from primeq_analysis import open_sweep
from primeq_hpc import __version__
from primeq_hpc.model.commit import commit, commit_of_checkout
from tests.support import ROOT, job_text, launch_here, numbers, primeq

pytestmark = pytest.mark.xdist_group("sharing")

SMALL = {"resolution": 12, "t_end_s": 1800, "sigma": 2, "terrain_file": "hill.csv"}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    (folder / "hill.csv").write_text("distance_km,height_m\n0,0\n30,0\n40,300\n50,0\n80,0\n")
    (folder / "job.yaml").write_text(job_text(SMALL, seed=[0, 1, 2]))
    launch_here(folder / "job.yaml", folder / "study")
    return folder / "study"


@pytest.fixture
def out(made, tmp_path):
    return shutil.copytree(made, tmp_path / "study")


def alone(out, name="alone"):
    (out.parent / name).mkdir()
    return shutil.copy(out / "results.h5", out.parent / name)


def test_the_commit_is_gits_and_says_when_the_source_was_edited(tmp_path):
    def git(*arguments):
        author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        return subprocess.check_output(["git", "-C", tmp_path, *author, *arguments], text=True)

    (source := tmp_path / "primeq_hpc/model.py").parent.mkdir()
    source.write_text("1")
    assert commit_of_checkout(tmp_path) == ""
    git("init", "--quiet")
    git("add", ".")
    git("commit", "--quiet", "--message", "first")
    (tmp_path / "job.yaml").write_text("{}")
    assert commit_of_checkout(tmp_path) == (first := git("rev-parse", "HEAD").strip())
    source.write_text("2")
    assert commit_of_checkout(tmp_path) == f"{first}-dirty"
    assert commit_of_checkout(source.parent) == ""


def test_results_and_the_report_say_which_versions_made_them(out):
    older = min((ROOT / "tests/formats/version-2/finished/runs").iterdir())
    with h5py.File(out / "results.h5") as file:
        assert file.attrs["primeq_commit"].decode() == commit()
        assert file.attrs["primeq_version"].decode() == __version__
    shutil.copy(older, out / "runs")
    primeq("merge", out)
    with h5py.File(results := alone(out)) as file:
        provenance = json.loads(file.attrs["provenance"])
    assert {each.get("primeq_commit") for each in provenance} == {commit(), None}
    primeq("report", results)
    page = (out.parent / "alone/report.html").read_text()
    assert f"commit {commit()}, with Python" in page
    assert "commit unknown, with Python" in page


def test_results_carry_derived_columns_at_once_and_after_a_merge(out):
    merged_at = (out / "results.h5").stat().st_mtime_ns
    sweep = open_sweep(out).derive(peak=lambda run: run.u.max() if run.seed else None)
    assert (out / "results.h5").stat().st_mtime_ns == merged_at
    pd.testing.assert_frame_equal(open_sweep(alone(out)).runs, sweep.runs)

    launch_here(out / "inputs/job.yaml", out, "seed=[0, 1, 2, 3]")
    primeq("merge", out, "--fields")
    copy = open_sweep(results := alone(out, "later"))
    pd.testing.assert_series_equal(copy.runs.peak[:3], sweep.runs.peak)
    called = []
    copy.derive_new(peak=lambda run: called.append(run.seed) or 7.0)
    assert called == [3]
    with h5py.File(results) as file:
        assert 7.0 in file["runs/peak"][()]

    (out / "derived/peak.json").unlink()
    assert "peak" not in open_sweep(out).runs
    primeq("merge", out)
    assert "peak" not in open_sweep(alone(out, "last")).runs


def test_a_damaged_derived_column_does_not_stop_a_merge(out):
    (out / "derived").mkdir()
    (out / "derived/peak.json").write_text("{")
    assert "peak.json is damaged" in primeq("merge", out).stderr


@pytest.mark.parametrize("name", ["study.zip", "new/paper.tar.gz"])
def test_an_archive_gives_the_same_tables_and_reruns_to_the_same_numbers(out, tmp_path, name):
    open_sweep(out).derive(peak=lambda run: run.u.max())
    primeq("analyze", out, "--out", tmp_path / "before")
    before = numbers(out)
    assert primeq("archive", out, "--out", tmp_path / name).stderr == ""
    shutil.rmtree(out)
    shutil.unpack_archive(tmp_path / name, tmp_path / "elsewhere")
    study = tmp_path / "elsewhere/study"
    primeq("analyze", study)
    for table in (tmp_path / "before").iterdir():
        assert (study / table.name).read_text() == table.read_text()
    assert open_sweep(study).runs.peak.notna().all()
    versions = json.loads((study / "versions.json").read_text())
    assert [each["primeq_commit"] for each in versions["computed_by"]] == [commit()]
    assert f"pandas=={pd.__version__}\n" in (study / "requirements.txt").read_text()
    launch_here(study / "inputs/job.yaml", tmp_path / "rerun")
    open_sweep(tmp_path / "rerun").derive(peak=lambda run: run.u.max())
    assert numbers(tmp_path / "rerun") == before


def test_an_archive_overwrites_nothing_else_and_says_what_it_cannot_rerun(out, tmp_path):
    for target in (out / "results.h5", out / "inputs/job.yaml", out):
        assert f"--out {target}" in primeq("archive", out, "--out", target, status=2).stderr
    assert "give the sweep's folder" in primeq("archive", out / "results.h5", status=2).stderr
    blocked = out / "plan.json/study.zip"
    assert "cannot write" in primeq("archive", out, "--out", blocked, status=2).stderr
    launch_here(out / "inputs/job.yaml", out, "seed=0")
    assert "will not rerun 2 runs" in primeq("archive", out, cwd=tmp_path).stderr
    assert "unpack it" in primeq("analyze", tmp_path / "study.zip", status=2).stderr
