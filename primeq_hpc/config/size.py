"""How much memory and disk a run needs."""

from functools import lru_cache
from math import prod
from typing import NamedTuple

from primeq_hpc.output.kind import RunKind
from primeq_hpc.output.schedule import dimension_sizes
from primeq_hpc.output.variables import shape_of, variables_of
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.schemes.base import fields_with

_PROGRAM_BYTES = 220e6
_STATE_ARRAYS_FOR_A_FIELD = 1.5  # in the last state, with its budgets
_FILE_BYTES = 42e3  # for the description of what it holds
_ARRAYS_FOR_A_FORCING = 30
_COMPRESSED = 0.15  # about the share that is left of a field of cloud, rain or snow
_HELD_SERIES = 10  # those behind the means, and their copies in a checkpoint


class Footprint(NamedTuple):
    """About the most memory that a rank needs, and the run's file with its share of results.h5."""

    kind: RunKind
    memory_bytes: float
    disk_bytes: float


@lru_cache(1024)
def _footprint(kind: RunKind, arrays: int, **sizes: int) -> Footprint:
    arrays += _ARRAYS_FOR_A_FORCING if kind.is_manufactured else 0
    cells = (sizes["x"] + 24) * sizes["lev"]  # with ghosts and margins
    held = arrays * cells + _HELD_SERIES * sizes["series_time"]
    stored, sparse = 0.0, {field.name for field in kind.fields if field.is_condensate}
    for variable in variables_of(kind).values():
        copies = 2 if variable.dimensions == ("series_time",) else 1  # results.h5 has these too
        share = _COMPRESSED if variable.name in sparse else 1
        stored += share * copies * prod(shape_of(variable, sizes))
    if kind.store != "series":
        stored += _STATE_ARRAYS_FOR_A_FIELD * len(kind.fields) * sizes["x"] * sizes["lev"]
    return Footprint(kind, _PROGRAM_BYTES + 8 * held, _FILE_BYTES + 8 * stored)


def footprint(parameters: Problem) -> Footprint:
    """That of one run. Cached, for large sweeps."""
    kind = RunKind.of(parameters)
    arrays = kind.scheme.arrays(parameters, len(fields_with(kind.processes)))
    return _footprint(kind, arrays, **dimension_sizes(parameters))
