"""Talking to SLURM: submitting a script, and the time and requeueing of the job we are in."""

import math
import os
import re
import subprocess
import sys
import time

from primeq_hpc.cluster.durations import parse_duration
from primeq_hpc.errors import InputError

# In an allocation, variables with these beginnings describe it, or one of its steps and ranks.
_OF_AN_ALLOCATION = re.compile(
    "SLURMD?_|SRUN_|SBATCH_(CPU|MEM)_BIND|PMI_|PMIX_(?!MCA_)|OMPI_COMM_WORLD_|MPI_LOCAL|HYDI_"
)
# These are settings of the site's or the user's all the same.
_SETTINGS = re.compile(
    "SLURM_(CONF.*|CLUSTERS|JWT|TIME_FORMAT|MPI_TYPE|ACCOUNT|PARTITION|QOS|RESERVATION|"
    "EXIT_.*|DEBUG_FLAGS|PMIX_(DIRECT|TIMEOUT|FENCE).*|ROOT|HOME|DIR)"
)


def _environment_of(program: str) -> dict[str, str]:
    """sbatch hands its environment to the new job, and the other commands print times."""
    if program != "sbatch":
        return os.environ | {"SLURM_TIME_FORMAT": "standard"}
    is_in_a_job = "SLURM_JOB_ID" in os.environ
    return {
        name: value
        for name, value in os.environ.items()
        if not (is_in_a_job and _OF_AN_ALLOCATION.match(name)) or _SETTINGS.fullmatch(name)
    }


def call(*command: str, script: str | None = None, patience_s: float = 120) -> str:
    """The output of a SLURM command. Its failure is ours, as an InputError."""
    try:
        done = subprocess.run(
            command,
            input=script or "",
            capture_output=True,
            text=True,
            timeout=patience_s,
            env=_environment_of(command[0]),
        )
    except FileNotFoundError:
        raise InputError(f"{command[0]} is not on PATH; is this a SLURM cluster?") from None
    except subprocess.TimeoutExpired:
        raise InputError(f"{command[0]} gave no answer in {patience_s:g} s") from None
    if done.returncode:
        raise InputError(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout.strip()


def _this_job() -> str | None:
    if task := os.environ.get("SLURM_ARRAY_TASK_ID"):  # one task's own id is the whole array's
        return f"{os.environ.get('SLURM_ARRAY_JOB_ID')}_{task}"
    return os.environ.get("SLURM_JOB_ID")


def seconds_left() -> float:
    """The time until SLURM ends the job that this process is in; infinite if unknown."""
    if not (job := _this_job()):
        return math.inf
    try:
        left = call("squeue", "--noheader", "--jobs", job, "--format", "%L", patience_s=10)
        return parse_duration(left if left.count(":") == 2 else f"0:{left:0>5}")
    except InputError:
        end = os.environ.get("SLURM_JOB_END_TIME", "")  # set from SLURM 23.02 on
        return int(end) - time.time() if end.isdigit() else math.inf


def is_being_preempted() -> bool:
    """Whether this job is in its grace time, whose SIGTERM looks like a cancellation."""
    if not (job := _this_job()):
        return False
    try:
        about = call("scontrol", "show", "job", job, patience_s=10)
    except InputError:
        return False
    return bool(re.search(r"\bPreemptTime=\d", about) and re.search(r"\bJobState=RUNNING", about))


def requeue(most: int, *, progressed: bool) -> str:
    """Put this job back in the queue if that is wise. Returns what was done, and why."""
    restarts = int(os.environ.get("SLURM_RESTART_COUNT", 0))
    if not (job := _this_job()):
        return "not requeued: this is not a SLURM job"
    if not progressed:
        return "not requeued: this launch made no progress; ask for more time"
    if restarts >= most:
        return f"not requeued: the limit of {most} requeues is reached; submit again to go on"
    try:
        call("scontrol", "requeue", job)
    except InputError as error:
        return f"not requeued: {error}"
    return f"requeued job {job} ({restarts + 1} of at most {most})"


if __name__ == "__main__":  # sbatch, for a batch script that queues another job
    os.execvpe("sbatch", ["sbatch", *sys.argv[1:]], _environment_of("sbatch"))
