"""The state at the start, and the upstream air that the core measures itself against."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from primeq_hpc.arrays import Array, weighted_sum
from primeq_hpc.physics.fields import Field
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import exner
from primeq_hpc.processes.base import Process
from primeq_hpc.schemes.conservative.core import EXNER
from primeq_hpc.schemes.conservative.mesh import Columns, Levels


class Start(NamedTuple):
    """The arrays of `Core` with these names, on (level, field, column)."""

    state: Array
    upstream: Array
    reference: Array
    column_flux: float
    vapour: Array  # of the inflow, at each cell's pressure, on (level, column)


def pressures(setting: Setting, levels: Levels, depth: Array) -> Array:
    """p on (level, column) in columns of the given depth."""
    return setting.parameters.top_hpa + np.outer(levels.centre, depth)


def _reference(setting: Setting, columns: Columns, levels: Levels) -> Array:
    p = pressures(setting, levels, columns.depth)
    if setting.passive:  # Π = 1 and θ̄ = 0, so that θ′ is T
        return np.stack([np.ones_like(p), 1 / p, 0 * p, 0 * p, 0 * p], axis=1)
    east = pressures(setting, levels, columns.east_depth)
    bottom = setting.parameters.top_hpa + np.outer(levels.top + levels.thickness, columns.depth)
    thetas = [setting.atmosphere.temperature(at) / exner(at) for at in (p, east, bottom)]
    return np.stack([exner(p), 1 / p, *thetas], axis=1)


def build_start(
    setting: Setting,
    columns: Columns,
    levels: Levels,
    added: Sequence[Field],
    processes: Sequence[type[Process[Any]]],
) -> Start:
    """For T, q, u and the fields that processes have added."""
    p = pressures(setting, levels, columns.depth)
    side_p = pressures(setting, levels, columns.side_depth)
    reference = _reference(setting, columns, levels)

    _, _, inflow = setting.initial(np.zeros_like(columns.x), side_p)
    mean_inflow = weighted_sum(levels.thickness, inflow)
    upwind_end = 0 if mean_inflow[0] >= 0 else -1
    column_flux = float(columns.side_depth[upwind_end] * mean_inflow[upwind_end])

    def projected(u: Array) -> Array:
        return u + (column_flux / columns.side_depth - weighted_sum(levels.thickness, u))

    temperature, q, _ = setting.initial(columns.x, p)
    vapour = setting.atmosphere.humidity(p, inflow=True)
    for process in processes:
        most = process.most_vapour(temperature, p)
        q, vapour = np.minimum(q, most), np.minimum(vapour, most)
    _, _, u = setting.initial(columns.side_x, side_p)
    if not setting.passive:
        temperature = temperature - setting.atmosphere.temperature(p)
    theta = temperature / reference[:, EXNER]
    others = [field.initial(setting, columns.x, p) for field in added]
    return Start(
        state=np.stack([theta, q, projected(u), *others], axis=1),
        upstream=np.stack([np.zeros_like(theta), q, projected(inflow), *others], axis=1),
        reference=reference,
        column_flux=column_flux,
        vapour=vapour,
    )
