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
from primeq_hpc.schemes.conservative.model import (
    CELL_DOWN,
    CELL_FLOW,
    EXNER,
    HANDED_SIDE_THETA,
    OMEGA,
    THETA,
    THETA_BAR_BOTTOM,
    THETA_BAR_EAST,
    Model,
)
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import Lanes, aligned_zeros, any_lane, load, minimum, spread, store
from primeq_hpc.simd.strips import Slots, add, east_of, hand_east, west_of

# The pressure gradient feels θ″ this share of a small step ahead. That damps the shortest waves,
# which the long steps of advection would otherwise feed.
LOOK_AHEAD = 0.1
LIMIT_SMALL = 1 / math.sqrt(1 + 2 * LOOK_AHEAD)  # the c Δτ / Δx at which small steps turn unstable

# m before its projection and the sponge; θ″; the sum of m over the small steps; what X's
# tendencies add to m and to θ″ in one; how θ″ answers the flow through each face of its cell; and
# how the pressure gradient answers θ″ across each diagonal between this level and the one above.
CELL_TERMS = (
    RAW_FLUX,
    WARMTH,
    FLUX_SUM,
    FLUX_GAIN,
    WARMTH_GAIN,
    FROM_WEST,
    FROM_EAST,
    FROM_TOP,
    EAST_DIAGONAL,
    WEST_DIAGONAL,
) = range(10)
# What the projection takes from RAW_FLUX; the shares of m and of θ″ that the zones leave; and
# what the sponge has added to the column's mean θ.
COLUMN_TERMS = EXCESS, FLUX_KEPT, WARMTH_KEPT, DAMPED = range(4)
# The share that the sponge leaves, its inverse, and the level's weight in EXCESS and in DAMPED.
LEVEL_TERMS = KEPT, PER_KEPT, IN_EXCESS, IN_DAMPED = range(4)


@bundle
class SmallSteps(NamedTuple):
    """A ring of the strips that are in hand. Place 0 stands for the ghosts, and stays 0."""

    cells: Array  # [place, level, CELL_TERMS], with a level of zeros under the ground
    columns: Array  # [place, COLUMN_TERMS]
    levels: Array  # [level, LEVEL_TERMS]
    handed: Array  # [place, level, 0]: θ″ ahead, in the strip's last column

    @classmethod
    def empty(cls, places: int, nlev: int) -> "SmallSteps":
        """Memory is only taken up for the places that are used."""
        return cls(
            cells=aligned_zeros(places, nlev + 1, len(CELL_TERMS)),
            columns=aligned_zeros(places, len(COLUMN_TERMS)),
            levels=np.zeros((nlev, len(LEVEL_TERMS))),
            handed=np.zeros((places, nlev, 1)),
        )


@loop
def set_sponge(model: Model, small: SmallSteps, dtau: float) -> None:
    thickness, total = model.levels.thickness, 0.0
    for level in range(len(thickness)):
        damping = dtau * model.damping[level] if level < len(model.damping) else 0.0
        small.levels[level, PER_KEPT] = 1.0 + damping
        small.levels[level, KEPT] = 1.0 / (1.0 + damping)
        small.levels[level, IN_DAMPED] = -thickness[level] * damping
        total += thickness[level] * small.levels[level, KEPT]
    for level in range(len(thickness)):
        small.levels[level, IN_EXCESS] = thickness[level] * small.levels[level, KEPT] / total


@inline
def theta_on_east_side(model: Model, strip: int, slots: Slots, level: int) -> Lanes:
    theta = load(model.fields, slots[1], level, THETA)
    theta_east = east_of(theta, load(model.fields, slots[2], level, THETA))
    return load(model.reference, strip, level, THETA_BAR_EAST) + 0.5 * (theta + theta_east)


@loop
def begin(
    model: Model, small: SmallSteps, strip: int, slots: Slots, place: int, dtau: float
) -> None:
    """Start from the state, and work out the terms that depend on X alone."""
    fields, reference, columns, cells = model.fields, model.reference, model.columns, small.cells
    side_depth, last = load(columns.side_depth, strip), fields.shape[1] - 1
    per_mass = (dtau / model.dx) * load(columns.inside, strip) / load(columns.depth, strip)
    top = spread(0.0)
    for level in range(last + 1):
        theta = load(fields, slots[1], level, THETA)
        flux = side_depth * (load(fields, strip, level, U) - load(fields, slots[1], level, U))
        store(flux * small.levels[level, PER_KEPT], cells, place, level, RAW_FLUX)
        store(load(fields, strip, level, THETA) - theta, cells, place, level, WARMTH)
        store(spread(0.0), cells, place, level, FLUX_SUM)

        east = theta_on_east_side(model, strip, slots, level)
        west = hand_east(east, model.handed, (0, 0), level, HANDED_SIDE_THETA)
        below = load(fields, slots[1], min(level + 1, last), THETA)
        bottom = load(reference, strip, level, THETA_BAR_BOTTOM) + 0.5 * (theta + below)
        per_thickness = per_mass * model.levels.inverse_thickness[level]
        store(per_mass * (west - bottom), cells, place, level, FROM_WEST)
        store(per_mass * (bottom - east), cells, place, level, FROM_EAST)
        store(per_thickness * (top - bottom), cells, place, level, FROM_TOP)
        top = bottom

    force = (0.5 * HEAT_CAPACITY * dtau / model.dx) * load(columns.side_inside, strip) * side_depth
    above = load(reference, strip, 0, EXNER)
    west_above = west_of(load(reference, strip - 1, 0, EXNER), above)
    for level in range(last + 1):
        exner = load(reference, strip, level, EXNER)
        exner_west = west_of(load(reference, strip - 1, level, EXNER), exner)
        store(force * (exner_west - above), cells, place, level, EAST_DIAGONAL)
        store(force * (exner - west_above), cells, place, level, WEST_DIAGONAL)
        above, west_above = exner, exner_west


@loop
def hold_tendencies(
    model: Model,
    small: SmallSteps,
    strip: int,
    slots: Slots,
    out: int,
    place: int,
    count: int,
    dtau: float,
) -> None:
    """Share out among `count` small steps what X's tendencies have made of fields[out]."""
    fields, columns, cells = model.fields, model.columns, small.cells
    side_depth, share, damped = load(columns.side_depth, strip), 1.0 / count, spread(0.0)
    flux_damping = 1.0 + dtau * load(columns.side_relaxation, strip)
    warmth_damping = 1.0 + dtau * load(columns.relaxation, strip)
    for level in range(fields.shape[1]):
        sponge = small.levels[level, PER_KEPT]
        u, theta = load(fields, slots[1], level, U), load(fields, slots[1], level, THETA)
        start = load(cells, place, level, RAW_FLUX) * small.levels[level, KEPT]
        change = side_depth * (load(fields, out, level, U) - u) - start
        gap = side_depth * (load(model.upstream, strip, level, U) - u)
        store(share * change + (sponge * flux_damping - 1.0) * gap, cells, place, level, FLUX_GAIN)
        change = (load(fields, out, level, THETA) - theta) - load(cells, place, level, WARMTH)
        gain = share * change - (sponge * warmth_damping - 1.0) * theta  # θ′ is 0 upstream
        store(gain, cells, place, level, WARMTH_GAIN)
        damped = damped + small.levels[level, IN_DAMPED] * theta
    store(spread(0.0), small.columns, place, EXCESS)
    store(load(columns.side_inside, strip) / flux_damping, small.columns, place, FLUX_KEPT)
    store(1.0 / warmth_damping, small.columns, place, WARMTH_KEPT)
    store(count * damped, small.columns, place, DAMPED)


@inline
def across_diagonals(
    cells: Array, place: int, level: int, own: int, other: int, here: Lanes, west: Lanes
) -> Lanes:
    return load(cells, place, level, own) * here - load(cells, place, level, other) * west


@inline
def sweep(
    small: SmallSteps, thickness: Array, places: Slots, in_zone: bool, is_summed: bool
) -> None:
    """θ″ forward and then m backward, in one walk down the strip."""
    cells, columns, levels = small.cells, small.columns, small.levels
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
        west_ahead = hand_east(ahead, small.handed, (west_place, place), level, 0)
        force = force + across_diagonals(
            cells, place, level, EAST_DIAGONAL, WEST_DIAGONAL, ahead, west_ahead
        )
        raw = west + load(cells, place, level, FLUX_GAIN) + force
        if in_zone:
            raw = raw * load(columns, place, FLUX_KEPT)
        store(raw, cells, place, level, RAW_FLUX)
        next_excess = next_excess + levels[level, IN_EXCESS] * raw
        force = force + across_diagonals(
            cells, place, level + 1, WEST_DIAGONAL, EAST_DIAGONAL, ahead, west_ahead
        )
    store(next_excess, columns, place, EXCESS)


@loop
def take_small_step(small: SmallSteps, thickness: Array, places: Slots, is_summed: bool) -> None:
    """Each kind of strip gets a loop of its own, with no more work than it needs."""
    least_kept = minimum(
        load(small.columns, places[1], FLUX_KEPT), load(small.columns, places[1], WARMTH_KEPT)
    )
    if any_lane(least_kept < 1.0):
        sweep(small, thickness, places, True, True)
    elif is_summed:
        sweep(small, thickness, places, False, True)
    else:
        sweep(small, thickness, places, False, False)


@inline
def count_damping(model: Model, small: SmallSteps, place: int) -> None:
    """Add what the sponge has just done to θ″ to DAMPED."""
    damped = load(small.columns, place, DAMPED)
    for level in range(len(model.damping)):
        damped = damped + small.levels[level, IN_DAMPED] * load(small.cells, place, level, WARMTH)
    store(damped, small.columns, place, DAMPED)


@loop
def end(model: Model, small: SmallSteps, strip: int, slots: Slots, out: int, place: int) -> None:
    """u and θ′ in fields[out] = X + the departures."""
    fields, cells = model.fields, small.cells
    per_depth, excess = (
        1.0 / load(model.columns.side_depth, strip),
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
def heat_carried(model: Model, small: SmallSteps, strip: int, slots: Slots, places: Slots) -> Lanes:
    """The column's mean of m θ on its east side, summed over the small steps."""
    total = spread(0.0)
    for level, thickness in enumerate(model.levels.thickness):
        theta = theta_on_east_side(model, strip, slots, level)
        total = total + thickness * flux_sum_on_east_side(small, places, level) * theta
    return total


@loop
def find_mean_flow(
    model: Model, small: SmallSteps, strip: int, slots: Slots, places: Slots, count: int
) -> None:
    """Fill model.flow with the cells' mass fluxes and ω, as means over the small steps."""
    fields, flow, columns, levels = model.fields, model.flow, model.columns, model.levels
    west_depth, east_depth = load(columns.side_depth, strip), load(columns.east_depth, strip)
    slope, share = load(columns.slope, strip) / load(columns.depth, strip), 1.0 / count
    per_dx, top = 1.0 / model.dx, spread(0.0)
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
