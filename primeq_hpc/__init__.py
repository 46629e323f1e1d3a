"""Moist flow over a mountain in the 2-D inviscid primitive equations."""

from typing import TYPE_CHECKING

from primeq_hpc.errors import InputError, UnstableRunError

if TYPE_CHECKING:
    import xarray

__version__ = "0.1.0"
__all__ = ["InputError", "UnstableRunError", "__version__", "simulate"]


def simulate(**parameters: object) -> "xarray.Dataset":
    """Compute one run in this process and return what its run file would hold.

    The parameters are those of a job file (docs/parameters.md). Raises InputError for
    parameters that cannot be run, and UnstableRunError for a run that blows up.
    """
    from primeq_hpc.model.dataset import (
        simulate_in_memory,  # slow, and `primeq --help` comes by here
    )

    return simulate_in_memory(parameters)
