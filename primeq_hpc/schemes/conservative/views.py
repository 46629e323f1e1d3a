"""This scheme's arrays as processes see them; `processes.hooks` says what each method does."""

from typing import NamedTuple

from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.schemes.budgets import Accounts, count_gain, count_rain
from primeq_hpc.schemes.conservative.core import EXNER, INVERSE_P, OMEGA, THETA, THETA_BAR, Core
from primeq_hpc.schemes.conservative.dynamics import project
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, load
from primeq_hpc.simd.strips import Slots, add, east_of, west_of


@inline
def temperature_at(core: Core, strip: int, slot: int, level: int) -> Lanes:
    theta = load(core.reference, strip, level, THETA_BAR) + load(core.fields, slot, level, THETA)
    return theta * load(core.reference, strip, level, EXNER)


class StripView(NamedTuple):
    """A `Strip`."""

    core: Core
    accounts: Accounts
    number: int
    read: Slots  # the places in core.fields of the strip and its neighbours
    changed: int
    guessed: int
    is_final: bool  # whether changes go into the new state, and so count in the budgets

    def levels(self) -> int:
        return len(self.core.flow)

    def inside(self) -> Lanes:
        return load(self.core.columns.inside, self.number)

    def wind_inside(self) -> Lanes:
        return load(self.core.columns.side_inside, self.number)

    def thickness(self, level: int) -> float:
        return float(self.core.levels.thickness[level])

    def column_mass(self) -> Lanes:
        return MASS_PER_HPA * load(self.core.columns.depth, self.number)

    def value(self, field: int, level: int) -> Lanes:
        return load(self.core.fields, self.read[1], level, field)

    def west_value(self, field: int, level: int) -> Lanes:
        return west_of(load(self.core.fields, self.read[0], level, field), self.value(field, level))

    def east_value(self, field: int, level: int) -> Lanes:
        return east_of(self.value(field, level), load(self.core.fields, self.read[2], level, field))

    def predicted(self, field: int, level: int) -> Lanes:
        return load(self.core.fields, self.guessed, level, field)

    def upstream(self, field: int, level: int) -> Lanes:
        return load(self.core.upstream, self.number, level, field)

    def east_upstream(self, field: int, level: int) -> Lanes:
        next_strip = load(self.core.upstream, self.number + 1, level, field)
        return east_of(self.upstream(field, level), next_strip)

    def potential_temperature(self, level: int) -> Lanes:
        return load(self.core.reference, self.number, level, THETA_BAR) + self.value(THETA, level)

    def temperature(self, level: int) -> Lanes:
        return temperature_at(self.core, self.number, self.read[1], level)

    def inverse_p(self, level: int) -> Lanes:
        return load(self.core.reference, self.number, level, INVERSE_P)

    def omega(self, level: int) -> Lanes:
        return load(self.core.flow, level, OMEGA)

    def add(self, field: int, level: int, change: Lanes) -> None:
        add(change, self.core.fields, self.changed, level, field)

    def warm(self, level: int, kelvin: Lanes) -> Lanes:
        change = kelvin / load(self.core.reference, self.number, level, EXNER)
        self.add(THETA, level, change)
        return change

    def tally(self, field: int, gain: Lanes) -> None:
        if self.is_final:
            count_gain(self.accounts, self.number, field, gain)

    def precipitate(self, loss: Lanes) -> None:
        if self.is_final:
            count_rain(self.accounts, self.number, loss * self.column_mass())

    def project(self) -> None:
        project(self.core, self.number, self.changed)


class DomainView(NamedTuple):
    """A `Domain`."""

    core: Core
    accounts: Accounts

    def strip(self, number: int) -> StripView:
        slots = (number - 1, number, number + 1)
        return StripView(self.core, self.accounts, number, slots, number, number, True)
