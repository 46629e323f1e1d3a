"""Implicit vertical diffusion of one field, with a flux through the ground and none at the lid.

    m_k δ_k = e_(k+1) (f_(k+1) - f_k) - e_k (f_k - f_(k-1)),   with f at the end of the step

m is a level's share of the column's mass, and δ the change of f there. The exchange e through a
level's top face is Δt K / Δz² times the share of the mass between the two levels' centres.
Temperature is mixed as potential temperature.
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import T
from primeq_hpc.processes.hooks import Column
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, load, maximum, spread, store

# The columns of the work array on [level, TERMS]. The caller fills EXCHANGE from level 1 down.
TERMS = EXCHANGE, _RATIO, _PARTIAL = range(3)


class SurfaceFlux(NamedTuple):
    """What the ground adds to the column's mean in a step: `gain` - `exchange` × the lowest δ.

    A prescribed flux has no exchange. A drag law has the gain exchange × (the ground's f - the
    lowest f), and is then stable at any step.
    """

    gain: Lanes
    exchange: Lanes


@inline
def mixed_value(column: Column, field: int, level: int) -> Lanes:
    return column.potential_temperature(level) if field == T else column.value(field, level)


@inline
def diffuse(
    column: Column, field: int, work: Array, surface: SurfaceFlux, is_positive: bool
) -> None:
    """Solve for δ by Thomas's algorithm, so that a level with no exchange changes by exactly 0."""
    lowest, here = column.levels() - 1, mixed_value(column, field, 0)
    top = top_flux = ratio = partial = spread(0.0)
    for level in range(lowest + 1):
        bottom, bottom_flux = surface.exchange, surface.gain
        if level < lowest:
            below, bottom = mixed_value(column, field, level + 1), load(work, level + 1, EXCHANGE)
            bottom_flux, here = bottom * (below - here), below
        per_pivot = 1.0 / (column.thickness(level) + top * (1.0 - ratio) + bottom)
        ratio, partial = bottom * per_pivot, (bottom_flux - top_flux + top * partial) * per_pivot
        store(ratio, work, level, _RATIO)
        store(partial, work, level, _PARTIAL)
        top, top_flux = bottom, bottom_flux
    column.tally(field, surface.gain - surface.exchange * partial)

    change = spread(0.0)
    for level in range(lowest, -1, -1):
        change = load(work, level, _PARTIAL) + change * load(work, level, _RATIO)
        if is_positive:  # against round-off
            change = maximum(change, -column.value(field, level))
        column.add(field, level, change * column.exner(level) if field == T else change)
