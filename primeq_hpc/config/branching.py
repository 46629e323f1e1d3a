"""Whether a run can begin with another's last state, and the revision of one that does."""

from typing import Any

from primeq_hpc.config.parameters import FILES, PLAIN_DEFAULTS, Parameters, digest_column
from primeq_hpc.config.places import PLACE
from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import LastState
from primeq_hpc.physics.parameters import Air, Terrain
from primeq_hpc.schemes import scheme_of
from primeq_hpc.schemes.base import fields_with

# A state is held on its grid as a departure from its upstream air, and fits no other.
_MUST_MATCH = (
    *("case", "scheme", "microphysics", *Terrain.model_fields),
    *(name for name in Air.model_fields if name != PLACE),
    *("length_m", "top_hpa", "levels", "nx", "nlev", "hydrostatic"),
    *("lowest_level_m", "roughness_m", "boundary_layer_age_s"),
)
_OF_A_BOUNDARY_LAYER = ("mixing_length_m", "coriolis_per_s")


def _text(value: Any) -> str:
    return "unset" if value is None else str(value)


def revision_of(parameters: Parameters) -> int:
    """The scheme's revision, and one more for each mend that changed this run's numbers.

    At first, a run that starts from another repeated its noise, and its plugins' time began at 0.
    Non-hydrostatic runs took shorter steps, with other stages.
    """
    start = parameters.start_from
    is_mended = start and (parameters.plugins or (start.randomness and parameters.is_noisy))
    scheme = scheme_of(parameters)
    of_processes = sum(process.mends for process in scheme.processes_of(parameters))
    of_the_steps = not scheme.is_hydrostatic(parameters)
    return scheme.revision + of_processes + of_the_steps + bool(is_mended)


def check_start(parameters: Parameters, start: LastState) -> None:
    """Raises InputError."""
    ours, theirs = parameters.plain(), PLAIN_DEFAULTS | dict(start.parameters)
    for name in _MUST_MATCH + _OF_A_BOUNDARY_LAYER * bool(ours["roughness_m"]):
        column = digest_column(name) if name in FILES else name
        if ours.get(column) != theirs.get(column):
            here = "another file" if ours[name] == theirs[name] else _text(ours[name])
            raise InputError(
                f"{name} is {_text(theirs[name])} in {start}, and {here} here; a run that starts "
                "from another needs the same scheme, equations, grid, terrain, upstream air, "
                "boundary layer and microphysics",
                name,
                "start_from",
            )
    scheme = scheme_of(parameters)
    if start.revision != scheme.revision:
        message = f"{start} was made by revision {start.revision} of the numerics; compute it again"
        raise InputError(message, "start_from")
    carried = {field.name for field in fields_with(scheme.processes_of(parameters))}
    if lost := [name for name in start.fields if name not in carried]:
        message = f"{start} has the field {lost[0]}, which this run would lose; turn its process on"
        raise InputError(message, "start_from")
