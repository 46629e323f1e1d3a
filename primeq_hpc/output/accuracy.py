"""A run's relative errors against the exact solution, where its set-up has one."""

import math
from collections.abc import Callable

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.exact.linear_wave import LinearWave
from primeq_hpc.physics.exact.manufactured import Manufactured
from primeq_hpc.processes.sponge import Sponge

_FLUX_CHECKED_UP_TO_HPA = 500.0


def _linear_wave(sample: Sample) -> LinearWave | None:
    processes = sample.scheme.processes
    is_hydrostatic = sample.scheme.is_hydrostatic(sample.setting.parameters)  # as the solution is
    if sample.setting.storm or not (
        is_hydrostatic and all(process.keeps_linear_waves for process in processes)
    ):
        return None
    sponge_base = processes[Sponge].parameters.sponge_base_hpa if Sponge in processes else None
    return LinearWave.of(sample.setting, sponge_base)


def _where_held(sample: Sample, name: str) -> tuple[Array, Array, Array]:
    """x, p and the values of a field at the points where the scheme holds it."""
    if name == "u":
        return sample.scheme.held_wind()
    return sample.grid.x, sample.grid.p, sample.fields[name]


def _relative_error(values: Array, exact: Array, weight: Array) -> float | None:
    size = (weight * exact**2).sum()
    return math.sqrt((weight * (values - exact) ** 2).sum() / size) if size else None


def _manufactured_error(sample: Sample, solution: Manufactured, name: str) -> float | None:
    x, p, values = _where_held(sample, name)
    exact = solution.fields(x, p, sample.scheme.time)[name]
    return _relative_error(values, exact, sample.grid.cell_area)


def _linear_wave_error(sample: Sample, wave: LinearWave, name: str) -> float | None:
    # A radiating wave's T and u fall off only as 1/x, so no finite domain holds them.
    if wave.sponge_base and name != "omega":
        return None
    x, p, values = _where_held(sample, name)
    atmosphere = sample.setting.atmosphere
    upstream: dict[str, Callable[[Array], Array]] = {
        "T": atmosphere.temperature,
        "u": atmosphere.wind,
        "omega": np.zeros_like,
    }
    weight = sample.grid.cell_area * wave.holds_at(x, p)
    return _relative_error(values - upstream[name](p), wave.disturbance(x, p)[name], weight)


def field_error(name: str, sample: Sample) -> float | None:
    """That of T, u or omega, in the L² norm."""
    if solution := sample.setting.solution:
        return _manufactured_error(sample, solution, name)
    if wave := _linear_wave(sample):
        return _linear_wave_error(sample, wave, name)
    return None


def momentum_flux_error(sample: Sample) -> float | None:
    """The largest in the lower half of the atmosphere, for a wave that radiates."""
    wave = _linear_wave(sample)
    if not (wave and wave.sponge_base):
        return None
    is_low = sample.grid.levels_over(sample.setting.atmosphere.surface) >= _FLUX_CHECKED_UP_TO_HPA
    return float(np.abs(sample.momentum_flux[is_low] / wave.momentum_flux - 1).max(initial=0))
