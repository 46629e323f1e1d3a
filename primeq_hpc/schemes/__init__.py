"""The numerical schemes, behind the interface in `base`."""

from primeq_hpc.physics.parameters import Problem
from primeq_hpc.schemes.base import Build, Scheme
from primeq_hpc.schemes.conservative.scheme import ConservativeScheme
from primeq_hpc.schemes.paper.scheme import PaperScheme

SCHEMES: dict[str, type[Scheme]] = {"paper": PaperScheme, "conservative": ConservativeScheme}
BUILDS: dict[str, Build] = {
    build.name: build for scheme in SCHEMES.values() for build in scheme.builds
}


def scheme_of(parameters: Problem) -> type[Scheme]:
    """The scheme that a run uses."""
    return SCHEMES[parameters.scheme]
