"""A real SLURM of two nodes on this host."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support import BIN, ROOT, wait_until

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={home}/munge.sock,cred_expire=10
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/%n
TmpFS={home}/tmp-%n
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MaxArraySize=100
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
ReturnToService=2
KillWait=5
NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 Port=17001 CPUs=4
NodeName=n2 NodeHostname=localhost NodeAddr=127.0.0.1 Port=17002 CPUs=4
PartitionName=debug Nodes=n1,n2 Default=YES State=UP GraceTime=30
PartitionName=urgent Nodes=n1,n2 State=UP PriorityTier=2 PreemptMode=OFF
"""


class Cluster:
    def ask(self, *command):
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()

    def submit(self, *arguments):
        return subprocess.check_output(["sbatch", "--parsable", *arguments], text=True).strip()

    def drain(self):
        wait_until(lambda: not self.ask("squeue", "--noheader"), 600, pause=0.5)

    def job(self, number):
        words = self.ask("scontrol", "show", "job", "--oneliner", number).split()
        return dict(word.split("=", 1) for word in words if "=" in word)


@pytest.fixture(scope="session")
def daemons():
    interfaces = [name for _, name in socket.if_nameindex()]
    routes = subprocess.check_output(["ip", "route"], text=True)
    assert not routes, f"SLURM must not start beside {interfaces}; use `make test-cluster`"
    home = Path(tempfile.mkdtemp(prefix="slurm-"))
    home.chmod(0o755)
    for name in ("state", "n1", "n2", "tmp-n1", "tmp-n2"):
        (home / name).mkdir()
    (home / "slurm.conf").write_text(CONFIGURATION.format(home=home))
    subprocess.run(["mungekey", "--create", f"--keyfile={home}/munge.key"], check=True)
    files = {"key-file": "key", "socket": "sock", "pid-file": "pid", "seed-file": "seed"}
    munge = [f"--{option}={home}/munge.{suffix}" for option, suffix in files.items()]
    started = []
    with pytest.MonkeyPatch.context() as patch, (home / "log").open("w") as log:
        patch.setenv("SLURM_CONF", str(home / "slurm.conf"))
        patch.setenv("PATH", f"{BIN}:{os.environ['PATH']}:/usr/sbin")
        try:
            started.append(subprocess.Popen(["munged", "-F", "--force", *munge], stderr=log))
            wait_until((home / "munge.sock").exists)
            for command in ("slurmctld -D -c", "slurmd -D -N n1", "slurmd -D -N n2"):
                started.append(subprocess.Popen(command.split(), stdout=log, stderr=log))
            cluster = Cluster()
            wait_until(
                lambda: cluster.ask("sinfo", "-h", "-p", "debug", "-o", "%D %t") == "2 idle",
                pause=0.5,
            )
            yield cluster
        finally:
            for daemon in reversed(started):
                daemon.terminate()
                daemon.wait(60)
    shutil.rmtree(home)


@pytest.fixture
def cluster(daemons, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield daemons
    daemons.ask("scancel", "--partition=debug")
    daemons.drain()
    for log in tmp_path.glob("*.out"):
        print(f"{log.name}:\n{log.read_text()}")


@pytest.fixture(scope="session")
def with_faults(tmp_path_factory):
    """Starts a test module as a program that has faults.c preloaded."""
    library = tmp_path_factory.mktemp("faults") / "faults.so"
    source = Path(__file__).with_name("faults.c")
    subprocess.run(["gcc", "-shared", "-fPIC", "-O1", "-o", library, source], check=True)
    environment = os.environ | {"LD_PRELOAD": str(library), "PYTHONPATH": str(ROOT)}
    environment |= {"OPENBLAS_NUM_THREADS": "1"}  # a fork must not copy a thread's locks

    def start(module, *arguments):
        command = [sys.executable, module, *map(str, arguments)]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, env=environment, text=True, **output)

    return start
