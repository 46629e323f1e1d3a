"""A storm's change of the upstream air, applied to the whole domain after each step.

It acts everywhere at once, as a large-scale flow would, so no front enters from the side. The
reference state moves with it, which leaves θ′ alone and keeps air at rest exactly at rest.
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import Q, U
from primeq_hpc.physics.thermodynamics import VAPOUR_BUOYANCY
from primeq_hpc.schemes.budgets import count_gain
from primeq_hpc.schemes.conservative.core import EXNER, THETA, THETA_BAR, Core, Stepping
from primeq_hpc.schemes.conservative.key_times import (
    INFLOW_HUMIDITY,
    INFLOW_THETA,
    INFLOW_U,
    INFLOW_V,
    OF_THE_REFERENCE,
    REFERENCE_HUMIDITY,
    STARTING_U,
    Between,
    KeyTimes,
)
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, kernel, with_fixed_types
from primeq_hpc.simd.lanes import Lanes, exp2, load, spread, store, where


@bundle
class Followers(NamedTuple):
    """What follows the upstream air, besides the core and the reference vapour."""

    starting_u: Array  # [strip, level]
    virtual_temperature: Array  # [strip, level]: that of the reference state
    v: int  # the field's index; negative if the run has none


@inline
def term_at(air: Between, strip: int, level: int, term: int) -> Lanes:
    before = load(air.before.terms, strip, level, term)
    return before + air.share * (load(air.after.terms, strip, level, term) - before)


@inline
def vapour_at(air: Between, strip: int, level: int, term: int) -> Lanes:
    return term_at(air, strip, level, term) * exp2(term_at(air, strip, level, term + 1))


@inline
def follow(core: Core, strip: int, level: int, field: int, old: Lanes, new: Lanes) -> Lanes:
    """Keep a field's departure from air that goes from `old` to `new`. Returns its change.

    When the air dries, vapour keeps its ratio instead, so that a dry lee stays positive.
    """
    held = load(core.fields, strip, level, field)
    moved = new + (held - old)
    if field == Q:
        moved = where(new < old, new * (held / old), moved)
    inside = load(core.columns.side_inside if field == U else core.columns.inside, strip)
    store(where(inside > 0.0, moved, new), core.fields, strip, level, field)
    return moved - held


@inline
def follow_inflow(core: Core, strip: int, level: int, field: int, new: Lanes) -> Lanes:
    old = load(core.inflow.fields, strip, level, field)
    store(new, core.inflow.fields, strip, level, field)
    return follow(core, strip, level, field, old, new)


@inline
def move_reference(
    core: Core, vapour: Array, followers: Followers, air: Between, strip: int, level: int
) -> Lanes:
    """Returns the change of θ̄."""
    old = load(core.reference, strip, level, THETA_BAR)
    for term, place in enumerate(OF_THE_REFERENCE):
        store(term_at(air, strip, level, term), core.reference, strip, level, place)
    theta = load(core.reference, strip, level, THETA_BAR)
    temperature = theta * load(core.reference, strip, level, EXNER)
    if len(vapour):
        store(vapour_at(air, strip, level, REFERENCE_HUMIDITY), vapour, strip, level)
        temperature = temperature * (1.0 + VAPOUR_BUOYANCY * load(vapour, strip, level))
    store(temperature, followers.virtual_temperature, strip, level)
    return theta - old


@kernel
def move_upstream_air(core: Core, stepping: Stepping, followers: Followers, air: Between) -> None:
    """Change the reference state, the inflow and the state, and count it in the budgets."""
    first, last = air.before.column_flux, air.after.column_flux
    core.inflow.column_flux[0] = first + air.share * (last - first)
    for strip in range(len(core.reference)):
        heat = water = spread(0.0)
        for level, thickness in enumerate(core.levels.thickness):
            of_theta = move_reference(
                core, stepping.tracers.reference_vapour, followers, air, strip, level
            )
            new = term_at(air, strip, level, INFLOW_THETA)
            heat = heat + thickness * (of_theta + follow_inflow(core, strip, level, THETA, new))
            new = vapour_at(air, strip, level, INFLOW_HUMIDITY)
            water = water + thickness * follow_inflow(core, strip, level, Q, new)
            if followers.v >= 0:
                follow_inflow(core, strip, level, followers.v, term_at(air, strip, level, INFLOW_V))
            store(term_at(air, strip, level, INFLOW_U), core.inflow.fields, strip, level, U)
            new = term_at(air, strip, level, STARTING_U)
            follow(core, strip, level, U, load(followers.starting_u, strip, level), new)
            store(new, followers.starting_u, strip, level)
        count_gain(stepping.accounts, strip, THETA, heat)
        count_gain(stepping.accounts, strip, Q, water)


class ChangingAir:
    """Moves one run's air."""

    def __init__(
        self, keys: KeyTimes, core: Core, stepping: Stepping, followers: Followers
    ) -> None:
        self._keys, self._moved = keys, (core, stepping, followers)
        self._move = with_fixed_types(move_upstream_air)

    def move_to(self, time: float) -> None:
        """The upstream air is then a function of that time alone, as a restart needs."""
        self._move(*self._moved, self._keys.around(time))
