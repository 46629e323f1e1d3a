import os
import subprocess

import pytest

from primeq_hpc import InputError
from primeq_hpc.cluster.durations import parse_duration
from primeq_hpc.jobfile.job import Job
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
