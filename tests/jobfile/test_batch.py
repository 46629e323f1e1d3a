import os
import subprocess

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
