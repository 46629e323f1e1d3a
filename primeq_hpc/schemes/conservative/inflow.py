"""The air that the wind brings in, and the state in which a run starts."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from primeq_hpc.arrays import Array, weighted_sum
from primeq_hpc.physics.fields import FIRST_ADDED, T, U
from primeq_hpc.physics.setting import Setting
from primeq_hpc.processes.base import Process
from primeq_hpc.schemes.base import fields_with
from primeq_hpc.schemes.conservative.core import EXNER, THETA, THETA_BAR, Inflow
from primeq_hpc.schemes.conservative.mesh import Mesh
from primeq_hpc.schemes.conservative.projection import project_all
from primeq_hpc.schemes.conservative.reference import capped_vapour, saturation_for
from primeq_hpc.simd.strips import Layout


def inflow_and_initial_state(
    setting: Setting,
    mesh: Mesh,
    layout: Layout,
    reference: Array,
    processes: Sequence[Process[Any]],
) -> tuple[Inflow, Array]:
    """Both in strips. `reference` is on (level, REFERENCE, column)."""
    columns, p, kinds = mesh.columns, mesh.p, [type(process) for process in processes]
    temperature, q, _ = setting.initial(columns.x, p)
    u = setting.initial_wind(columns.side_x, mesh.side_p)
    added = [field.initial(setting, columns.x, p) for field in fields_with(kinds)[FIRST_ADDED:]]
    initial = np.stack([temperature, capped_vapour(q, temperature, p, kinds), u, *added], axis=1)

    inflow = initial.copy()
    inflow[:, T] = setting.atmosphere.temperature(p)
    inflow[:, U] = setting.initial_wind(np.zeros_like(columns.x), mesh.side_p)
    for air in (inflow, initial):
        for process in processes:
            process.shape_upstream_air(setting, air, partial(saturation_for, kinds))
        air[:, THETA] = air[:, T] / reference[:, EXNER] - reference[:, THETA_BAR]

    mean_wind = weighted_sum(mesh.levels.thickness, inflow[:, U])
    upwind_end = 0 if mean_wind[0] >= 0 else -1
    column_flux = float(columns.side_depth[upwind_end] * mean_wind[upwind_end])

    inflow, initial = layout.pack(inflow), layout.pack(initial)
    for fields in (inflow, initial):
        project_all(fields, layout.pack(column_flux / columns.side_depth), mesh.levels.thickness)
    return Inflow(inflow, np.array([column_flux])), initial
