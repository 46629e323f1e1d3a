"""The arrays that the kernels share, and the names of their indices."""

from typing import NamedTuple

from primeq_hpc.arrays import Array, Indices, Mask
from primeq_hpc.physics.fields import T
from primeq_hpc.schemes.budgets import Accounts
from primeq_hpc.schemes.conservative.mesh import Columns, Levels
from primeq_hpc.schemes.forcing import Forcing
from primeq_hpc.simd.bundles import bundle

# The departure θ′ from the upstream θ̄(p) takes the place of T.
THETA = T
# Π = T / θ, 1/p and θ̄ at the centre; θ̄ on the east side and on the bottom face.
REFERENCE = EXNER, INVERSE_P, THETA_BAR, THETA_BAR_EAST, THETA_BAR_BOTTOM = range(5)
# Mass fluxes eastward and downward out of a cell, then out of the box round its u; ω; and the
# departure of the virtual θ, where water counts in the buoyancy.
FLOW = CELL_FLOW, CELL_DOWN, SIDE_FLOW, SIDE_DOWN, OMEGA, VIRTUAL_THETA = range(6)
# A field's flux through the east face is halo on at HALO_FLUXES + its index.
HALO_DOWN, HALO_PHI, HALO_THETA, HALO_SIDE_THETA, HALO_FLUXES = range(5)


@bundle
class Core(NamedTuple):
    """All that a stage reads and writes."""

    fields: Array  # [slot, level, field]: the state's strips, then those of the stages
    upstream: Array  # [strip, level, field], towards which the flow is relaxed
    reference: Array  # [strip, level, REFERENCE]
    flow: Array  # [level, FLOW] of the strip in hand
    halo: Array  # [stage, level, HALO_...] from the strip before
    waves: Array  # [strip]: the squared speed of the fastest gravity waves, or a bound on it
    wave_weights: Array  # [level]: how much the stability at its top face adds to that
    damping: Array  # [level], in 1/s, from the lid down to the last level that has any
    columns: Columns
    levels: Levels
    dx: float
    column_flux: float  # ∫ u dp, the same at every x
    gas_constant: float  # 0 for passive flow


@bundle
class Tracers(NamedTuple):
    """The fields that are carried besides θ′ and u."""

    fields: Indices
    is_positive: Mask  # [field]
    condensates: Indices  # if there are any, they and vapour count in the buoyancy
    amounts: Indices  # the other fields that are positive
    upstream_vapour: Array  # [strip, level], a function of p alone; empty without condensates
    domain_depth: Array  # [strip]: H in the user's domain, and 0 outside it
    deficit: Array  # [field]: the sum of H × what the fixer has added to a column in this step


@bundle
class Stepping(NamedTuple):
    """What a step needs beyond the core."""

    tracers: Tracers
    damped: Indices  # the fields that `Core.damping` acts on after each stage
    forcing: Forcing
    courant: float  # the share of the longest stable step to take; 0 to take `longest`
    longest: float
    divisor: int  # of the step that would be taken otherwise
    interval: float  # between samples
    edges: tuple[int, int]  # the columns whose east sides are at x = 0 and x = L
    accounts: Accounts
