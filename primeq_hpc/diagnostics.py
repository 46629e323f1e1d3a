"""What follows from a run's fields: drag, momentum flux, and errors against known solutions."""

import math

import numpy as np

from primeq_hpc.compiler.lanes import Array
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA, R_DRY
from primeq_hpc.schemes.base import Grid, Scheme

_FLUX_CHECKED_UP_TO_HPA = 500.0


def drag(setting: Setting, scheme: Scheme, fields: dict[str, Array]) -> float:
    """The air's eastward force on the terrain in N/m: -∫ φ′ dp_B / g along the ground.

    φ′ is the hydrostatic part below the lid plus the lid's own λ, and λ_x H balances the
    column's other forces, because its flux cannot change.
    """
    grid = scheme.grid
    p, depth = grid.p, grid.ground - grid.top
    layers = R_DRY * (fields["T"] - setting.atmosphere.temperature(p)) / p
    layers *= grid.thickness[:, None] * depth
    at_ground, phi = -layers.sum(axis=0), layers / 2 - layers.cumsum(axis=0)
    carried = depth * (grid.thickness @ (fields["u"] ** 2 + phi))

    def between(values: Array) -> Array:
        return (values[1:] + values[:-1]) / 2

    rise = np.diff(depth)
    steps = (between(at_ground) * rise - np.diff(carried)) / between(depth)
    steps -= between(scheme.braking()) * np.diff(grid.x)
    total = at_ground - at_ground[0] + np.append(0, steps.cumsum())
    return float(-MASS_PER_HPA * (between(total) * rise).sum()) + 0.0


def _flat_pressures(setting: Setting, grid: Grid) -> Array:
    return grid.top + grid.lev * (setting.atmosphere.surface - grid.top)


def momentum_flux(setting: Setting, scheme: Scheme, fields: dict[str, Array]) -> Array:
    """∫ u′ ω dx / g in N/m, downward, at the pressure that each level has over flat ground."""
    grid = scheme.grid
    p = _flat_pressures(setting, grid)
    u = fields["u"] - setting.wind(np.zeros(()), grid.p)
    total = np.zeros_like(p)
    for here, product, ground in zip(grid.p.T, (u * fields["omega"]).T, grid.ground, strict=True):
        total += np.interp(p, here, product) * (p < ground)
    return MASS_PER_HPA * scheme.dx * total


def errors(setting: Setting, scheme: Scheme, fields: dict[str, Array]) -> dict[str, float]:
    """Relative L² errors, each where the scheme holds the field; none without a known solution."""
    grid, solution, wave = scheme.grid, setting.solution, setting.linear_wave
    found = {}
    # A radiating wave's T and u fall off only as 1/x, so no finite domain holds them.
    radiates = wave and setting.parameters.sponge_base_hpa
    for name in ("omega",) if radiates else ("T", "u", "omega") if solution or wave else ():
        x, p, values = scheme.held_wind() if name == "u" else (grid.x, grid.p, fields[name])
        weight = grid.cell_area
        if solution:
            exact = solution.fields(x, p, scheme.time)[name]
        elif wave:
            exact, weight = wave.disturbance(x, p)[name], weight * wave.holds_at(x, p)
            upstream = {"T": setting.atmosphere.temperature(p), "u": setting.atmosphere.wind(p)}
            values = values - upstream.get(name, 0.0)
        if size := (weight * exact**2).sum():
            found[f"error_{name}"] = math.sqrt((weight * (values - exact) ** 2).sum() / size)
    if wave and radiates:
        low = _flat_pressures(setting, grid) >= _FLUX_CHECKED_UP_TO_HPA
        ratio = momentum_flux(setting, scheme, fields)[low] / wave.momentum_flux
        found["error_momentum_flux"] = float(np.abs(ratio - 1).max(initial=0))
    return found
