"""What decides which variables and scalars a run has."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from primeq_hpc.declarations import Scalar, Variable
from primeq_hpc.physics.fields import OMEGA_FIELD, Field
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.probes import probes_in
from primeq_hpc.processes.base import Process
from primeq_hpc.schemes import SCHEMES, scheme_of
from primeq_hpc.schemes.base import Scheme, fields_with

Declared = TypeVar("Declared", Variable, Scalar)


@dataclass(frozen=True, eq=False)
class RunKind:
    """Runs of one kind store the same things. Equal kinds are one object, so caches are quick."""

    scheme: type[Scheme]
    processes: tuple[type[Process[Any]], ...]
    is_manufactured: bool
    probes: tuple[str, ...]  # their names
    store: str
    is_hydrostatic: bool
    has_storm: bool

    @classmethod
    def of(cls, parameters: Problem) -> "RunKind":
        """That of a run."""
        scheme = scheme_of(parameters)
        processes = scheme.processes_of(parameters)
        probes = tuple([probe.name for probe in probes_in(parameters.probes)])
        physics = scheme.is_hydrostatic(parameters), bool(parameters.storm_file)
        return _kind(
            scheme, processes, parameters.is_manufactured, probes, parameters.store, *physics
        )

    @property
    def fields(self) -> tuple[Field, ...]:
        """Those that are carried, and then ω."""
        return (*fields_with(self.processes), OMEGA_FIELD)


_kind: Callable[..., RunKind] = cache(RunKind)
# Between them they store everything that any run can, except at probes.
FULLEST_KINDS = [
    _kind(each, each.accepted_processes, False, (), "all", False, True) for each in SCHEMES.values()
]


def by_name(declared: Iterable[Declared]) -> dict[str, Declared]:
    """Declarations by name. Processes may share one, but two must not share a name."""
    found: dict[str, Declared] = {}
    for item in declared:
        if found.setdefault(item.name, item) is not item:
            raise TypeError(f"{item.name!r} is declared twice; give one of them another name")
    return found
