"""The arrays that the kernels share, and the names of their indices."""

from typing import NamedTuple

from primeq_hpc.arrays import Array, Indices, Mask
from primeq_hpc.physics.fields import T
from primeq_hpc.schemes.budgets import Accounts
from primeq_hpc.schemes.conservative.mesh import Columns, Levels
from primeq_hpc.schemes.forcing import Forcing
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.strips import Slots, ring_slot

STAGES = 3
# The departure θ′ from the reference state θ̄(p) takes the place of T.
THETA = T
# Π = T / θ, 1/p and θ̄ at the centre; θ̄ on the east side and on the bottom face.
REFERENCE = EXNER, INVERSE_P, THETA_BAR, THETA_BAR_EAST, THETA_BAR_BOTTOM = range(5)
# Mass fluxes eastward and downward out of a cell, and the sum of the condensates.
FLOW = CELL_FLOW, CELL_DOWN, CONDENSATE = range(3)
# The halo of a field's flux through the east face is at HALO_FLUXES + the field's index.
HALO_DOWN, HALO_PHI, HALO_THETA, HALO_SIDE_THETA, HALO_FLUXES = range(5)
DEFERRED = PUSHES, KICKS = range(2)


class Method(NamedTuple):
    """The Runge–Kutta method. Its first two stages only estimate the state half way through."""

    first_share: float  # of the step, that the first stage covers
    small_steps_from: int  # with split steps, the first stage that takes small ones
    fifth_order_from: int  # the first stage whose fluxes along x are not of third order
    limit_along: float  # the Courant number along x at which it turns unstable


# Wicker and Skamarock's, and that of `stepping: fast`; see docs/schemes.md.
USUAL = Method(first_share=1 / 3, small_steps_from=0, fifth_order_from=0, limit_along=1.43)
FAST = Method(first_share=0.3, small_steps_from=1, fifth_order_from=2, limit_along=1.65)
# That of `hydrostatic: false`. With an exact solve its limit would be 1.65.
FORWARD_BACKWARD = Method(0.27, small_steps_from=STAGES, fifth_order_from=2, limit_along=1.45)


@bundle
class Inflow(NamedTuple):
    """The air that the wind brings in. Unlike the reference state, it has a boundary layer."""

    fields: Array  # [strip, level, field]: the targets of the side zones and the sponge
    column_flux: Array  # one number: ∫ u dp, which is the same at every x


@bundle
class Core(NamedTuple):
    """All that the dynamics reads and writes."""

    fields: Array  # [slot, level, field]: the state's strips, then those of the stages
    # [slot, field]: the levels at the top that are known to hold none of it; see `clear_air`.
    clear_levels: Indices
    stage_strips: int  # how many strips are kept of each intermediate stage
    reference: Array  # [strip, level, REFERENCE]
    inflow: Inflow
    flow: Array  # [level, FLOW] of the strip in hand
    halo: Array  # [stage, level, HALO_...]: the last column of the previous strip
    sponge: Array  # [level]: its rate in 1/s, from the lid down to the last level that has any
    columns: Columns
    levels: Levels
    method: Method
    dx: float
    gas_constant: float  # 0 for passive flow


@bundle
class Tracers(NamedTuple):
    """The fields that are carried besides θ′ and u."""

    fields: Indices
    is_positive: Mask  # [field]
    is_forced: Mask  # [field]: whether the source of some process changes it
    condensates: Indices  # if there are any, they and vapour count in the buoyancy
    amounts: Indices  # the other fields that are positive
    reference_vapour: Array  # [strip, level], a function of p alone; empty without condensates
    domain_depth: Array  # [strip]: H in the user's domain, and 0 outside it
    deficit: Array  # [field]: the sum of H × what the fixer has added to a column in this step


@bundle
class Waves(NamedTuple):
    """The gravity waves that limit the step."""

    squared_speeds: Array  # [strip]: that of the fastest wave, or a bound on it
    weights: Array  # [level]: how much the stability at the level's top face adds to that


@bundle
class WindChanges(NamedTuple):
    """What processes do to u outside the stages. The projection and the drag need to know."""

    needs_projection: Mask  # [strip]
    in_this_step: Array  # [strip]: the change of the column's mean u
    last_rate: Array  # [strip]: that change in the last step over the step's length, in m/s²
    # [strip, level, DEFERRED]: for a stepper that applies the changes itself; otherwise empty.
    deferred: Array


@bundle
class Stepping(NamedTuple):
    """What a step needs beyond the core."""

    tracers: Tracers
    is_wave: Mask  # [field]: whether the sponge damps it
    forcing: Forcing
    heights: Array  # [strip, level], in m above the ground
    wind_changes: WindChanges
    waves: Waves
    longest: float  # the step that is given, or else the longest that the processes allow
    most_steps: int  # in one call of the kernel
    divisor: int  # of the step that would be taken otherwise
    interval: float  # between samples
    edges: tuple[int, int]  # the columns whose east sides are at x = 0 and x = L
    accounts: Accounts


@inline
def last_strip(core: Core) -> int:
    return len(core.reference) - 2


@inline
def slot_of(core: Core, stage: int, strip: int) -> int:
    """Where the input of a stage is kept in `core.fields`.

    The first stage reads the state, and the last one writes it. All share its ghost strips.
    """
    if stage % STAGES == 0 or not 0 < strip <= last_strip(core):
        return strip
    return ring_slot(len(core.reference), stage, strip, core.stage_strips)


@inline
def slots_of(core: Core, stage: int, strip: int) -> Slots:
    """The same for a strip and its two neighbours."""
    west, east = slot_of(core, stage, strip - 1), slot_of(core, stage, strip + 1)
    return west, slot_of(core, stage, strip), east
