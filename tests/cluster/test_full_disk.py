import subprocess

import pytest

from tests.support import numbers, primeq, status

pytestmark = pytest.mark.cluster  # mounting needs root

JOB = "parameters: {resolution: 40, t_end_s: 3000, sigma: 4}\nsweep: {seed: {count: 6}}"


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_disk_that_fills_and_one_that_is_read_only(job_file, tmp_path, ranks):
    disk, run = tmp_path / "disk", ("run", job_file(JOB), "-n", ranks, "--out")
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "none", disk], check=True)
    try:
        assert "No space left on device" in primeq(*run, disk, status=2).stderr
        assert 0 < status(disk)["done"] < 6
        subprocess.run(["mount", "-o", "remount,ro", disk], check=True)
        assert "Read-only file system" in primeq(*run, disk, status=2).stderr
        subprocess.run(["mount", "-o", "remount,rw,size=20m", disk], check=True)
        assert "warning" not in primeq(*run, disk).stderr
        primeq(*run, tmp_path / "whole")
        assert numbers(disk) == numbers(tmp_path / "whole")
    finally:
        subprocess.run(["umount", disk], check=True)


@pytest.mark.parametrize(("size", "is_noticed"), [("64k", True), ("200k", False)])
def test_a_home_that_is_full_or_fills_does_not_stop_a_cold_start(
    job_file, tmp_path, size, is_noticed
):
    (home := tmp_path / "home").mkdir()
    (scratch := tmp_path / "scratch").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "none", home], check=True)
    try:
        places = {"XDG_CACHE_HOME": str(home), "TMPDIR": str(scratch)}
        job = job_file("parameters: {resolution: 8, t_end_s: 9}")
        assert "1 done" in primeq("run", job, "--out", tmp_path / "out", env=places).stdout
        assert any(scratch.rglob("*.nbc")) == is_noticed
        if is_noticed:
            said = primeq("doctor", env=places, cwd=home, status=1).stdout
            assert "is full or read-only" in said
            assert "cannot be written in this folder: No space" in said
    finally:
        subprocess.run(["umount", home], check=True)


def test_a_read_only_sweep_is_analysed(job_file, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "none", disk], check=True)
    try:
        primeq("run", job_file("parameters: {resolution: 8, t_end_s: 90}"), "--out", disk)
        subprocess.run(["mount", "-o", "remount,ro", disk], check=True)
        for command, exit_status in (("analyze", 0), ("report", 2)):
            done = primeq(command, disk, status=exit_status)
            assert "Mean drag is" in done.stdout
            assert "Read-only file system; --out names another folder" in done.stderr
            assert not primeq(command, disk, "--out", tmp_path / "new" / command).stderr
            assert (tmp_path / "new" / command / "findings.csv").exists()
        assert "<h1>disk</h1>" in (tmp_path / "new/report/report.html").read_text()
    finally:
        subprocess.run(["umount", disk], check=True)
