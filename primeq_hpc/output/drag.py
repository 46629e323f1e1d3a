"""The force of the air on the terrain, and the flux of momentum that carries it up."""

from collections.abc import Mapping

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA, R_DRY
from primeq_hpc.schemes.base import Scheme


def _between(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def drag(setting: Setting, scheme: Scheme, fields: Mapping[str, Array]) -> float:
    """The air's eastward force on the terrain in N/m: -∫ φ′ dp_B / g along the ground.

    φ′ is the hydrostatic part below the lid plus the lid's own λ, and λ_x H balances the
    column's other forces, because its flux cannot change.
    """
    grid = scheme.grid
    p, depth = grid.p, grid.ground - grid.top
    layers = R_DRY * scheme.buoyant_warmth(fields["T"], setting.atmosphere.temperature(p)) / p
    layers *= grid.thickness[:, None] * depth
    at_ground, phi = -layers.sum(axis=0), layers / 2 - layers.cumsum(axis=0)
    carried = depth * (grid.thickness @ (fields["u"] ** 2 + phi))

    rise = np.diff(depth)
    lid_steps = (_between(at_ground) * rise - np.diff(carried)) / _between(depth)
    lid_steps -= _between(scheme.wind_loss()) * np.diff(grid.x)
    total = at_ground - at_ground[0] + np.append(0, lid_steps.cumsum())
    return float(-MASS_PER_HPA * (_between(total) * rise).sum()) + 0.0  # never -0.0


def momentum_flux(setting: Setting, scheme: Scheme, fields: Mapping[str, Array]) -> Array:
    """∫ u′ ω dx / g in N/m, downward, at the pressure that each level has over flat ground."""
    grid = scheme.grid
    p = grid.levels_over(setting.atmosphere.surface)
    u = fields["u"] - setting.wind(np.zeros(()), grid.p)
    total = np.zeros_like(p)
    for here, product, ground in zip(grid.p.T, (u * fields["omega"]).T, grid.ground, strict=True):
        total += np.interp(p, here, product) * (p < ground)
    return MASS_PER_HPA * scheme.dx * total
