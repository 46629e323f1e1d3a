import os
import subprocess
import time

import pytest

from primeq_hpc import InputError
from primeq_hpc.cluster.durations import parse_duration
from primeq_hpc.jobfile.estimate import Estimate
from primeq_hpc.jobfile.job import Job
from primeq_hpc.model.simulation import Simulation
from tests.support import primeq

JOB = """
sweep: {seed: {count: 4}}
slurm:
  nodes: 2
  tasks_per_node: 3
  time: 12:00:00
  partition: no
  account: 0123
  options: [--mem=4G]
  setup: |
    export GREETING=hello
"""


def test_the_section_becomes_directives(job_file):
    lines = primeq("slurm", job_file(JOB)).stdout.splitlines()
    wanted = "nodes=2 ntasks-per-node=3 time=12:00:00 partition=no account=0123 mem=4G requeue"
    assert {f"#SBATCH --{word}" for word in wanted.split()} < set(lines)
    assert "export GREETING=hello" in lines


def test_awkward_paths_reach_the_command_as_text(job_file, tmp_path):
    job = job_file(JOB, "a 'b' \"c\" $(touch x) `touch x`.yaml")
    script = primeq("slurm", job, "--out", tmp_path / "$HOME; y").stdout
    job_file('#!/bin/sh\nprintf "%s\\n" "$@"', "srun").chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    words = subprocess.check_output(
        ["bash", "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert f"run\n{job}\n--out\n{tmp_path}/$HOME; y\n" in words
    assert not (tmp_path / "x").exists()
    assert "cannot hold" in primeq("slurm", job, "--out", "a\nb", status=2).stderr


def test_submitting_without_slurm_is_an_error(job_file):
    done = primeq("slurm", job_file(JOB), "--submit", env={"PATH": "/nowhere"}, status=2)
    assert "sbatch is not on PATH" in done.stderr


def script(job_file, section):
    job = Job(job_file(f"sweep: {{}}\nslurm: {section}"))
    return job.batch.script(job.path, job.default_folder, [])


def test_the_users_own_options_win_and_stay_out_of_the_merge(job_file):
    options = "[--array=0-99%10, --signal=USR1@600, --no-requeue, --open-mode=truncate]"
    text = script(job_file, f"{{shards: 100, options: {options}}}")
    for option in ("--array=", "--signal="):
        assert text.count(option) == 1
    assert "--array=0-99%10\n#SBATCH --signal=USR1@600\n" in text
    assert "--requeue" not in text
    assert "append" not in text


@pytest.mark.parametrize("option", ["--array=1-100", "--signal=B:USR1@60", "--signal=USR2"])
def test_an_option_that_would_lose_work_is_refused_with_the_reason(job_file, option):
    with pytest.raises(InputError, match=f"the option {option} .*; write --"):
        script(job_file, f"{{shards: 100, options: ['{option}']}}")


def test_milliseconds_are_not_minutes():
    assert [parse_duration(text) for text in ("500ms", "5mins", "1m30s")] == [0.5, 300, 90]
    with pytest.raises(InputError, match="not a clear length of time"):
        parse_duration("1s500ms")


OF_THE_OLD_JOB = {
    **{"SLURM_JOB_ID": "5", "SLURM_NTASKS": "8", "SLURM_MEM_PER_CPU": "900"},
    **{"SLURM_CPU_BIND": "quiet,mask_cpu:0x1", "SLURM_STEP_ID": "0", "SRUN_CPUS_PER_TASK": "4"},
    **{"PMI_RANK": "0", "PMIX_RANK": "0", "SLURM_ARRAY_TASK_ID": "0", "SLURM_ARRAY_JOB_ID": "5"},
}
OF_THE_SITE = {"SLURM_CONF": "/site/slurm.conf", "SBATCH_ACCOUNT": "mine"}


@pytest.fixture
def in_an_allocation(job_file, tmp_path):
    """Its environment, in which sbatch and srun add their own to a file of their name."""
    for name in ("sbatch", "srun"):
        job_file(f"#!/bin/sh\nenv >> {tmp_path}/{name}.env; echo 7", name).chmod(0o755)
    return OF_THE_OLD_JOB | OF_THE_SITE | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}


def names_in(path):
    return {line.partition("=")[0] for line in path.read_text().splitlines()}


def test_a_new_job_inherits_the_sites_settings_and_nothing_of_the_old_allocation(
    job_file, tmp_path, in_an_allocation
):
    job = job_file("sweep: {seed: [0, 1]}\nslurm: {shards: 2}")
    primeq("slurm", job, "--submit", env=in_an_allocation)
    text = script(job_file, "{shards: 2}")  # whose first shard queues the merge
    subprocess.run(["bash", "-c", text], env=in_an_allocation, check=True)
    assert (tmp_path / "sbatch.env").read_text().count("SLURM_CONF=") == 3
    assert names_in(tmp_path / "sbatch.env") & {*OF_THE_OLD_JOB, *OF_THE_SITE} == set(OF_THE_SITE)
    assert not names_in(tmp_path / "srun.env") & {"SLURM_MEM_PER_CPU", "SLURM_CPU_BIND"}


def test_the_estimate_does_not_count_time_in_which_others_have_the_core(job_file, monkeypatch):
    (run,) = Job(job_file("parameters: {resolution: 8, t_end_s: 9}")).plan().runs
    (estimate := Estimate()).add(run, run.parameters)
    advance, waits = Simulation.advance, []

    def after_a_wait(simulation, sink):
        waits.append(time.sleep(0.3))
        advance(simulation, sink)

    estimate.costs()  # which loads the kernels
    monkeypatch.setattr(Simulation, "advance", after_a_wait)
    assert estimate.costs()[0].seconds < 0.3 < 0.3 * len(waits)
