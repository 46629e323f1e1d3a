"""What a reader gets who is sent a results.h5 or an archive."""

import gzip
import json
import os
import platform
import shutil
import subprocess
import tarfile
import zipfile

import h5py
import pandas as pd
import pytest

from primeq_analysis import AnalysisError, open_sweep
from primeq_hpc import __version__
from primeq_hpc.model.commit import commit, commit_of_checkout
from tests.plugins.support import FLOW, plugin_in
from tests.support import ROOT, job_text, launch_here, numbers, primeq

pytestmark = pytest.mark.xdist_group("sharing")

SMALL = {
    "scheme": "paper",
    "resolution": 12,
    "t_end_s": 1800,
    "sigma": 2,
    "terrain_file": "hill.csv",
}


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


def test_an_archive_holds_what_its_runs_need_and_nothing_private(job_file, tmp_path):
    body = "def tendencies(self, air): return {'T': %s / (air.time < 30 or air.u.mean() < 9)}"
    plugin_in(tmp_path, body % "0.00111")
    job = {"plugins": ["mine.py"], "parameters": FLOW | {"t_end_s": 90, "dt_s": 10}}
    job |= {"slurm": {"setup": ["export TOKEN=hidden"], "options": ["--mail-user=hidden@me"]}}
    run = job_file(json.dumps(job)), (out := tmp_path / "study"), "wind_ms=[5, 15]"
    launch_here(*run)
    plugin_in(tmp_path, body % "0.00222")
    launch_here(*run)
    assert primeq("archive", out, cwd=tmp_path).stdout.count("/mine.py") == 2
    primeq("remove", out, "--not-in-job")
    assert sorted(open_sweep(out).runs.status) == ["done", "failed"]
    (private := tmp_path / "private").write_text("hidden")
    for folder in (out, out / "inputs", *out.glob("inputs/*/"), out / "runs", out / "derived"):
        folder.mkdir(exist_ok=True)
        for ending in ("txt", "json", "h5"):
            (folder / f"notes.{ending}").write_text("hidden")
        (folder / "link.py").symlink_to(private)
    said = primeq("archive", out, "--out", target := tmp_path / "hidden.tar.gz").stdout
    (used,) = (path for path in out.glob("inputs/*/mine.py") if "0.00222" in path.read_text())
    assert said.split("\n", 1)[1].split() == ["inputs/job.yaml", str(used.relative_to(out))]
    whole = target.read_bytes()[:200] + gzip.decompress(target.read_bytes())
    for secret in ("hidden", "0.00111", str(tmp_path)):
        assert secret.encode() not in whole
    with tarfile.open(target) as archive:
        assert {(each.uname, each.uid) for each in archive} == {("", 0)}
        assert platform.python_version() in archive.extractfile("study/README.txt").read().decode()

    used.unlink()
    used.symlink_to(private)
    assert "cannot be rerun" in primeq("archive", out, "--out", target).stderr
    assert b"hidden" not in gzip.decompress(target.read_bytes())


def test_a_job_that_lies_where_its_copy_would_is_archived_as_it_was_run(tmp_path):
    (tmp_path / "study/inputs").mkdir(parents=True)
    (tmp_path / "hill.csv").write_text("distance_km,height_m\n0,0\n40,300\n80,0\n")
    text = "# hidden\nparameters: {scheme: paper, nx: 8, t_end_s: 9, terrain_file: ../../hill.csv}"
    (job := tmp_path / "study/inputs/job.yaml").write_text(text)
    launch_here(job, tmp_path / "study", "wind_ms=3")
    primeq("archive", tmp_path / "study", cwd=tmp_path)
    shutil.unpack_archive(tmp_path / "study.zip", tmp_path / "far/away")
    launch_here(copy := tmp_path / "far/away/study/inputs/job.yaml", tmp_path / "rerun")
    assert numbers(tmp_path / "rerun") == numbers(tmp_path / "study")
    assert (job.read_text(), "hidden" in copy.read_text()) == (text, False)


@pytest.mark.parametrize("name", ["storm", "branch", "plugin", "verified", "rough"])
def test_an_archive_of_a_stored_sweep_has_all_its_files(name, tmp_path):
    stored = ROOT / "tests/formats/version-4" / name
    assert primeq("archive", stored, cwd=tmp_path).stderr == ""
    files = {path.relative_to(stored) for path in stored.rglob("*.*")}
    wanted = {f"{name}/{path}" for path in files if path.parts[0] not in ("tables", "stopped")}
    assert wanted < set(zipfile.ZipFile(tmp_path / f"{name}.zip").namelist())


@pytest.mark.slow
def test_a_forged_folder_runs_none_of_its_code(tmp_path):
    """Its run claims to be of an old format, whose set-up might be looked into again."""
    out = shutil.copytree(ROOT / "tests/formats/version-4/heated", tmp_path / "out")
    code = f"open({str(mark := tmp_path / 'mark')!r}, 'w')\n"
    with h5py.File(next(out.glob("runs/*.h5")), "r+") as file:
        record = json.loads(file.attrs["record"]) | {"cautions": ""}
        file.attrs.update({"format_version": 2, "record": json.dumps(record)})
    (out / "inputs" / record["parameters"]["plugins_digest"]).mkdir()
    for folder in (out, *out.glob("inputs/*/")):
        for name in ("breeze.py", "numpy.py"):
            (folder / name).write_text(code)
    (out / "latex").write_text(f"#!/bin/sh\ntouch {mark}")
    (out / "latex").chmod(0o755)
    (out / "matplotlibrc").write_text("text.usetex: True")
    for command in ("merge", "status", "analyze", "archive"):
        primeq(command, ".", cwd=out)
    primeq("report", ".", cwd=out, env={"PATH": f"{out}:{os.environ['PATH']}"})
    assert not mark.exists()


@pytest.mark.parametrize("name", ["runs/run_id", "runs/rms_u", "series/length", "cautions/cause"])
def test_results_that_claim_an_absurd_size_are_refused_before_they_are_read(name, out):
    with h5py.File(out / "results.h5", "r+") as file:
        kind = file.pop(name).dtype
        file.create_dataset(name, (10**12,), kind, chunks=(1000,))
    with pytest.raises(AnalysisError, match=r"it claims [\d,]{16,} bytes"):
        open_sweep(alone(out))
    assert "results.h5" in primeq("merge", out).stderr
    assert len(open_sweep(out / "results.h5").runs) == 3


def test_so_is_a_run_file_and_results_that_lead_to_another_file(out, tmp_path):
    (private := tmp_path / "private").write_text("three hidden words of mine")
    with h5py.File(out / "results.h5", "r+") as file:
        del file["runs/message"]
        file.create_dataset("runs/message", (3,), "S8", external=[(private, 0, 24)])
    with pytest.raises(AnalysisError, match="lies in another file"):
        open_sweep(alone(out))
    with h5py.File(path := next(out.glob("runs/*.h5")), "r+") as file:
        file.create_dataset("more", (10**12,), float, chunks=(1000,))
    with pytest.raises(AnalysisError, match="it claims"):
        open_sweep(out).dataset(path.stem)
    assert "it claims" in primeq("merge", out, status=75).stderr
