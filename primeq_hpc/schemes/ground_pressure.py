"""The pressure on the ground in hydrostatic flow, as the departure φ′ of the geopotential."""

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.physics.thermodynamics import VAPOUR_BUOYANCY
from primeq_hpc.simd.jit import kernel
from primeq_hpc.simd.lanes import load, spread, store


@kernel
def integrate_columns(
    centres: Array,
    condensates: Indices,
    reference: Array,
    expansion: Array,
    thickness: Array,
    out: Array,
) -> None:
    """Fill out[strip] with φ′ at the ground, and with the column's mean of u² + φ′.

    φ′ is 0 at the lid, and each cell lowers it by `expansion` = R Δp / p times its excess of
    temperature over `reference`. With condensates, both are virtual temperatures.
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
            fall = (temperature - load(reference, strip, level)) * load(expansion, strip, level)
            mean = mean + thickness[level] * (u * u + phi - 0.5 * fall)
            phi = phi - fall
        store(phi, out, strip, 0)
        store(mean, out, strip, 1)


@kernel
def add_lid(at_ground: Array, mean: Array, forces: Array, depth: Array, x: Array) -> None:
    """Add the lid's own geopotential λ to `at_ground`, taking λ as 0 at the west end.

    The first two arguments are the results of `integrate_columns` along x. A column's flux cannot
    change, so λ_x H balances the advection of momentum, the hydrostatic pressure and `forces`.
    """
    lid, west_phi = 0.0, at_ground[0]
    for west in range(len(x) - 1):
        east = west + 1
        on_the_slope = (west_phi + at_ground[east]) / 2 * (depth[east] - depth[west])
        on_the_sides = depth[west] * mean[west] - depth[east] * mean[east]
        lid += (on_the_slope + on_the_sides) / ((depth[west] + depth[east]) / 2)
        lid += (forces[west] + forces[east]) / 2 * (x[east] - x[west])
        west_phi = at_ground[east]
        at_ground[east] += lid
