"""The small steps that carry gravity waves through one stage of a split step.

They move the departures from the stage's input X: θ″ = θ′ - θ′_X, and the mass flux
m = H (u - u_X). X's own tendencies are held fixed, so a steady flow is that of explicit steps.

    θ″ ← θ″ + Δτ (X's tendency - the divergence of m × X's whole θ on the faces)
    m  ← m + Δτ (X's tendency - H × the pressure gradient of θ″ - H λ_x)

The zones and the sponge act in both, by backward steps. A strip's small step needs the same step
of its western neighbour and the step before of its eastern one.
"""

import math
from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import U
from primeq_hpc.physics.thermodynamics import HEAT_CAPACITY
from primeq_hpc.schemes.conservative.core import (
    CELL_DOWN,
    CELL_FLOW,
    EXNER,
    HALO_SIDE_THETA,
    OMEGA,
    THETA,
    THETA_BAR_BOTTOM,
    THETA_BAR_EAST,
    Core,
)
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import Lanes, aligned_zeros, any_lane, load, minimum, spread, store
from primeq_hpc.simd.strips import Layout, Slots, add, east_of, west_by_halo

# The pressure gradient feels θ″ this share of a small step ahead. That damps the shortest waves,
# which the long steps of advection would otherwise feed.
LOOK_AHEAD = 0.1
LIMIT_SMALL = 1 / math.sqrt(1 + 2 * LOOK_AHEAD)  # the c Δτ / Δx at which small steps turn unstable

# m before its projection and the sponge; θ″; what X's tendencies add to each in a small step; how
# θ″ answers the flow through each face of its cell; and the sum of m over the small steps.
CELL_TERMS = (
    RAW_FLUX,
    WARMTH,
    FLUX_GAIN,
    WARMTH_GAIN,
    FROM_WEST,
    FROM_EAST,
    FROM_TOP,
    FLUX_SUM,
) = range(8)
# How the pressure gradient on a side answers θ″ along each diagonal up to the level above.
DIAGONALS = EAST_DIAGONAL, WEST_DIAGONAL = range(2)
# What the projection takes from RAW_FLUX; the shares of m and of θ″ that the zones leave; and
# what the sponge has added to the column's mean θ.
COLUMN_TERMS = EXCESS, FLUX_KEPT, WARMTH_KEPT, DAMPED = range(4)
# The share that the sponge leaves, its inverse, and the level's weight in EXCESS and in DAMPED.
LEVEL_TERMS = KEPT, PER_KEPT, IN_EXCESS, IN_DAMPED = range(4)


@bundle
class SmallSteps(NamedTuple):
    """A ring of the strips that are in hand. Place 0 stands for the ghosts, and stays 0."""

    cells: Array  # [place, level, CELL_TERMS]
    columns: Array  # [place, COLUMN_TERMS]
    levels: Array  # [level, LEVEL_TERMS]
    halo: Array  # [place, level, 0]: θ″ ahead, in the strip's last column
    diagonals: Array  # [strip, level, DIAGONALS], with a level of zeros under the ground

    @classmethod
    def of(cls, core: Core, layout: Layout) -> "SmallSteps":
        """There is a place for each strip, but only those that are used take up memory."""
        places, nlev = core.reference.shape[:2]
        exner = layout.unpack(core.reference[:, :, EXNER])
        west = np.roll(exner, 1, axis=1)
        side_depth = layout.unpack(core.columns.side_depth * core.columns.side_inside)
        diagonals = np.zeros((nlev + 1, len(DIAGONALS), len(side_depth)))
        diagonals[1:-1, EAST_DIAGONAL] = west[1:] - exner[:-1]
        diagonals[1:-1, WEST_DIAGONAL] = exner[1:] - west[:-1]
        return cls(
            cells=aligned_zeros(places, nlev, len(CELL_TERMS)),
            columns=aligned_zeros(places, len(COLUMN_TERMS)),
            levels=np.zeros((nlev, len(LEVEL_TERMS))),
            halo=np.zeros((places, nlev, 1)),
            diagonals=layout.pack((0.5 * HEAT_CAPACITY / core.dx) * side_depth * diagonals),
        )


@loop
def set_sponge(core: Core, small: SmallSteps, dtau: float) -> None:
    thickness, total = core.levels.thickness, 0.0
    for level in range(len(thickness)):
        damping = dtau * core.damping[level] if level < len(core.damping) else 0.0
        small.levels[level, PER_KEPT] = 1.0 + damping
        small.levels[level, KEPT] = 1.0 / (1.0 + damping)
        small.levels[level, IN_DAMPED] = -thickness[level] * damping
        total += thickness[level] * small.levels[level, KEPT]
    for level in range(len(thickness)):
        small.levels[level, IN_EXCESS] = thickness[level] * small.levels[level, KEPT] / total


@inline
def theta_on_east_side(core: Core, strip: int, slots: Slots, level: int) -> Lanes:
    theta = load(core.fields, slots[1], level, THETA)
    theta_east = east_of(theta, load(core.fields, slots[2], level, THETA))
    return load(core.reference, strip, level, THETA_BAR_EAST) + 0.5 * (theta + theta_east)


@loop
def begin(
    core: Core,
    small: SmallSteps,
    strip: int,
    slots: Slots,
    moved: int,
    place: int,
    count: int,
    dtau: float,
) -> None:
    """Start from the state, which X's tendencies would make fields[moved] in `count` steps."""
    fields, columns, cells, last = core.fields, core.columns, small.cells, len(core.flow) - 1
    side_depth, share = load(columns.side_depth, strip), 1.0 / count
    per_mass = (dtau / core.dx) * load(columns.inside, strip) / load(columns.depth, strip)
    flux_damping = 1.0 + dtau * load(columns.side_relaxation, strip)
    warmth_damping = 1.0 + dtau * load(columns.relaxation, strip)
    top = damped = spread(0.0)
    for level in range(last + 1):
        sponge = small.levels[level, PER_KEPT]
        u, start = load(fields, slots[1], level, U), load(fields, strip, level, U)
        store(sponge * side_depth * (start - u), cells, place, level, RAW_FLUX)
        of_damping = (sponge * flux_damping - 1.0) * (load(core.upstream, strip, level, U) - u)
        gain = share * (load(fields, moved, level, U) - start) + of_damping
        store(side_depth * gain, cells, place, level, FLUX_GAIN)

        theta, start = load(fields, slots[1], level, THETA), load(fields, strip, level, THETA)
        store(start - theta, cells, place, level, WARMTH)
        of_damping = (1.0 - sponge * warmth_damping) * theta  # θ′ is 0 upstream
        gain = share * (load(fields, moved, level, THETA) - start) + of_damping
        store(gain, cells, place, level, WARMTH_GAIN)
        damped = damped + small.levels[level, IN_DAMPED] * theta

        east = theta_on_east_side(core, strip, slots, level)
        west = west_by_halo(east, core.halo, (0, 0), level, HALO_SIDE_THETA)
        below = load(fields, slots[1], min(level + 1, last), THETA)
        bottom = load(core.reference, strip, level, THETA_BAR_BOTTOM) + 0.5 * (theta + below)
        per_thickness = per_mass * core.levels.inverse_thickness[level]
        store(per_mass * (west - bottom), cells, place, level, FROM_WEST)
        store(per_mass * (bottom - east), cells, place, level, FROM_EAST)
        store(per_thickness * (top - bottom), cells, place, level, FROM_TOP)
        store(spread(0.0), cells, place, level, FLUX_SUM)
        top = bottom
    store(spread(0.0), small.columns, place, EXCESS)
    store(load(columns.side_inside, strip) / flux_damping, small.columns, place, FLUX_KEPT)
    store(1.0 / warmth_damping, small.columns, place, WARMTH_KEPT)
    store(count * damped, small.columns, place, DAMPED)


@inline
def sweep(
    small: SmallSteps,
    thickness: Array,
    strip: int,
    places: Slots,
    dtau: float,
    in_zone: bool,
    is_summed: bool,
) -> None:
    """θ″ forward and then m backward, in one walk down the strip."""
    cells, columns, levels, _, diagonals = small
    west_place, place, east_place = places
    excess = load(columns, place, EXCESS)
    east_excess = east_of(excess, load(columns, east_place, EXCESS))
    down = force = next_excess = spread(0.0)
    for level in range(len(thickness)):
        kept, raw = levels[level, KEPT], load(cells, place, level, RAW_FLUX)
        west = kept * (raw - excess)
        east = kept * (east_of(raw, load(cells, east_place, level, RAW_FLUX)) - east_excess)
        if is_summed:
            add(west, cells, place, level, FLUX_SUM)

        old = load(cells, place, level, WARMTH)
        warmth = old + load(cells, place, level, WARMTH_GAIN)
        warmth = warmth + load(cells, place, level, FROM_WEST) * west
        warmth = warmth + load(cells, place, level, FROM_EAST) * east
        warmth = kept * (warmth + load(cells, place, level, FROM_TOP) * down)
        if in_zone:
            warmth = warmth * load(columns, place, WARMTH_KEPT)
        store(warmth, cells, place, level, WARMTH)
        down = down + thickness[level] * (west - east)

        ahead = warmth + LOOK_AHEAD * (warmth - old)
        west_ahead = west_by_halo(ahead, small.halo, (west_place, place), level, 0)
        force = force + (
            load(diagonals, strip, level, EAST_DIAGONAL) * ahead
            - load(diagonals, strip, level, WEST_DIAGONAL) * west_ahead
        )
        raw = west + load(cells, place, level, FLUX_GAIN) + dtau * force
        if in_zone:
            raw = raw * load(columns, place, FLUX_KEPT)
        store(raw, cells, place, level, RAW_FLUX)
        next_excess = next_excess + levels[level, IN_EXCESS] * raw
        force = force + (
            load(diagonals, strip, level + 1, WEST_DIAGONAL) * ahead
            - load(diagonals, strip, level + 1, EAST_DIAGONAL) * west_ahead
        )
    store(next_excess, columns, place, EXCESS)


@loop
def take_small_step(
    small: SmallSteps, thickness: Array, strip: int, places: Slots, dtau: float, is_summed: bool
) -> None:
    """Each kind of strip gets a loop of its own, with no more work than it needs."""
    least_kept = minimum(
        load(small.columns, places[1], FLUX_KEPT), load(small.columns, places[1], WARMTH_KEPT)
    )
    if any_lane(least_kept < 1.0):
        sweep(small, thickness, strip, places, dtau, True, True)
    elif is_summed:
        sweep(small, thickness, strip, places, dtau, False, True)
    else:
        sweep(small, thickness, strip, places, dtau, False, False)


@inline
def count_damping(core: Core, small: SmallSteps, place: int) -> None:
    """Add what the sponge has just done to θ″ to DAMPED."""
    damped = load(small.columns, place, DAMPED)
    for level in range(len(core.damping)):
        damped = damped + small.levels[level, IN_DAMPED] * load(small.cells, place, level, WARMTH)
    store(damped, small.columns, place, DAMPED)


@loop
def end(core: Core, small: SmallSteps, strip: int, slots: Slots, out: int, place: int) -> None:
    """u and θ′ in fields[out] = X + the departures."""
    fields, cells = core.fields, small.cells
    per_depth, excess = (
        1.0 / load(core.columns.side_depth, strip),
        load(small.columns, place, EXCESS),
    )
    for level in range(fields.shape[1]):
        flux = small.levels[level, KEPT] * (load(cells, place, level, RAW_FLUX) - excess)
        store(load(fields, slots[1], level, U) + per_depth * flux, fields, out, level, U)
        theta = load(fields, slots[1], level, THETA) + load(cells, place, level, WARMTH)
        store(theta, fields, out, level, THETA)


@inline
def flux_sum_on_east_side(small: SmallSteps, places: Slots, level: int) -> Lanes:
    here = load(small.cells, places[1], level, FLUX_SUM)
    return east_of(here, load(small.cells, places[2], level, FLUX_SUM))


@loop
def heat_carried(core: Core, small: SmallSteps, strip: int, slots: Slots, places: Slots) -> Lanes:
    """The column's mean of m θ on its east side, summed over the small steps."""
    total = spread(0.0)
    for level, thickness in enumerate(core.levels.thickness):
        theta = theta_on_east_side(core, strip, slots, level)
        total = total + thickness * flux_sum_on_east_side(small, places, level) * theta
    return total


@loop
def find_mean_flow(
    core: Core, small: SmallSteps, strip: int, slots: Slots, places: Slots, count: int
) -> None:
    """Fill core.flow with the cells' mass fluxes and ω, as means over the small steps."""
    fields, flow, columns, levels = core.fields, core.flow, core.columns, core.levels
    west_depth, east_depth = load(columns.side_depth, strip), load(columns.east_depth, strip)
    slope, share = load(columns.slope, strip) / load(columns.depth, strip), 1.0 / count
    per_dx, top = 1.0 / core.dx, spread(0.0)
    for level in range(len(flow)):
        u = load(fields, slots[1], level, U)
        u_east = east_of(u, load(fields, slots[2], level, U))
        west = west_depth * u + share * load(small.cells, places[1], level, FLUX_SUM)
        east = east_depth * u_east + share * flux_sum_on_east_side(small, places, level)
        bottom = top + (levels.thickness[level] * per_dx) * (west - east)
        store(east, flow, level, CELL_FLOW)
        store(bottom, flow, level, CELL_DOWN)
        store(
            0.5 * (top + bottom + levels.centre[level] * slope * (west + east)), flow, level, OMEGA
        )
        top = bottom
    store(spread(0.0), flow, len(flow) - 1, CELL_DOWN)  # round-off must not leak through the ground
