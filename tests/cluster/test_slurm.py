import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from primeq_analysis import open_sweep
from tests.plugins.support import of_the_manual
from tests.support import ROOT, command, numbers, primeq, status, wait_until

pytestmark = pytest.mark.cluster

SHORT = """
parameters: {t_end_s: 1500, sigma: 3}
sweep: {resolution: [20, 40], seed: {count: 4}}
"""
LONG = """
parameters: {resolution: 100, t_end_s: %d, fields_every_s: 1e5, series_every_s: 900, sigma: 3}
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("expected")
    (folder / "job.yaml").write_text(SHORT)
    primeq("run", folder / "job.yaml", "--out", folder)
    return numbers(folder)


def submit(job, *options):
    return re.search(r"job (\d+)", primeq("slurm", job, "--submit", *options).stdout)[1]


def logs():
    return "".join(path.read_text() for path in Path().glob("*.out"))


def wait_for_work():
    """Until a run has been computing for a moment, in this launch. Returns its process id."""
    claims = wait_until(lambda: list(Path("results/job/partial").glob("????????????????/*-*")))
    time.sleep(1)
    return int(claims[0].name.partition("-")[2])


def pause_in_mid_run():
    """Hold the run until SLURM signals it, which it does after a SIGCONT.

    The signal then finds the run under way on a machine of any speed.
    """
    os.kill(wait_for_work(), signal.SIGSTOP)


def test_a_sweep_over_both_nodes_with_awkward_names(cluster, job_file, expected):
    name = 'it\'s "$HOME" `id` %j'
    job = job_file(
        SHORT + "slurm: {nodes: 2, tasks: 3, time: 10m, setup: [echo ready]}", f"{name}.yaml"
    )
    number = submit(job)
    cluster.drain()
    assert (cluster.job(number)["JobState"], cluster.job(number)["NodeList"]) == (
        "COMPLETED",
        "n[1-2]",
    )
    assert "ready\n" in logs()
    assert "on 3 ranks" in logs()
    assert numbers(Path("results") / name) == expected


@pytest.mark.parametrize("by_hand", [False, True])
def test_an_array_and_its_merge(cluster, job_file, expected, by_hand):
    job = job_file(SHORT + "slurm: {shards: 3}")
    if by_hand:
        cluster.submit(job_file(primeq("slurm", job).stdout, "printed.sbatch"))
    else:
        submit(job)
    cluster.drain()
    assert len(list(Path().glob("job-merge-*.out"))) == 1
    assert sorted(re.findall(r"(\d) to compute", logs())) == ["2", "3", "3"]
    assert numbers(Path("results/job")) == expected


TARGET = """
parameters: {resolution: 20, t_end_s: 1500, sigma: 3}
sweep: {seed: {until: {quantity: rms_omega, margin: 4%}, at_most: 80}}
slurm: {shards: 2}
"""


def test_the_rounds_of_a_target_follow_one_another_as_arrays(cluster, job_file):
    job = job_file(TARGET)
    primeq("run", job, "--out", "unbroken")
    submit(job)
    wait_until(Path("results/job/inputs/job.yaml").exists)
    cluster.drain()
    target = status("results/job")["target"]
    assert target == status("unbroken")["target"]
    assert len(list(Path().glob("job-merge-*.out"))) == target["round"] > 1
    assert numbers(Path("results/job")) == numbers(Path("unbroken"))


def test_cancelling_an_array_ends_the_rounds(cluster, job_file):
    job = job_file(TARGET.replace("shards: 2", "shards: 2, options: [--array=0-1%1]"))
    array = submit(job)
    cluster.ask("scancel", f"{array}_1")
    cluster.drain()
    assert "the job is unfinished: 8 done, 0 failed, 8 to go" in logs()
    assert status("results/job")["pending"] == 8


def test_a_job_submitted_from_a_step_has_its_own_size_and_memory(cluster, job_file, expected):
    job = job_file(SHORT + "slurm: {time: 10m}")
    inside = ["salloc", "--nodes=2", "--ntasks=3", "srun", "--nodes=1", "--ntasks=1"]
    subprocess.run([*inside, *command("slurm", job, "--submit")], check=True)
    cluster.drain()
    assert "on 1 rank," in logs()
    assert numbers(Path("results/job")) == expected


def test_an_array_that_sbatch_rejects_is_our_failure(cluster, job_file):
    done = primeq("slurm", job_file(SHORT + "slurm: {shards: 101}"), "--submit", status=2)
    assert "sbatch failed" in done.stderr
    assert "array" in done.stderr


def test_the_scripts_to_edit_by_hand(cluster, job_file, expected):
    job = job_file(SHORT)
    cluster.submit(ROOT / "slurm/sweep.sbatch", job, "--out", "whole")
    array = cluster.submit(ROOT / "slurm/array.sbatch", job, "--out", "shards")
    cluster.submit(f"--dependency=afterany:{array}", ROOT / "slurm/merge.sbatch", "shards")
    cluster.drain()
    assert numbers(Path("whole")) == numbers(Path("shards")) == expected


def test_a_job_stopped_by_the_time_limit_signal_requeues_and_finishes(cluster, job_file):
    job = job_file(LONG % 40_000 + "slurm: {nodes: 2, tasks: 2, time: 60m}")
    number = cluster.submit("--signal=USR1@590", job_file(primeq("slurm", job).stdout, "s.sbatch"))
    pause_in_mid_run()
    # The signal is now due, and SLURM sends it at its next check of time limits, within 30 s.
    cluster.ask("scontrol", "update", f"JobId={number}", "TimeLimit=10")
    wait_until(lambda: "stopped by SIGUSR1" in logs())
    cluster.ask("scontrol", "update", f"JobId={number}", "TimeLimit=60")  # or it comes every 30 s
    primeq("run", job, "--out", "unbroken")
    cluster.drain()
    assert cluster.job(number)["JobState"] == "COMPLETED"
    assert int(cluster.job(number)["Restarts"]) >= 1
    assert numbers(Path("results/job")) == numbers(Path("unbroken"))


PLUGIN = """
plugins: [gusts.py]
parameters: {case: ridge, mountain_height_m: 500, moisture: false, t_end_s: 1e5, gain: 0.01}
sweep: {seed: [0, 1]}
slurm: {nodes: 2, tasks: 2}
"""


def test_a_plugin_is_swept_and_requeued_bit_for_bit(cluster, job_file, tmp_path):
    of_the_manual(tmp_path)
    number = submit(job := job_file(PLUGIN))
    wait_for_work()
    cluster.ask("scancel", "--signal=USR1", f"{number}.0")
    primeq("run", job, "--out", "unbroken", "-n", 2)
    cluster.drain()
    assert (cluster.job(number)["JobState"], cluster.job(number)["Restarts"]) == ("COMPLETED", "1")
    assert "starts again" not in logs()
    assert numbers(Path("results/job")) == numbers(Path("unbroken"))


def test_without_any_signal_the_job_stops_on_its_own_deadline(cluster, job_file):
    job = job_file(LONG % 1e7)
    number = cluster.submit("--time=1", "--wrap", f"srun primeq run {job}")
    cluster.drain()
    assert cluster.job(number)["ExitCode"] == "75:0"
    assert "stopped by the time limit" in logs()
    assert status("results/job")["partial"] == 1


@pytest.mark.parametrize("signals", [("USR1", "TERM"), ("TERM", "USR1")])
def test_usr1_and_term_give_one_requeue_and_then_the_bound_holds(cluster, job_file, signals):
    number = submit(job_file(LONG % 1e7 + "slurm: {tasks: 2, max_requeues: 1}"))
    wait_for_work()
    for name in signals:
        cluster.ask("scancel", f"--signal={name}", f"{number}.0")
    wait_until(lambda: logs().count("to compute") == 2)
    wait_for_work()
    cluster.ask("scancel", "--signal=USR1", number)
    cluster.drain()
    assert cluster.job(number)["Restarts"] == "1"
    assert logs().count("stopped by") == 2
    assert "the limit of 1 requeues is reached" in logs()


def test_a_job_that_makes_no_progress_is_not_requeued(cluster, job_file):
    command = f"srun primeq run {job_file(SHORT)} --time-limit 0.01s --requeue 5"
    number = cluster.submit("--requeue", "--wrap", command)
    cluster.drain()
    assert cluster.job(number)["Restarts"] == "0"
    assert "made no progress" in logs()


def test_a_job_stopped_while_it_waits_to_merge_is_requeued_for_that(cluster, job_file, expected):
    (theirs := Path("results/job/partial/results/abcdefabcdef-123")).mkdir(parents=True)
    number = submit(job_file(SHORT))
    wait_until(lambda: len(list(Path("results/job").glob("runs/*.h5"))) == 8)
    cluster.ask("scancel", "--signal=USR1", number)
    wait_until(lambda: "stopped by SIGUSR1 while waiting" in logs())
    theirs.rmdir()
    cluster.drain()
    assert (cluster.job(number)["JobState"], cluster.job(number)["Restarts"]) == ("COMPLETED", "1")
    assert numbers(Path("results/job")) == expected


def test_a_cancelled_job_stays_cancelled(cluster, job_file):
    number = submit(job_file(LONG % 1e7))
    wait_for_work()
    cluster.ask("scancel", number)
    cluster.drain()
    assert (cluster.job(number)["JobState"], cluster.job(number)["Restarts"]) == ("CANCELLED", "0")


def test_a_preempted_job_is_requeued_and_ends_as_an_unbroken_one(cluster, job_file, monkeypatch):
    monkeypatch.setenv("SLURM_TIME_FORMAT", "%a %H:%M")  # as some sites have it
    job = job_file(LONG % 40_000 + "slurm: {nodes: 2, tasks: 2, time: 10m}")
    number = submit(job)
    pause_in_mid_run()
    cluster.submit("--partition=urgent", "--nodes=2", "--ntasks=8", "--wrap", "true")
    wait_until(lambda: "stopped by SIGTERM" in logs())
    primeq("run", job, "--out", "unbroken")
    cluster.drain()
    assert "preempted; requeued" in logs()
    assert (cluster.job(number)["JobState"], cluster.job(number)["Restarts"]) == ("COMPLETED", "1")
    assert numbers(Path("results/job")) == numbers(Path("unbroken"))


def test_a_sites_banner_and_a_throttled_array_that_exports_nothing(cluster, job_file, expected):
    wrapper = f'#!/bin/sh\necho "Quota: 42 of 100"; {shutil.which("sbatch")} "$@"; echo Goodbye'
    job_file(wrapper, "sbatch").chmod(0o755)
    # A rank that has this from `setup` lists its imports in the log.
    setup = f"[export PYTHONPROFILEIMPORTTIME=1, export SLURM_CONF={os.environ['SLURM_CONF']}]"
    section = f"slurm: {{shards: 3, options: [--array=0-2%1, --export=NONE], setup: {setup}}}"
    site = {"PATH": f"{Path.cwd()}:{os.environ['PATH']}"}
    primeq("slurm", job_file(SHORT + section), "--submit", env=site)
    cluster.drain()
    assert len(list(Path().glob("job-merge-*.out"))) == 1
    assert "import time:" in logs()
    assert numbers(Path("results/job")) == expected
    for log in Path().glob("*.out"):
        log.unlink()


def test_commands_typed_in_an_interactive_step(cluster, job_file, expected):
    job = job_file(SHORT)
    typed = f"primeq run {job} --shard 0/2 && primeq run {job} -n 2 && primeq merge results/job"
    ours, theirs = pty.openpty()
    terminal = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    step = subprocess.Popen(
        ["srun", "-N1", "-n4", "--pty", "bash", "-c", f"({typed}) >typed.out 2>&1"], **terminal
    )
    try:
        assert step.wait(120) == 0
    finally:
        step.kill()
        os.close(ours)
        os.close(theirs)
    assert "on 2 ranks" in logs()
    assert numbers(Path("results/job")) == expected


def test_ranks_started_in_a_step_that_has_no_terminal(cluster, job_file, expected):
    """As in the notebook server that JupyterHub starts."""
    number = cluster.submit(
        "-N1", "-n4", "--wrap", f"srun -n1 -c4 primeq run {job_file(SHORT)} -n 2"
    )
    wait_until(lambda: cluster.job(number)["JobState"] == "COMPLETED", pause=0.5)
    assert numbers(Path("results/job")) == expected


def test_run_sweep_under_salloc_with_ranks_that_lack_the_callers_temporary_folder(
    cluster, job_file, expected, tmp_path
):
    (private := tmp_path / "private").mkdir()
    call = f"import primeq_hpc; primeq_hpc.run_sweep({str(job_file(SHORT))!r}, ranks=2)"
    # slurmd starts the ranks, outside the namespace that has this mount.
    script = f'mount -t tmpfs none {private} && TMPDIR={private} salloc -N2 -n2 "$0" -c "$1"'
    subprocess.run(
        ["unshare", "--mount", "bash", "-c", script, sys.executable, call],
        check=True,
        input="",
        timeout=120,
    )
    assert numbers(Path("results/job")) == expected


def test_the_plugin_is_chosen_in_the_job_and_the_sites_default_stands(cluster, tmp_path):
    def option(python, **environment):
        command = [python, "-m", "primeq_hpc.cluster.plugin"]
        return subprocess.check_output(command, env=os.environ | environment, text=True).strip()

    with_the_sites_mpi = ROOT / ".cache/parallel/bin/python"
    assert (option(sys.executable), option(with_the_sites_mpi)) == ("--mpi=pmi2", "--mpi=pmix")
    assert option(sys.executable, SLURM_MPI_TYPE="pmi2") == ""
    settings = Path(os.environ["SLURM_CONF"])
    before = settings.read_text()
    try:
        settings.write_text(before + "MpiDefault=pmi2\n")
        cluster.ask("scontrol", "reconfigure")
        assert (option(sys.executable), option(with_the_sites_mpi)) == ("--mpi=pmi2", "")
        # A job that is submitted from a step inherits the site's default in SLURM_MPI_TYPE.
        in_a_step = ["srun", "-n1", "bash", "-c", "echo $SLURM_MPI_TYPE; $0 -m $1"]
        said = cluster.ask(*in_a_step, sys.executable, "primeq_hpc.cluster.plugin")
        assert said.split() == ["pmi2", "--mpi=pmi2"]
    finally:
        settings.write_text(before)
        cluster.ask("scontrol", "reconfigure")


def test_the_wrong_plugin_is_refused_before_anything_is_written(cluster, job_file):
    number = submit(job_file(SHORT + "slurm: {tasks: 2, mpi: none}"))
    cluster.drain()
    assert cluster.job(number)["JobState"] == "FAILED"
    assert "--mpi=pmi2" in logs()
    assert not Path("results").exists()


def test_open_mpi_and_parallel_hdf5_over_both_nodes(cluster, job_file, expected):
    job = job_file(SHORT + "slurm: {nodes: 2, tasks: 2}")
    primeq("slurm", job, "--submit", bin=ROOT / ".cache/parallel/bin")
    cluster.drain()
    assert "by 2 ranks through the mpio driver" in logs()
    assert numbers(Path("results/job")) == expected
    assert (
        open_sweep("results/job")
        .dataset(open_sweep("results/job").runs.run_id[0])
        .mpi.startswith("Open MPI")
    )
