"""How much memory and disk a run needs."""

from collections import Counter
from functools import cache
from math import prod

from primeq_hpc.output.kind import RunKind
from primeq_hpc.output.schedule import dimension_sizes
from primeq_hpc.output.variables import variables_of
from primeq_hpc.physics.fields import BASIC_FIELDS
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.schemes.base import fields_with

_PROGRAM_BYTES = 220e6
_FILE_BYTES = 35e3  # for the description of what it holds
_ARRAYS_FOR_A_FIELD = 6
_ARRAYS_FOR_A_FORCING = 30


@cache
def _arrays(kind: RunKind) -> int:
    added_fields = len(fields_with(kind.processes)) - len(BASIC_FIELDS)
    forcing = _ARRAYS_FOR_A_FORCING if kind.is_manufactured else 0
    return kind.scheme.arrays + _ARRAYS_FOR_A_FIELD * added_fields + forcing


def memory_bytes(parameters: Problem) -> float:
    """About the most memory that a rank needs for a run."""
    cells = (parameters.nx + 24) * parameters.nlev  # with ghosts and margins
    return _PROGRAM_BYTES + 8 * _arrays(RunKind.of(parameters)) * cells


@cache
def _shapes(kind: RunKind) -> Counter[tuple[str, ...]]:
    """How many arrays are stored on each set of dimensions."""
    counts = Counter(variable.dimensions for variable in variables_of(kind).values())
    counts["series_time",] *= 2  # results.h5 has them too
    return counts


def output_bytes(parameters: Problem) -> float:
    """About the size of a run's file, with its share of results.h5."""
    sizes, shapes = dimension_sizes(parameters), _shapes(RunKind.of(parameters))
    return _FILE_BYTES + 8 * sum(n * prod(map(sizes.__getitem__, on)) for on, n in shapes.items())
