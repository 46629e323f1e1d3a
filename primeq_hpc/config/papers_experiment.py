"""Whether a run is the paper's own experiment, which is what the paper's scheme is for."""

from primeq_hpc.config.parameters import Parameters
from primeq_hpc.errors import InputError
from primeq_hpc.physics.parameters import HEIGHTS, Air, Terrain

_OF_THE_EXPERIMENT = (*Terrain.model_fields, *Air.model_fields, "length_m", "top_hpa")


def departures_from_the_paper(parameters: Parameters) -> list[str]:
    """The chosen parameters of the terrain, the air and the domain, but for the height."""
    chosen = parameters.chosen()
    return [name for name in _OF_THE_EXPERIMENT if name in chosen and name not in HEIGHTS]


def check_is_the_papers(parameters: Parameters) -> None:
    """Refuse a job that names neither case nor scheme, unless it is the paper's experiment."""
    if own := departures_from_the_paper(parameters):
        raise InputError(
            f"{own[0]} is not the paper's, and the job names neither case nor scheme. Under "
            "parameters, add `case: ridge` for a real mountain, or `scheme: paper` to vary the "
            "paper's experiment, whose averaging damps the mountain's wave",
            own[0],
        )
