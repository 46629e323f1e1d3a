"""The points at which a run records series."""

import json
from functools import lru_cache
from typing import NamedTuple

from primeq_hpc.physics.parameters import Problem

NO_PROBES = "{}"  # which also turns off those of a case


class Probe(NamedTuple):
    """A point as the user gives it: x from the mountain or along a transect, height over ground."""

    name: str
    x_m: float
    height_m: float


@lru_cache(256)
def probes_in(text: str | None) -> tuple[Probe, ...]:
    """Those of the parameter `probes`, which holds them as JSON."""
    return tuple(Probe(name, **place) for name, place in json.loads(text or NO_PROBES).items())


def probe_origin(parameters: Problem) -> float:
    """The distance from the west end of the domain to where a probe's x is 0."""
    if transect := parameters.terrain_file:  # which lies in the middle of the domain
        return float(parameters.length_m - transect.columns["x"][-1]) / 2 - transect.start_m
    return parameters.length_m / 2
