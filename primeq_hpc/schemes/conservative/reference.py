"""The reference state: air at rest in hydrostatic balance, which only a storm changes.

The scheme carries θ as its departure θ′ from this state, and the buoyancy is measured against it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import Atmosphere
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import exner, saturation_humidity
from primeq_hpc.processes.base import Process
from primeq_hpc.schemes.conservative.mesh import Mesh


def potential_temperature(atmosphere: Atmosphere, p: Array) -> Array:
    """That of undisturbed air."""
    return atmosphere.temperature(p) / exner(p)


def build_reference(setting: Setting, mesh: Mesh) -> Array:
    """`Core.reference`, on (level, REFERENCE, column)."""
    p, levels = mesh.p, mesh.levels
    if setting.passive:  # Π = 1 and θ̄ = 0, so that θ′ is T
        return np.stack([np.ones_like(p), 1 / p, 0 * p, 0 * p, 0 * p], axis=1)
    east = mesh.top + np.outer(levels.centre, mesh.columns.east_depth)
    thetas = [potential_temperature(setting.atmosphere, at) for at in (p, east, mesh.bottom_p)]
    return np.stack([exner(p), 1 / p, *thetas], axis=1)


def capped_vapour(
    vapour: Array, temperature: Array, p: Array, processes: Sequence[type[Process[Any]]]
) -> Array:
    """No more than the processes let undisturbed air hold."""
    for process in processes:
        vapour = np.minimum(vapour, process.most_vapour(temperature, p))
    return vapour


def saturation_for(processes: Sequence[type[Process[Any]]], temperature: Array, p: Array) -> Array:
    """The vapour of undisturbed air that is saturated, over water or as the processes have it."""
    return capped_vapour(saturation_humidity(temperature, 1 / p), temperature, p, processes)


def reference_vapour(
    setting: Setting, mesh: Mesh, processes: Sequence[type[Process[Any]]]
) -> Array:
    """`Tracers.reference_vapour`, on (level, column)."""
    air, p = setting.atmosphere, mesh.p
    return capped_vapour(air.humidity(p, inflow=True), air.temperature(p), p, processes)
