"""The fields that the flow carries. Every run has T, q and u, and a process may add more."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.setting import Setting


def _absent(setting: Setting, x: Array, p: Array) -> Array:
    return np.zeros_like(p)


@dataclass(frozen=True)
class Field:
    """A field on (lev, x). It is stored, with its norm, whenever a run has it."""

    name: str
    units: str  # as UDUNITS writes them
    long_name: str
    more_attributes: dict[str, str] = field(default_factory=dict)
    # Its values at the start. Those outside the domain are what the wind brings in.
    initial: Callable[[Setting, Array, Array], Array] = _absent
    # Whether it is an amount of something, which transport must never make negative.
    is_positive: bool = False
    # Whether its weight counts in the buoyancy. In a run with such a field, so does vapour.
    is_condensate: bool = False
    # Whether it is part of a gravity wave, and so is damped in a sponge.
    is_wave: bool = False
    # The budget that it counts in, whose error the run table gives as BUDGET_residual.
    budget: str = ""
    # Beyond these the physics has no meaning, or the run is on its way to blowing up.
    physical_range: tuple[float, float] = (-math.inf, math.inf)


# `Setting.initial` gives the first values of these three.
BASIC_FIELDS = (
    Field(
        "T",
        "K",
        "temperature",
        {"units_metadata": "temperature: on_scale", "standard_name": "air_temperature"},
        is_wave=True,
        budget="theta",
        physical_range=(100.0, 400.0),
    ),
    Field(
        "q",
        "kg kg-1",
        "specific humidity",
        {"standard_name": "specific_humidity"},
        is_positive=True,
        budget="water",
        physical_range=(-1e-3, 1.0),
    ),
    Field(
        "u",
        "m s-1",
        "wind along the section",
        {"standard_name": "x_wind"},
        is_wave=True,
        physical_range=(-400.0, 400.0),
    ),
)
# Their places in a scheme's arrays. The fields of processes follow, from FIRST_ADDED on.
T, Q, U, FIRST_ADDED = range(len(BASIC_FIELDS) + 1)

# It follows from u, and is stored like the others.
OMEGA_FIELD = Field(
    "omega",
    "hPa s-1",
    "pressure velocity",
    {"standard_name": "lagrangian_tendency_of_air_pressure"},
)
