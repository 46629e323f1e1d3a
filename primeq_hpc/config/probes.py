"""From what a user wrote for `probes` to the parameter's value, and the checks on it."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import yaml

from primeq_hpc.config.parameters import Parameters
from primeq_hpc.errors import InputError, suggestion
from primeq_hpc.output.probes import AT_A_PROBE
from primeq_hpc.output.variables import SERIES_SUFFIX, VARIABLES
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.probes import Probe, probe_origin, probes_in
from primeq_hpc.physics.terrain import ground_pressure

PROBES = "probes"
_KEYS = Probe._fields[1:]
_EXAMPLE = "{lee: {x_m: 15000, height_m: 200}}"
_MOST_PROBES = 100
NAME = re.compile(r"[A-Za-z]\w{0,39}", re.ASCII)  # of a probe, and of what a plugin declares
NAME_RULE = "must be a letter, and then up to 39 letters, digits and underscores"


def _check_name(name: str) -> None:
    if not NAME.fullmatch(name):
        raise InputError(f"the name of probe {name!r} {NAME_RULE}", PROBES)
    for series in (f"{field}_{name}" for field in AT_A_PROBE):
        is_taken = series in VARIABLES and VARIABLES[series].dimensions == ("series_time",)
        if is_taken or series.endswith(SERIES_SUFFIX):
            message = f"probe {name} would record {series}, and that name is reserved; rename it"
            raise InputError(message, PROBES)


def _coordinate(name: str, key: str, value: Any) -> float:
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value) + 0.0):
            return number
    except (TypeError, ValueError):
        pass
    message = f"{key} of probe {name} must be a number of metres, without a unit, not {value!r}"
    raise InputError(message, PROBES)


def _place(name: str, place: object) -> dict[str, float]:
    if not isinstance(place, Mapping):
        raise InputError(f"each probe needs a name, x_m and height_m, as in {_EXAMPLE}", PROBES)
    _check_name(name)
    for key in place:
        if key not in _KEYS:
            hint = suggestion(str(key), _KEYS)
            raise InputError(f"unknown key {key!r} in probe {name}; {hint}", PROBES)
    if lacking := [key for key in _KEYS if key not in place]:
        raise InputError(f"probe {name} needs {' and '.join(lacking)}, as in {_EXAMPLE}", PROBES)
    return {key: _coordinate(name, key, place[key]) for key in _KEYS}


def probes_text(value: object) -> str:
    """A mapping of probes, or its text, as JSON that is the same however they were written."""
    if isinstance(value, str):
        try:
            value = yaml.load(value, yaml.BaseLoader) or {}
        except yaml.YAMLError:
            raise InputError(f"probes is not valid YAML; write it as {_EXAMPLE}", PROBES) from None
    if not isinstance(value, Mapping):
        raise InputError(f"probes must name its points, as in {_EXAMPLE}", PROBES)
    if len(value) > _MOST_PROBES:
        raise InputError(f"a run takes at most {_MOST_PROBES} probes, not {len(value)}", PROBES)
    places = {str(name): _place(str(name), place) for name, place in value.items()}
    return json.dumps(dict(sorted(places.items())))


def _height_over_ground(parameters: Parameters, probe: Probe, p: float) -> float:
    air = atmosphere_of(parameters, calm=True)
    ground = ground_pressure(parameters, air)(np.array([probe_origin(parameters) + probe.x_m]))
    return float((air.height(np.array([p])) - air.height(ground))[0])


def _chosen(parameters: Parameters) -> tuple[Probe, ...]:
    return probes_in(parameters.probes) if PROBES in parameters.model_fields_set else ()


def check_probes(parameters: Parameters) -> None:
    """Refuse a probe that the user has placed outside the domain."""
    for probe in _chosen(parameters):
        west = -probe_origin(parameters)
        if not west <= probe.x_m <= (east := west + parameters.length_m):
            transect = parameters.terrain_file
            counted = f"along {transect}" if transect else "from the middle of the mountain"
            raise InputError(
                f"probe {probe.name} lies outside the domain: its x_m is {probe.x_m:.9g}, and the "
                f"domain spans {west:.9g} to {east:.9g} m {counted}; move it, or raise length_m",
                PROBES,
            )
        lid = _height_over_ground(parameters, probe, parameters.top_hpa)
        if not 0 <= probe.height_m <= lid:
            raise InputError(
                f"probe {probe.name} lies outside the domain: its height_m is {probe.height_m:g}, "
                f"and the air there spans 0 to {lid:.0f} m above the ground",
                PROBES,
            )


def probes_in_the_sponge(parameters: Parameters) -> Iterator[str]:
    """A notice for each."""
    for probe in _chosen(parameters):
        base = parameters.plain()["sponge_base_hpa"]
        if base and probe.height_m > _height_over_ground(parameters, probe, base):
            yield f"probe {probe.name} lies in the sponge, where the flow is damped on purpose"
