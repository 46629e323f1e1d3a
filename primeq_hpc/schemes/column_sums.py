"""The sums down each column from which the drag follows. It is taken at every sample."""

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.physics.thermodynamics import VAPOUR_BUOYANCY
from primeq_hpc.simd.jit import kernel
from primeq_hpc.simd.lanes import load, spread, store


@kernel
def integrate_columns(
    centres: Array,
    condensates: Indices,
    upstream: Array,
    expansion: Array,
    thickness: Array,
    out: Array,
) -> None:
    """Fill out[strip] with φ′ at the ground, and with the column's mean of u² + φ′.

    φ′ is 0 at the lid, and each cell lowers it by `expansion` = R Δp / p times its excess of
    temperature over `upstream`. With condensates, both are virtual temperatures.
    """
    for strip in range(1, len(centres) - 1):
        phi = mean = spread(0.0)
        for level in range(centres.shape[1]):
            temperature, u = load(centres, strip, level, T), load(centres, strip, level, U)
            if len(condensates):
                weight = spread(0.0)
                for field in condensates:
                    weight = weight + load(centres, strip, level, field)
                vapour = load(centres, strip, level, Q)
                temperature = temperature * (1.0 + VAPOUR_BUOYANCY * vapour - weight)
            fall = (temperature - load(upstream, strip, level)) * load(expansion, strip, level)
            mean = mean + thickness[level] * (u * u + phi - 0.5 * fall)
            phi = phi - fall
        store(phi, out, strip, 0)
        store(mean, out, strip, 1)


@kernel
def sum_departures(state: Array, upstream: Array, field: int, weights: Array, out: Array) -> None:
    """Fill out[strip] with Σ weight × (a field less its upstream value), from the top level."""
    for strip in range(len(state)):
        total = spread(0.0)
        for level, weight in enumerate(weights):
            departure = load(state, strip, level, field) - load(upstream, strip, level, field)
            total = total + weight * departure
        store(total, out, strip)


@kernel
def pressure_drag(
    at_ground: Array, mean: Array, wind_loss: Array, depth: Array, x: Array
) -> tuple[float, float]:
    """-∫ φ′ dp_B along the ground, from the results of `integrate_columns` along x.

    φ′ is the hydrostatic part below the lid plus the lid's own λ, and λ_x H balances the
    column's other forces, because its flux cannot change. That leaves a constant free, which
    matters if the ends differ in height. The two results take φ′ as 0 at the west and the east end.
    """
    lid, drag = -at_ground[0], 0.0
    for west in range(len(x) - 1):
        east = west + 1
        rise, hydrostatic = depth[east] - depth[west], (at_ground[west] + at_ground[east]) / 2
        force = hydrostatic * rise - (depth[east] * mean[east] - depth[west] * mean[west])
        lid_step = force / ((depth[west] + depth[east]) / 2)
        lid_step -= (wind_loss[west] + wind_loss[east]) / 2 * (x[east] - x[west])
        drag -= (hydrostatic + lid + lid_step / 2) * rise
        lid += lid_step
    return drag, drag + (lid + at_ground[-1]) * (depth[-1] - depth[0])
