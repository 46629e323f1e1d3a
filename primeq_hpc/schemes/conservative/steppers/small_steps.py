"""The small steps that carry gravity waves through one stage of a split step.

They move the departures from the stage's input X: θ″ = θ′ - θ′_X, and the mass flux
m = H (u - u_X). X's own tendencies are held fixed, so a steady flow is that of explicit steps.

    θ″ ← θ″ + Δτ (X's tendency - the divergence of m × X's whole θ on the faces)
    m  ← m + Δτ (X's tendency - H × the pressure gradient of θ″ - H λ_x)

The side zones and the sponge act in both, with the factors of `damping`. For speed, the projection
takes no pass of its own: a step only sums the flux excess, and whatever reads m subtracts it.
A strip's small step needs the same step of its western neighbour and the step before of its
eastern one.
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
    THETA,
    THETA_BAR_BOTTOM,
    THETA_BAR_EAST,
    Core,
)
from primeq_hpc.schemes.conservative.damping import (
    departure_from_inflow,
    sponge_factor,
    zone_factor,
)
from primeq_hpc.schemes.conservative.transport import downward_flux
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import Lanes, aligned_zeros, any_lane, load, minimum, spread, store
from primeq_hpc.simd.strips import Layout, Slots, add, east_of, west_by_halo

# The pressure gradient feels θ″ this share of a small step ahead. That damps the shortest waves,
# which the long steps of advection would otherwise feed.
LOOK_AHEAD = 0.1
LIMIT_SMALL = 1 / math.sqrt(1 + 2 * LOOK_AHEAD)  # the c Δτ / Δx at which small steps turn unstable

CELL_TERMS = (
    RAW_FLUX,  # m before the sponge and the projection
    THETA_DEPARTURE,  # θ″
    FLUX_GAIN,  # what X's tendencies add to m in a small step
    THETA_GAIN,  # and to θ″
    FROM_WEST,  # the change of θ″ for each unit of mass flux through the cell's west side
    FROM_EAST,
    FROM_TOP,
    FLUX_SUM,  # the sum of m over the small steps
) = range(8)
# The change of the pressure gradient on a side for each unit of θ″, along the two diagonals up to
# the level above.
DIAGONALS = EAST_DIAGONAL, WEST_DIAGONAL = range(2)
COLUMN_TERMS = (
    FLUX_EXCESS,  # what the projection takes from RAW_FLUX
    FLUX_FACTOR,  # the side zones' damping factor of m
    THETA_FACTOR,  # and of θ″
    SPONGE_HEATING,  # what the sponge has added to the column's mean θ
) = range(4)
LEVEL_TERMS = (
    SPONGE_FACTOR,  # the sponge's damping factor
    INVERSE_FACTOR,
    EXCESS_WEIGHT,  # the level's weight in FLUX_EXCESS
    HEATING_WEIGHT,  # and in SPONGE_HEATING
) = range(4)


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
            cells=aligned_zeros(places, nlev, len(CELL_TERMS), in_order=True),
            columns=aligned_zeros(places, len(COLUMN_TERMS)),
            levels=np.zeros((nlev, len(LEVEL_TERMS))),
            halo=np.zeros((places, nlev, 1)),
            diagonals=layout.pack((0.5 * HEAT_CAPACITY / core.dx) * side_depth * diagonals),
        )


@loop
def set_sponge(core: Core, small: SmallSteps, dtau: float) -> None:
    """Fill small.levels for small steps of this length."""
    thickness, total = core.levels.thickness, 0.0
    for level in range(len(thickness)):
        factor = sponge_factor(core, level, dtau)
        small.levels[level, SPONGE_FACTOR] = factor
        small.levels[level, INVERSE_FACTOR] = 1.0 / factor
        small.levels[level, HEATING_WEIGHT] = thickness[level] * (1.0 - 1.0 / factor)
        total += thickness[level] * factor
    for level in range(len(thickness)):
        weight = thickness[level] * small.levels[level, SPONGE_FACTOR]
        small.levels[level, EXCESS_WEIGHT] = weight / total


@inline
def theta_on_east_side(core: Core, strip: int, slots: Slots, level: int) -> Lanes:
    theta = load(core.fields, slots[1], level, THETA)
    theta_east = east_of(theta, load(core.fields, slots[2], level, THETA))
    return load(core.reference, strip, level, THETA_BAR_EAST) + 0.5 * (theta + theta_east)


@inline
def start_and_gain(
    core: Core,
    strip: int,
    slot: int,
    moved: int,
    level: int,
    field: int,
    share: float,
) -> tuple[Lanes, Lanes]:
    """The state's departure from X, which is in fields[slot], and what a small step adds to it.

    The gain is `share` of what X's tendencies add in the stage.
    """
    start = load(core.fields, strip, level, field)
    gain = share * (load(core.fields, moved, level, field) - start)
    return start - load(core.fields, slot, level, field), gain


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
    side_depth, share, slot = load(columns.side_depth, strip), 1.0 / count, slots[1]
    per_mass = (dtau / core.dx) * load(columns.inside, strip) / load(columns.depth, strip)
    top = spread(0.0)
    for level in range(last + 1):
        of_u = start_and_gain(core, strip, slot, moved, level, U, share)
        store(
            small.levels[level, INVERSE_FACTOR] * side_depth * of_u[0],
            cells,
            place,
            level,
            RAW_FLUX,
        )
        store(side_depth * of_u[1], cells, place, level, FLUX_GAIN)

        start, gain = start_and_gain(core, strip, slot, moved, level, THETA, share)
        store(start, cells, place, level, THETA_DEPARTURE)
        store(gain, cells, place, level, THETA_GAIN)

        east = theta_on_east_side(core, strip, slots, level)
        west = west_by_halo(east, core.halo, (0, 0), level, HALO_SIDE_THETA)
        below = load(fields, slot, min(level + 1, last), THETA)
        between = 0.5 * (load(fields, slot, level, THETA) + below)
        bottom = load(core.reference, strip, level, THETA_BAR_BOTTOM) + between
        per_thickness = per_mass * core.levels.inverse_thickness[level]
        store(per_mass * (west - bottom), cells, place, level, FROM_WEST)
        store(per_mass * (bottom - east), cells, place, level, FROM_EAST)
        store(per_thickness * (top - bottom), cells, place, level, FROM_TOP)
        store(spread(0.0), cells, place, level, FLUX_SUM)
        top = bottom
    store(spread(0.0), small.columns, place, FLUX_EXCESS)
    begin_damping(core, small, strip, slot, place, count, dtau)


@inline
def begin_damping(
    core: Core, small: SmallSteps, strip: int, slot: int, place: int, count: int, dtau: float
) -> None:
    """Keep the side zones' factors, and take the damping of X itself out of the gains."""
    flux_factor = zone_factor(core, strip, U, dtau)
    theta_factor = zone_factor(core, strip, THETA, dtau)
    flux_inverse, theta_inverse = 1.0 / flux_factor, 1.0 / theta_factor
    side_depth, heating = load(core.columns.side_depth, strip), spread(0.0)
    is_in_zone = any_lane(minimum(flux_factor, theta_factor) < 1.0)
    for level in range(len(core.flow) if is_in_zone else len(core.sponge)):
        sponge = small.levels[level, INVERSE_FACTOR]
        of_u = side_depth * departure_from_inflow(core, strip, slot, level, U)
        add((1.0 - sponge * flux_inverse) * of_u, small.cells, place, level, FLUX_GAIN)
        of_theta = departure_from_inflow(core, strip, slot, level, THETA)
        add((1.0 - sponge * theta_inverse) * of_theta, small.cells, place, level, THETA_GAIN)
        heating = heating + small.levels[level, HEATING_WEIGHT] * of_theta
    store(load(core.columns.side_inside, strip) * flux_factor, small.columns, place, FLUX_FACTOR)
    store(theta_factor, small.columns, place, THETA_FACTOR)
    store(count * heating, small.columns, place, SPONGE_HEATING)


@inline
def forward_backward(
    small: SmallSteps,
    thickness: Array,
    strip: int,
    places: Slots,
    dtau: float,
    in_zone: bool,
    is_summed: bool,
) -> None:
    """θ″ forward and then m backward, in one walk down the strip."""
    cells, columns, levels, diagonals = small.cells, small.columns, small.levels, small.diagonals
    west_place, place, east_place = places
    excess = load(columns, place, FLUX_EXCESS)
    east_excess = east_of(excess, load(columns, east_place, FLUX_EXCESS))
    down = force = next_excess = east_diagonal = west_diagonal = spread(0.0)
    for level in range(len(thickness)):
        factor, raw = levels[level, SPONGE_FACTOR], load(cells, place, level, RAW_FLUX)
        west = factor * (raw - excess)
        east = factor * (east_of(raw, load(cells, east_place, level, RAW_FLUX)) - east_excess)
        if is_summed:
            add(west, cells, place, level, FLUX_SUM)

        old = load(cells, place, level, THETA_DEPARTURE)
        theta = old + load(cells, place, level, THETA_GAIN)
        theta = theta + load(cells, place, level, FROM_WEST) * west
        theta = theta + load(cells, place, level, FROM_EAST) * east
        theta = factor * (theta + load(cells, place, level, FROM_TOP) * down)
        if in_zone:
            theta = theta * load(columns, place, THETA_FACTOR)
        store(theta, cells, place, level, THETA_DEPARTURE)
        down = down + thickness[level] * (west - east)

        ahead = theta + LOOK_AHEAD * (theta - old)
        west_ahead = west_by_halo(ahead, small.halo, (west_place, place), level, 0)
        force = force + (east_diagonal * ahead - west_diagonal * west_ahead)
        raw = west + load(cells, place, level, FLUX_GAIN) + dtau * force
        if in_zone:
            raw = raw * load(columns, place, FLUX_FACTOR)
        store(raw, cells, place, level, RAW_FLUX)
        next_excess = next_excess + levels[level, EXCESS_WEIGHT] * raw
        east_diagonal = load(diagonals, strip, level + 1, EAST_DIAGONAL)
        west_diagonal = load(diagonals, strip, level + 1, WEST_DIAGONAL)
        force = force + (west_diagonal * ahead - east_diagonal * west_ahead)
    store(next_excess, columns, place, FLUX_EXCESS)


@loop
def advance(
    small: SmallSteps, thickness: Array, strip: int, places: Slots, dtau: float, is_summed: bool
) -> None:
    """Take one small step. Each kind of strip gets a loop with no more work than it needs."""
    least_factor = minimum(
        load(small.columns, places[1], FLUX_FACTOR), load(small.columns, places[1], THETA_FACTOR)
    )
    if any_lane(least_factor < 1.0):
        forward_backward(small, thickness, strip, places, dtau, True, True)
    elif is_summed:
        forward_backward(small, thickness, strip, places, dtau, False, True)
    else:
        forward_backward(small, thickness, strip, places, dtau, False, False)


@inline
def count_sponge_heating(core: Core, small: SmallSteps, place: int) -> None:
    """Add what the sponge has just done to θ″ to SPONGE_HEATING."""
    heating = load(small.columns, place, SPONGE_HEATING)
    for level in range(len(core.sponge)):
        heating = heating + small.levels[level, HEATING_WEIGHT] * load(
            small.cells, place, level, THETA_DEPARTURE
        )
    store(heating, small.columns, place, SPONGE_HEATING)


@loop
def end(core: Core, small: SmallSteps, strip: int, slots: Slots, out: int, place: int) -> None:
    """u and θ′ in fields[out] = X + the departures."""
    fields, cells = core.fields, small.cells
    per_depth = 1.0 / load(core.columns.side_depth, strip)
    excess = load(small.columns, place, FLUX_EXCESS)
    for level in range(fields.shape[1]):
        flux = small.levels[level, SPONGE_FACTOR] * (load(cells, place, level, RAW_FLUX) - excess)
        store(load(fields, slots[1], level, U) + per_depth * flux, fields, out, level, U)
        theta = load(fields, slots[1], level, THETA) + load(cells, place, level, THETA_DEPARTURE)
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
    """Fill core.flow with the cells' mass fluxes, as means over the small steps."""
    fields, flow, columns = core.fields, core.flow, core.columns
    west_depth, east_depth = load(columns.side_depth, strip), load(columns.east_depth, strip)
    share, top = 1.0 / count, spread(0.0)
    for level in range(len(flow)):
        u = load(fields, slots[1], level, U)
        u_east = east_of(u, load(fields, slots[2], level, U))
        west = west_depth * u + share * load(small.cells, places[1], level, FLUX_SUM)
        east = east_depth * u_east + share * flux_sum_on_east_side(small, places, level)
        bottom = downward_flux(core, level, top, west, east)
        store(east, flow, level, CELL_FLOW)
        store(bottom, flow, level, CELL_DOWN)
        top = bottom
    store(spread(0.0), flow, len(flow) - 1, CELL_DOWN)  # round-off must not leak through the ground
