"""The numerical schemes, behind the interface in `base`."""

from primeq_hpc.physics.parameters import Problem
from primeq_hpc.schemes.base import Scheme
from primeq_hpc.schemes.conservative.scheme import ConservativeScheme
from primeq_hpc.schemes.paper.scheme import PaperScheme

SCHEMES: dict[str, type[Scheme]] = {"paper": PaperScheme, "conservative": ConservativeScheme}


def scheme_of(parameters: Problem) -> type[Scheme]:
    """The scheme that a run uses."""
    return SCHEMES[parameters.scheme]
