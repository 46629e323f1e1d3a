"""The program that starts the ranks: mpirun or srun. Quick to import."""

import os
import shutil
import subprocess
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path

from primeq_hpc.errors import InputError
from primeq_hpc.stop import STOP

# In order of trust. SLURM_NTASKS is also set in a batch script, where nothing has been launched.
_SIZE_AND_RANK = {
    "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK",
    "PMI_SIZE": "PMI_RANK",
    "SLURM_STEP_NUM_TASKS": "SLURM_PROCID",
}
_OTHER_LAUNCHERS = ("PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE")
_OF_MPIRUN = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")  # Open MPI's, and MPICH's
_PROGRAMS = ("mpirun", "mpiexec", "hydra_pmi", "orterun", "prterun")
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
PRIMEQ = (sys.executable, "-P", "-m", "primeq_hpc.cli")
NO_MPI_ADVICE = "install one with `pip install 'mpich<5'`, or load your site's MPI module"


def limit_threads() -> None:
    """One thread a rank, unless the user has said otherwise. Call it before importing NumPy."""
    if not any(name in os.environ for name in _THREADS):
        os.environ.update(dict.fromkeys(_THREADS, "1"))


def _is_typed_in_a_step() -> bool:
    """In `srun -n 8 --pty bash` the shell is the task, and a command typed there is no rank."""
    task = os.environ.get("SLURM_TASK_PID", "")
    if "SLURM_PTY_PORT" not in os.environ or task in ("", str(os.getpid())):
        return False
    if any(name in os.environ for name in _OF_MPIRUN):
        return False
    with suppress(OSError):  # the task of a further srun, typed there, has no terminal
        return os.readlink(f"/proc/{task}/fd/0").startswith("/dev/pts")
    return False


def launched() -> tuple[int | None, int]:
    """The number of ranks and this one's, by the launcher's word. None if it does not say."""
    if _is_typed_in_a_step():
        return 1, 0
    for size, rank in _SIZE_AND_RANK.items():
        if os.environ.get(size, "").isdigit():
            return int(os.environ[size]), int(os.environ.get(rank, 0))
    is_launched = any(name in os.environ for name in _OTHER_LAUNCHERS)
    return (None, 0) if is_launched else (1, 0)


def is_launched_by_another_mpi(library: str) -> bool:
    """Whether this rank was started by an mpirun that is known not to connect the library."""
    if library.startswith("Open MPI"):  # it needs PMIx, and MPICH's Hydra speaks only PMI
        return "HYDI_CONTROL_FD" in os.environ and "PMIX_RANK" not in os.environ
    return library.startswith("MPICH") and "OMPI_COMM_WORLD_SIZE" in os.environ


def writes_to_terminal() -> bool:
    """Whether output ends on a terminal that can redraw a line.

    Under mpirun, that depends on mpirun's own output.
    """
    if os.environ.get("TERM", "").lower() in ("dumb", "unknown"):
        return False
    terminal, pid = sys.stdout.isatty(), os.getppid()
    with suppress(OSError):
        while Path(f"/proc/{pid}/comm").read_text().startswith(_PROGRAMS):
            terminal = os.readlink(f"/proc/{pid}/fd/1").startswith(("/dev/pts", "/dev/tty"))
            pid = int(Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()[1])
    return terminal


def hold_mpi() -> None:
    """Keep an import from starting MPI, as that of a parallel h5py would."""
    import mpi4py

    mpi4py.rc.initialize = False


def library_name() -> str | None:
    """The MPI library that mpi4py loads, without starting it; None if there is none."""
    hold_mpi()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    vendor, version = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


def matches(program: str, library: str) -> bool:
    """Whether an mpirun is of the same family as the library."""
    about = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
    is_open_mpi = any(word in about for word in ("Open MPI", "OpenRTE", "open-mpi"))
    return is_open_mpi == library.startswith("Open MPI")


def launch_command(ranks: int) -> list[str]:
    """The words that start a program on some ranks; this environment's mpirun comes first."""
    if not (library := library_name()):
        raise InputError(f"-n {ranks} needs an MPI library; {NO_MPI_ADVICE}")
    options = ["--oversubscribe", "--allow-run-as-root"] if library.startswith("Open MPI") else []
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    for name in ("mpiexec", "mpirun", "mpiexec.openmpi", "mpiexec.mpich"):
        if (program := shutil.which(name, path=path)) and matches(program, library):
            return [program, *options, "-n", str(ranks)]
    raise InputError(f"found no mpirun for {library}; put it on PATH, or use srun")


def start_ranks(ranks: int | None, program: list[str], option: str) -> None:
    """For several ranks, become the launcher of `program`, so that signals and the status pass.

    `option` is what asked for them.
    """
    if not ranks or ranks == 1 or STOP.reason:
        return
    if launched()[0] != 1:
        raise InputError(f"{option} starts the ranks itself; leave it out under mpirun or srun")
    command = [*launch_command(ranks), *program]
    if "SLURM_STEP_ID" in os.environ:  # mpirun may call srun, which would wait for this step to end
        os.environ.setdefault("SLURM_OVERLAP", "1")
    os.execv(command[0], command)
