"""The parameters that only this scheme honours."""

from typing import Literal

from primeq_hpc.declarations import parameter
from primeq_hpc.physics.parameters import Problem


class ConservativeParameters(Problem):
    """Its step, its levels and its equations."""

    stepping: Literal["explicit", "split", "fast"] = parameter(
        "explicit", "", "One step for everything, or small steps for gravity waves inside long ones"
    )
    courant: float = parameter(
        0.9,
        "",
        "Share of the longest stable step to take, if `dt_s` is unset",
        ge=0.001,
        le=1,
        replaced_by="dt_s",
    )
    step_divisor: int = parameter(
        1,
        "",
        "Divides the step that the scheme chooses, whether the flow, the noise or sampling sets it",
        ge=1,
        le=1000,
        replaced_by="dt_s",
    )
    levels: Literal["uniform", "log"] = parameter("uniform", "", "Levels even in p, or in ln p")
    lowest_level_m: float | None = parameter(
        None, "m", "Thickness of the lowest level, from which the levels stretch", ge=1, le=1000
    )
    hydrostatic: bool = parameter(
        True, "", "Whether the vertical acceleration is left out of the equations"
    )
