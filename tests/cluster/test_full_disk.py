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
