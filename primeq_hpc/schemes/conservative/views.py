"""This scheme's arrays as processes see them; `processes.hooks` says what each method does."""

from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import T, U
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.schemes.budgets import count_gain, count_rain
from primeq_hpc.schemes.conservative.core import (
    EXNER,
    INVERSE_P,
    KICKS,
    PUSHES,
    THETA,
    THETA_BAR,
    Core,
    Stepping,
    slots_of,
)
from primeq_hpc.schemes.conservative.transport import omega_of
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, load, store
from primeq_hpc.simd.strips import Slots, add, east_of, west_of

NOWHERE = -1  # in the place of a slot


@inline
def true_value(core: Core, strip: int, held: Lanes, level: int, field: int) -> Lanes:
    """From the value that the scheme holds, which in the place of T is θ′."""
    if field != THETA:
        return held
    theta = load(core.reference, strip, level, THETA_BAR) + held
    return theta * load(core.reference, strip, level, EXNER)


class Place(NamedTuple):
    """The slots of `core.fields` that a view shows."""

    read: Slots  # the strip and its neighbours
    changed: int
    predictor: int
    is_final: bool  # whether changes go into the new state, and so count in the budgets


class ColumnView(NamedTuple):
    """A `Column`."""

    core: Core
    stepping: Stepping
    number: int
    time: float
    place: Place

    def levels(self) -> int:
        return len(self.core.flow)

    def inside(self) -> Lanes:
        return load(self.core.columns.inside, self.number)

    def thickness(self, level: int) -> float:
        return float(self.core.levels.thickness[level])

    def column_mass(self) -> Lanes:
        return MASS_PER_HPA * load(self.core.columns.depth, self.number)

    def height(self, level: int) -> Lanes:
        return load(self.stepping.heights, self.number, level)

    def inverse_p(self, level: int) -> Lanes:
        return load(self.core.reference, self.number, level, INVERSE_P)

    def exner(self, level: int) -> Lanes:
        return load(self.core.reference, self.number, level, EXNER)

    def value(self, field: int, level: int) -> Lanes:
        return seen(self, self.core.fields, self.place.read[1], 0, field, level)

    def potential_temperature(self, level: int) -> Lanes:
        departure = load(self.core.fields, self.place.read[1], level, THETA)
        return load(self.core.reference, self.number, level, THETA_BAR) + departure

    def predicted(self, field: int, level: int) -> Lanes:
        return seen(self, self.core.fields, self.place.predictor, 0, field, level)

    def upstream(self, field: int, level: int) -> Lanes:
        return seen(self, self.core.inflow.fields, self.number, 0, field, level)

    def add(self, field: int, level: int, change: Lanes) -> Lanes:
        if field != U:
            return change_field(self, field, level, change)
        count_wind_change(self, level, change)
        change_wind(self, level, change, PUSHES)
        return change

    def tally(self, field: int, gain: Lanes) -> None:
        if self.place.is_final:
            count_gain(self.stepping.accounts, self.number, field, gain)

    def precipitate(self, loss: Lanes) -> None:
        if self.place.is_final:
            count_rain(self.stepping.accounts, self.number, loss * self.column_mass())


@inline
def seen(view: ColumnView, fields: Array, slot: int, offset: int, field: int, level: int) -> Lanes:
    """The true value in fields[slot], which holds the strip `offset` to the east of the view's."""
    held = load(fields, slot, level, field)
    return true_value(view.core, view.number + offset, held, level, field)


@inline
def change_field(view: ColumnView, field: int, level: int, change: Lanes) -> Lanes:
    if field == T:
        change = change / view.exner(level)
    add(change, view.core.fields, view.place.changed, level, field)
    return change


@inline
def change_wind(view: ColumnView, level: int, change: Lanes, kind: int) -> None:
    """Outside the stages."""
    changes = view.stepping.wind_changes
    changes.needs_projection[view.number] = True
    if len(changes.deferred):
        add(change, changes.deferred, view.number, level, kind)
    else:
        change_field(view, U, level, change)


@inline
def count_wind_change(view: ColumnView, level: int, change: Lanes) -> None:
    total = view.stepping.wind_changes.in_this_step
    store(load(total, view.number) + view.thickness(level) * change, total, view.number)


class StripView(ColumnView):
    """A `Strip` of the state between two steps."""

    def wind_inside(self) -> Lanes:
        return load(self.core.columns.side_inside, self.number)

    def omega(self, level: int) -> Lanes:
        return omega_of(self.core, self.number, self.place.read, level)

    def west_value(self, field: int, level: int) -> Lanes:
        west = seen(self, self.core.fields, self.place.read[0], -1, field, level)
        return west_of(west, self.value(field, level))

    def east_value(self, field: int, level: int) -> Lanes:
        east = seen(self, self.core.fields, self.place.read[2], 1, field, level)
        return east_of(self.value(field, level), east)

    def west_upstream(self, field: int, level: int) -> Lanes:
        west = seen(self, self.core.inflow.fields, self.number - 1, -1, field, level)
        return west_of(west, self.upstream(field, level))

    def east_upstream(self, field: int, level: int) -> Lanes:
        east = seen(self, self.core.inflow.fields, self.number + 1, 1, field, level)
        return east_of(self.upstream(field, level), east)

    def kick(self, level: int, change: Lanes) -> None:
        change_wind(self, level, change, KICKS)


class StageView(StripView):
    """A `Strip` in a stage, which projects the wind itself.

    If it changes NOWHERE, it only adds up what a source would do to the wind.
    """

    def add(self, field: int, level: int, change: Lanes) -> Lanes:
        if self.place.changed != NOWHERE:
            return change_field(self, field, level, change)
        if field == U:
            count_wind_change(self, level, change)
        return change


class DomainView(NamedTuple):
    """A `Domain`."""

    core: Core
    stepping: Stepping
    time: float

    def strip(self, number: int) -> StripView:
        place = Place(slots_of(self.core, 0, number), number, number, True)
        return StripView(self.core, self.stepping, number, self.time, place)
