"""Brings what a checkpoint of an earlier format version holds to today's form."""

import numpy as np

from primeq_hpc.arrays import Array

# Format 1 did not say what its spools hold. It was those of these that the run has, in this order.
_SPOOLED_IN_FORMAT_1 = {
    "time": ("time", "T", "q", "u", "omega", "rain", "drag", "momentum_flux"),
    "series_time": (
        *("series_time", "T_norm", "q_norm", "u_norm", "omega_norm"),
        *("T_level", "u_level", "T_level_norm", "u_level_norm"),
    ),
}


def spooled_in_format_1(dimension: str, spooled_today: list[str]) -> list[str]:
    """The variables in the rows of a spool."""
    return [name for name in _SPOOLED_IN_FORMAT_1[dimension] if name in spooled_today]


def arrays_of_format_1(saved: dict[str, Array]) -> dict[str, Array]:
    """It counted no gain of water, and called that of θ `heated`."""
    arrays = saved | {"water_gained": np.zeros_like(saved["rain"])}
    if "heated" in arrays:
        arrays["theta_gained"] = arrays.pop("heated")
    return arrays
