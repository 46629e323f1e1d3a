"""Shards of an array that start together, with 5 ms added to each operation on a folder."""

import json
import statistics
import sys
import time
from pathlib import Path

import pytest

from tests.cluster import forked
from tests.cluster.forked import Fault, Launch

pytestmark = pytest.mark.cluster


def test_200_shards_get_to_work_as_easily_as_20(with_faults, tmp_path):
    def start(shards):
        said = with_faults(__file__, tmp_path / str(shards), shards).communicate()[0]
        print(said)
        assert len(list(tmp_path.glob(f"{shards}/out/runs/*.h5"))) == shards
        return json.loads(said)

    few, many = start(20), start(200)
    assert many["seconds"] < 30
    assert many["operations"] < 1.2 * few["operations"]


def run_shards(home, shards):
    forked.prepare()
    (out := home / "out").mkdir(parents=True)
    job = home / "job.yaml"
    job.write_text(
        f"parameters: {{resolution: 8, t_end_s: 1}}\nsweep: {{seed: {{count: {shards}}}}}"
    )
    began = time.monotonic()
    launches = [
        Launch(["run", job, "--out", out, "--shard", f"{i}/{shards}"], out, Fault(delay_us=5000))
        for i in range(shards)
    ]
    for launch in launches:
        assert launch.wait().status == 0, launch.said
    operations = statistics.median(launch.operations for launch in launches)
    print(json.dumps({"seconds": time.monotonic() - began, "operations": operations}))


if __name__ == "__main__":
    run_shards(Path(sys.argv[1]), int(sys.argv[2]))
