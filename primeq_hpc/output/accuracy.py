"""A run's relative errors against the exact solution, where its set-up has one."""

import math

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.output.drag import momentum_flux
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.exact.linear_wave import LinearWave
from primeq_hpc.processes.sponge import Sponge

_FLUX_CHECKED_UP_TO_HPA = 500.0


def _linear_wave(sample: Sample) -> LinearWave | None:
    processes = sample.scheme.processes
    is_hydrostatic = sample.scheme.is_hydrostatic(sample.setting.parameters)  # as the solution is
    is_linear = all(process.keeps_linear_waves for process in processes)
    if sample.setting.storm or not (is_hydrostatic and is_linear):
        return None
    sponge_base = processes[Sponge].parameters.sponge_base_hpa if Sponge in processes else None
    return LinearWave.of(sample.setting, sponge_base)


def _relative_error(values: Array, exact: Array, weight: Array) -> float | None:
    size = (weight * exact**2).sum()
    return math.sqrt((weight * (values - exact) ** 2).sum() / size) if size else None


def field_error(name: str, sample: Sample) -> float | None:
    """That of T, u or omega, in the L² norm, at the points where the scheme holds the field."""
    grid, air = sample.grid, sample.setting.atmosphere
    held = sample.scheme.held_wind() if name == "u" else (grid.x, grid.p, sample.fields[name])
    x, p, values = held
    if solution := sample.setting.solution:
        return _relative_error(values, solution.fields(x, p, sample.time)[name], grid.cell_area)
    wave = _linear_wave(sample)
    # A radiating wave's T and u fall off only as 1/x, so no finite domain holds them.
    if not wave or (wave.sponge_base and name != "omega"):
        return None
    upstream = {"T": air.temperature(p), "u": air.wind(p), "omega": np.zeros_like(p)}
    weight = grid.cell_area * wave.holds_at(x, p)
    return _relative_error(values - upstream[name], wave.disturbance(x, p)[name], weight)


def momentum_flux_error(sample: Sample) -> float | None:
    """The largest in the lower half of the atmosphere, for a wave that radiates."""
    wave = _linear_wave(sample)
    if not (wave and wave.sponge_base):
        return None
    is_low = sample.grid.levels_over(sample.setting.atmosphere.surface) >= _FLUX_CHECKED_UP_TO_HPA
    return float(np.abs(momentum_flux(sample)[is_low] / wave.momentum_flux - 1).max(initial=0))
