"""An exit status of 0, and the word "met", are true."""

import json
import os
import subprocess

import pytest

from primeq_analysis import open_sweep
from primeq_hpc import run_sweep
from tests.plugins.support import plugin_in
from tests.support import primeq

STILL = {"scheme": "conservative", "resolution": 8, "moisture": False, "mountain_height_hpa": 0}
STILL |= {"dt_s": 0.1, "t_end_s": 4, "series_every_s": 0.4, "store": "series"}
# Each seed draws one amount from 10 to 11, so the true mean is 10.5.
DRAWS = """
amount = field("1", "one uniform draw for each seed")
most = parameter(10.15, "", "The largest amount that gives a value")
raises = parameter(False, "", "Whether a larger one fails its run")
def is_noisy(self):
    return True
def tendencies(self, air):
    if self.raises and air.time > 3 and air.amount.max() > self.most:
        raise RuntimeError("too large")
    return {"amount": (10 + air.random.random()) / air.dt} if air.time < air.dt else {}
@series("1", "the amount, where it is small")
def small(self, air):
    return air.amount.max() if air.amount.max() < self.most else np.nan
"""


def job_in(folder, quantity, margin="5%", slurm=None, **parameters):
    seed = {"until": {"quantity": quantity, "margin": margin}, "at_most": 16}
    job = {"plugins": [str(plugin_in(folder, DRAWS))], "parameters": STILL | parameters}
    (path := folder / "job.yaml").write_text(
        json.dumps(job | {"sweep": {"seed": seed}, "slurm": slurm})
    )
    return path


def test_a_target_is_not_met_by_the_few_seeds_that_did_not_fail(tmp_path):
    job, out = job_in(tmp_path, "rms_amount", raises=True), tmp_path / "out"
    said = primeq("run", job, "--out", out, status=1).stdout
    done = int((open_sweep(out).runs.status == "done").sum())
    assert 2 <= done < 8
    assert f"from {done} seeds; not met, as too many seeds gave no value" in said
    (row,) = open_sweep(out).targets().itertuples()
    assert (row.outcome, row.seeds) == ("not met", str(done))
    (out / "results.h5").unlink()
    assert f"{done} done, {16 - done} failed" in primeq("merge", out, status=1).stdout
    assert len(open_sweep(out / "results.h5").runs) == 16


def test_nor_by_the_few_that_gave_no_nan(tmp_path):
    primeq("run", job_in(tmp_path, "small.mean"), "--out", tmp_path / "out", status=3)
    sweep = open_sweep(tmp_path / "out")
    values = int(sweep.quantities("small.mean")["small.mean"].count())
    (row,) = sweep.targets().itertuples()
    assert (row.outcome, row.seeds) == ("not met", str(values))
    assert f"{16 - values} seeds gave NaN" in row.note
    assert "not stored" not in row.note
    assert f"from {values} seeds" in " ".join(primeq("analyze", tmp_path / "out").stdout.split())


@pytest.mark.slow
def test_one_seed_in_sixteen_without_a_value_leaves_it_met(tmp_path):
    every = run_sweep(job_in(tmp_path, "small.mean", most=99), out=tmp_path / "every")
    largest, second = every.quantities("small.max")["small.max"].nlargest(2)
    job = job_in(tmp_path, "small.mean", most=(largest + second) / 2)
    assert "from 15 seeds; met" in primeq("run", job, "--out", tmp_path / "out").stdout


@pytest.mark.slow
def test_a_target_out_of_reach_has_a_status_of_its_own(tmp_path):
    job, out = job_in(tmp_path, "rms_amount", "0.0001%", {"shards": 1}), tmp_path / "out"
    assert run_sweep(job, out=out).targets().outcome.item() == "not met"
    for command in (["run", job, "--out"], ["merge"], ["slurm", job, "--after-round=1", "--out"]):
        assert "not met" in primeq(*command, out, status=3).stdout


def script_on_path(folder, name, text):
    (folder / name).write_text(f"#!/bin/bash\n{text}\n")
    (folder / name).chmod(0o755)


@pytest.mark.slow
def test_the_merge_job_goes_on_to_the_next_round_after_failed_runs(tmp_path, monkeypatch):
    job = job_in(tmp_path, "rms_amount", "0.1%", {"shards": 1}, raises=True)
    job.write_text(job.read_text().replace('"at_most": 16', '"at_most": 40'))
    script_on_path(tmp_path, "sbatch", f"cat > {tmp_path}/queued; echo 7")
    script_on_path(tmp_path, "srun", 'shift 2; exec "$@"')
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    primeq("slurm", job, "--submit", "--out", tmp_path / "out")
    primeq("run", job, "--shard", "0/1", "--out", tmp_path / "out", status=1)
    merge = subprocess.run(["bash", "-c", (tmp_path / "queued").read_text()], capture_output=True)
    assert merge.returncode == 1, merge.stderr
    assert "--after-round=2" in (tmp_path / "queued").read_text()
