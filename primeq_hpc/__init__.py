"""Moist flow over a mountain in the 2-D inviscid primitive equations."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from primeq_hpc.errors import InputError, UnstableRunError

if TYPE_CHECKING:
    import xarray

    from primeq_analysis import Sweep
    from primeq_hpc.model.model import Model

__version__ = "0.1.0"
__all__ = ["InputError", "Model", "UnstableRunError", "__version__", "run_sweep", "simulate"]


def __getattr__(name: str) -> Any:
    """`Model` is imported when it is first used, since numba is slow to import."""
    if name != "Model":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from primeq_hpc.model.model import Model

    return Model


def simulate(**parameters: object) -> "xarray.Dataset":
    """Compute one run in this process and return what its run file would hold.

    The parameters are those of a job file (docs/parameters.md), and `plugins` is a list of
    files. Raises InputError for parameters that cannot be run or a mistake in a plugin,
    and UnstableRunError for a run that blows up.
    """
    from primeq_hpc.model.dataset import (
        simulate_in_memory,  # slow, and `primeq --help` comes by here
    )

    return simulate_in_memory(parameters)


def run_sweep(
    job: str | PathLike[str] | Mapping[str, Any],
    *,
    out: str | PathLike[str] | None = None,
    ranks: int = 1,
) -> "Sweep":
    """Compute the runs of a job that the folder `out` lacks, as `primeq run` does, and open it.

    `job` is a job file, or a mapping laid out like one, in which `table` may be a DataFrame.
    Raises InputError for a job that cannot be run. An interrupt saves the runs under way, and
    the next call goes on from there.
    """
    from primeq_hpc.sweep.from_python import launch_and_open

    return launch_and_open(job, out, ranks)
