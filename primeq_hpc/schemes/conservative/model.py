"""The arrays that the kernels share, and the names of their indices."""

from typing import NamedTuple

from primeq_hpc.arrays import Array, Indices, Mask
from primeq_hpc.physics.fields import T
from primeq_hpc.schemes.conservative.mesh import Columns, Levels

# The departure θ′ from the upstream θ̄(p) takes the place of T.
THETA = T
# Π = T / θ, 1/p and θ̄ at the centre; θ̄ on the east side and on the bottom face.
REFERENCE = EXNER, INVERSE_P, THETA_BAR, THETA_BAR_EAST, THETA_BAR_BOTTOM = range(5)
# Mass fluxes eastward and downward out of a cell, then out of the box round its u; ω; and the
# departure of the virtual θ, where water counts in the buoyancy.
FLOW = CELL_FLOW, CELL_DOWN, SIDE_FLOW, SIDE_DOWN, OMEGA, VIRTUAL_THETA = range(6)
# A field's flux through the east face is handed on at HANDED_FLUXES + its index.
HANDED_DOWN, HANDED_PHI, HANDED_THETA, HANDED_FLUXES = range(4)


class Model(NamedTuple):
    """All that a stage reads and writes."""

    fields: Array  # [slot, level, field]: the state's strips, then those of the stages
    upstream: Array  # [strip, level, field], towards which the flow is relaxed
    reference: Array  # [strip, level, REFERENCE]
    flow: Array  # [level, FLOW] of the strip in hand
    handed: Array  # [stage, level, HANDED_...] from the strip before
    waves: Array  # [strip]: a bound on the squared speed of gravity waves
    columns: Columns
    levels: Levels
    dx: float
    column_flux: float  # ∫ u dp, the same at every x
    gas_constant: float  # 0 for passive flow


class Tracers(NamedTuple):
    """The fields that are carried besides θ′ and u."""

    fields: Indices
    is_positive: Mask  # [field]
    condensates: Indices  # if there are any, they and vapour count in the buoyancy
    amounts: Indices  # the other fields that are positive
    upstream_vapour: Array  # [strip, level], a function of p alone; empty without condensates
