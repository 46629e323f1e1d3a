"""The upstream air's boundary layer, which is grown in one column before a run begins.

The column is dragged and mixed as those of the run are. With rotation, the wind that it starts
with is taken to be geostrophic, and the layer turns as Ekman's does.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import T, U
from primeq_hpc.physics.thermodynamics import exner, latent_warming, saturation_slope
from primeq_hpc.processes.eddy_viscosity import NONE
from primeq_hpc.processes.mixing import EXCHANGES, OF_THE_FLUX, Eddies, find_exchange, mix_strip
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, kernel
from primeq_hpc.simd.lanes import Lanes, aligned_zeros, any_lane, load, spread, store
from primeq_hpc.simd.strips import add

_LONGEST_STEP_S = 10.0
_NEWTON_STEPS = 20


@bundle
class LoneColumn(NamedTuple):
    """As much of a `Strip` as mixing needs, with the same column in every lane."""

    fields: Array  # [0, level, field], with θ in the place of T
    p: Array  # [level]
    exners: Array
    thicknesses: Array
    number: int = 1

    def levels(self) -> int:
        return len(self.p)

    def inside(self) -> Lanes:
        return spread(1.0)

    def wind_inside(self) -> Lanes:
        return spread(1.0)

    def thickness(self, level: int) -> float:
        return float(self.thicknesses[level])

    def inverse_p(self, level: int) -> Lanes:
        return spread(1.0 / self.p[level])

    def exner(self, level: int) -> Lanes:
        return spread(self.exners[level])

    def potential_temperature(self, level: int) -> Lanes:
        return load(self.fields, 0, level, T)

    def value(self, field: int, level: int) -> Lanes:
        held = load(self.fields, 0, level, field)
        return held * self.exner(level) if field == T else held

    def east_value(self, field: int, level: int) -> Lanes:
        return self.value(field, level)

    def add(self, field: int, level: int, change: Lanes) -> Lanes:
        add(change / self.exner(level) if field == T else change, self.fields, 0, level, field)
        return change

    def tally(self, field: int, gain: Lanes) -> None:
        pass


@inline
def turn(fields: Array, geostrophic: Array, v: int, angle: float) -> None:
    """Let the Coriolis force turn the wind's departure from the geostrophic wind."""
    cosine, sine = math.cos(angle), math.sin(angle)
    for level in range(fields.shape[1]):
        along = load(fields, 0, level, U) - geostrophic[level, U]
        across = load(fields, 0, level, v) - geostrophic[level, v]
        store(geostrophic[level, U] + (cosine * along + sine * across), fields, 0, level, U)
        store(geostrophic[level, v] + (cosine * across - sine * along), fields, 0, level, v)


@kernel
def grow_boundary_layer(
    eddies: Eddies, column: Any, start: Array, coriolis: float, steps: int, dt: float
) -> None:
    for _ in range(steps):
        find_exchange(eddies, column, dt)
        for face in range(column.levels() + 1):  # the column is its own western neighbour
            for which in range(eddies.exchange.shape[2]):
                store(load(eddies.exchange, 1, face, which), eddies.exchange, 0, face, which)
        top = column.levels() - 1
        while top and any_lane(load(eddies.exchange, 1, top, OF_THE_FLUX) > 0.0):
            top -= 1
        mix_strip(eddies, column, top)  # a turbulent layer aloft is left as it was given
        if coriolis:
            turn(column.fields, start, eddies.v, coriolis * dt)


def spun_up(
    air: Array, p: Array, thickness: Array, of_the_run: Eddies, coriolis: float, age_s: float
) -> Array:
    """The column `air`, on (level, field), after that long over the run's upstream ground."""
    levels, twice = len(p), [of_the_run.upstream] * 2
    fields, lengths, drag = aligned_zeros(1, *air.shape), aligned_zeros(2, levels), aligned_zeros(2)
    fields[0] = air[..., None]
    lengths[...], drag[...] = of_the_run.lengths[twice], of_the_run.drag[twice]
    fields[0, :, T] /= exner(p)[:, None]
    eddies = of_the_run._replace(
        lengths=lengths,
        drag=drag,
        exchange=aligned_zeros(2, levels + 1, len(EXCHANGES)),
        highest=np.zeros(2, np.int64),
        upstream=NONE,
    )
    steps, start = math.ceil(age_s / _LONGEST_STEP_S), fields[0, :, :, 0].copy()
    column = LoneColumn(fields, p.copy(), exner(p), thickness)
    grow_boundary_layer(eddies, column, start, coriolis, steps, age_s / steps)
    change = fields[0, :, :, 0] - start
    change[:, T] *= exner(p)
    return np.asarray(air + change)


def without_cloud(
    temperature: Array, vapour: Array, p: Array, saturation: Callable[[Array, Array], Array]
) -> tuple[Array, Array]:
    """T and q once any excess of vapour has condensed, given off its heat, and rained out."""
    warmed, per_condensed = temperature, latent_warming(temperature, np.ones(1))
    for _ in range(_NEWTON_STEPS):
        q_s = saturation(warmed, p)
        lacking = temperature + per_condensed * (vapour - q_s) - warmed
        step = lacking / (1 + per_condensed * saturation_slope(warmed, q_s))
        warmed = np.maximum(warmed + step, temperature)
    return warmed, np.minimum(vapour, saturation(warmed, p))
