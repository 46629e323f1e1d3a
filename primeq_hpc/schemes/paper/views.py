"""This scheme's arrays as processes see them; `processes.hooks` says what each method does.

They have the methods that the paper's own rain and noise use.
"""

from typing import NamedTuple

from primeq_hpc.physics.fields import U
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.schemes.budgets import Accounts, count_gain, count_rain
from primeq_hpc.schemes.paper.stage import INVERSE_P, OMEGA, Core
from primeq_hpc.simd.lanes import Lanes, load
from primeq_hpc.simd.strips import add


class StripView(NamedTuple):
    """A `Strip`."""

    core: Core
    accounts: Accounts
    number: int
    read: int  # the slots of core.fields that are read and changed
    changed: int
    weight: float  # the share of a change that reaches the new state

    def levels(self) -> int:
        return len(self.core.diagnosed)

    def inside(self) -> Lanes:
        return load(self.core.mesh.inside, self.number)

    def thickness(self, level: int) -> float:
        return 1.0 / self.levels()

    def value(self, field: int, level: int) -> Lanes:
        return load(self.core.fields, self.read, level, field)

    def inverse_p(self, level: int) -> Lanes:
        return load(self.core.diagnosed, level, INVERSE_P)

    def omega(self, level: int) -> Lanes:
        return load(self.core.diagnosed, level, OMEGA)

    def add(self, field: int, level: int, change: Lanes) -> Lanes:
        add(change, self.core.fields, self.changed, level, field)
        return change

    def kick(self, level: int, change: Lanes) -> None:
        self.core.is_kicked[self.number] = True
        self.add(U, level, change)

    def tally(self, field: int, gain: Lanes) -> None:
        count_gain(self.accounts, self.number, field, self.weight * gain)

    def precipitate(self, loss: Lanes) -> None:
        column_mass = MASS_PER_HPA * load(self.core.mesh.depth, self.number)
        count_rain(self.accounts, self.number, self.weight * loss * column_mass)


class DomainView(NamedTuple):
    """A `Domain`."""

    core: Core
    accounts: Accounts

    def strip(self, number: int) -> StripView:
        return StripView(self.core, self.accounts, number, number, number, 1.0)
