"""Implicit vertical diffusion of one field, with a flux through the ground and none at the lid.

    m_k δ_k = F_(k+1) - F_k + e_(k+1) (δ_(k+1) - δ_k) - e_k (δ_k - δ_(k-1))

m is a level's share of the column's mass, and δ the change of the field there. F is the upward
flux through a level's top face that the field has now, and the other terms are how that flux
changes in the step. The exchange e is Δt K / Δz² times the share of the mass between the two
levels' centres. The last face is the ground, where δ is 0. Temperature is mixed as θ.
"""

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import T
from primeq_hpc.processes.hooks import Column
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, load, maximum, spread, store

# The columns of the work array on [face, TERMS]. The caller fills the first two.
TERMS = EXCHANGE, FLUX, _RATIO, _PARTIAL = range(4)


@inline
def mixed_value(column: Column, field: int, level: int) -> Lanes:
    return column.potential_temperature(level) if field == T else column.value(field, level)


@inline
def diffuse(column: Column, field: int, work: Array, highest: int, is_positive: bool) -> None:
    """Solve for δ by Thomas's algorithm, so that a level with no flux changes by exactly 0.

    Nothing crosses the top face of level `highest`, and the levels above it are left alone.
    """
    top = top_flux = ratio = partial = spread(0.0)
    for level in range(highest, column.levels()):
        bottom, bottom_flux = load(work, level + 1, EXCHANGE), load(work, level + 1, FLUX)
        per_pivot = 1.0 / (column.thickness(level) + top * (1.0 - ratio) + bottom)
        ratio, partial = bottom * per_pivot, (bottom_flux - top_flux + top * partial) * per_pivot
        store(ratio, work, level, _RATIO)
        store(partial, work, level, _PARTIAL)
        top, top_flux = bottom, bottom_flux

    gain, solved = top_flux - top * partial, spread(0.0)
    for level in range(column.levels() - 1, highest - 1, -1):
        change = solved = load(work, level, _PARTIAL) + solved * load(work, level, _RATIO)
        if is_positive:  # a given flux cannot take more than is there
            change = maximum(solved, -column.value(field, level))
            gain = gain + column.thickness(level) * (change - solved)
        column.add(field, level, change * column.exner(level) if field == T else change)
    column.tally(field, gain)
