"""A large job is checked once, and `primeq plan` samples it."""

import json
import re
from unittest import mock

import pytest

from primeq_hpc.jobfile.job import Job
from primeq_hpc.stop import STOP
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.outline import Outline
from tests.support import primeq

LARGE = "sweep: {resolution: [8, 9, 30], seed: {count: 400}}\nexclude: {resolution: 9, seed: 7}"
SOBOL = "sweep: {sobol: {count: 6000, t_end_s: {from: 100, to: 900}, %s}}"


def outline_of(job, folder):
    """With the number of points that were checked for it."""
    with mock.patch.object(STOP, "check") as before_each_run:
        return Outline.of(job, folder), before_each_run.call_count


def test_shards_take_their_runs_from_the_stored_plan(job_file, tmp_path):
    job, folder = Job(job_file(LARGE)), SweepFolder(tmp_path / "out")
    first, checked = outline_of(job, folder)
    assert checked == 1200
    first.store(job, folder)
    stored, checked = outline_of(Job(job.path), folder)
    assert (stored, checked) == (first, 0)
    runs = [run for shard in range(7) for run in stored.share(job, (shard, 7))]
    assert sorted(run.parameters.run_id() for run in runs) == sorted(folder.planned())
    assert all(run.parameters.run_id() == run.id for run in runs)

    assert outline_of(Job(job.path, ["sigma=1"]), folder)[1] == 1200
    plan = json.loads((path := folder.path / "plan.json").read_text())
    plan["points"][5] += 1
    path.write_text(json.dumps(plan))
    assert outline_of(job, folder) == (first, 1200)


@pytest.mark.slow
def test_a_sample_gives_the_cost_of_the_whole_and_finds_an_impossible_corner(job_file):
    def disk_mb(*options):
        said = primeq("plan", job_file(SOBOL % "nx: {from: 10, to: 200}"), *options).stdout
        assert "6,000 runs" in said
        assert ("from a sample" in said) != bool(options)
        number, unit = re.search(r"disk +([\d.]+) (\w)B", said).groups()
        return float(number) * {"M": 1, "G": 1000}[unit]

    assert disk_mb() == pytest.approx(disk_mb("--every-run"), rel=0.2)
    too_high = job_file(SOBOL % "mountain_height_hpa: {from: 0, to: 741}")  # 740 is the most
    assert "mountain_height_hpa=740." in primeq("plan", too_high, status=2).stderr
