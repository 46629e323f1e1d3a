"""This scheme's arrays as processes see them; `processes.hooks` says what each method does."""

from typing import NamedTuple

from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.schemes.budgets import Accounts, count_gain, count_rain
from primeq_hpc.schemes.conservative.dynamics import project
from primeq_hpc.schemes.conservative.model import EXNER, INVERSE_P, OMEGA, THETA, THETA_BAR, Model
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, load
from primeq_hpc.simd.strips import add


@inline
def temperature_at(model: Model, strip: int, slot: int, level: int) -> Lanes:
    theta = load(model.reference, strip, level, THETA_BAR) + load(model.fields, slot, level, THETA)
    return theta * load(model.reference, strip, level, EXNER)


class StripView(NamedTuple):
    """A `Strip`."""

    model: Model
    accounts: Accounts
    number: int
    read: int  # the slots of model.fields that are read and changed
    changed: int
    is_final: bool  # whether changes go into the new state, and so count in the budgets

    def levels(self) -> int:
        return len(self.model.flow)

    def inside(self) -> Lanes:
        return load(self.model.columns.inside, self.number)

    def thickness(self, level: int) -> float:
        return float(self.model.levels.thickness[level])

    def column_mass(self) -> Lanes:
        return MASS_PER_HPA * load(self.model.columns.depth, self.number)

    def value(self, field: int, level: int) -> Lanes:
        return load(self.model.fields, self.read, level, field)

    def upstream(self, field: int, level: int) -> Lanes:
        return load(self.model.upstream, self.number, level, field)

    def temperature(self, level: int) -> Lanes:
        return temperature_at(self.model, self.number, self.read, level)

    def inverse_p(self, level: int) -> Lanes:
        return load(self.model.reference, self.number, level, INVERSE_P)

    def omega(self, level: int) -> Lanes:
        return load(self.model.flow, level, OMEGA)

    def add(self, field: int, level: int, change: Lanes) -> None:
        add(change, self.model.fields, self.changed, level, field)

    def warm(self, level: int, kelvin: Lanes) -> Lanes:
        change = kelvin / load(self.model.reference, self.number, level, EXNER)
        self.add(THETA, level, change)
        return change

    def tally(self, field: int, gain: Lanes) -> None:
        if self.is_final:
            count_gain(self.accounts, self.number, field, gain)

    def precipitate(self, loss: Lanes) -> None:
        if self.is_final:
            count_rain(self.accounts, self.number, loss * self.column_mass())

    def project(self) -> None:
        project(self.model, self.number, self.changed)


class DomainView(NamedTuple):
    """A `Domain`."""

    model: Model
    accounts: Accounts

    def strip(self, number: int) -> StripView:
        return StripView(self.model, self.accounts, number, number, number, True)
