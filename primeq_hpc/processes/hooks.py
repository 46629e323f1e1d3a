"""Where a scheme calls the kernels of processes, and what those see of the air.

A kernel is a named tuple of numbers and arrays, with any of these methods:

    before_step(start, end)    once for each step that is tried, with its times
    source(strip, dt)          in each stage: add dt of a tendency, worked out from its input
    adjust(column, dt)         once a step, on the new state: column physics
    after_step(domain, step)   once a step, when every strip has been adjusted
    before_sample(start, end)  before the drag is measured in this short interval

The scheme projects the wind after any of them changes it, and counts the change in the drag. For
that it also calls `source` between steps, so `source` must change nothing but through its view.
With `hydrostatic: false`, a change of u outside the stages waits for the next pressure solve.
With long steps `adjust` may meet an amount below zero, which the scheme mends if it is left so.
"""

from typing import NamedTuple, Protocol

from primeq_hpc.simd.lanes import Lanes
from primeq_hpc.simd.methods import compiled_interface, for_each


@compiled_interface
class Column(Protocol):
    """Eight columns of air, one in each lane, without their neighbours. Level 0 is at the top.

    In `source` a kernel reads the stage's input and changes its result. In the other hooks it
    reads what it changes. u lies on the west side of each cell.
    """

    @property
    def number(self) -> int:
        """The strip's index in arrays that `Layout.pack` made."""

    @property
    def time(self) -> float:
        """That of the values, in s."""

    def levels(self) -> int:
        """The number of levels."""

    def inside(self) -> Lanes:
        """1 in columns that change, and 0 in ghosts. Multiply each change by it."""

    def thickness(self, level: int) -> float:
        """The level's share of the column's mass."""

    def column_mass(self) -> Lanes:
        """In kg/m²."""

    def height(self, level: int) -> Lanes:
        """In m above the ground, as the level's pressure has it in the upstream air."""

    def inverse_p(self, level: int) -> Lanes:
        """In 1/hPa."""

    def exner(self, level: int) -> Lanes:
        """The temperature over the potential temperature."""

    def value(self, field: int, level: int) -> Lanes:
        """A field in its own unit. T is the true temperature, whatever the scheme holds."""

    def potential_temperature(self, level: int) -> Lanes:
        """In K."""

    def predicted(self, field: int, level: int) -> Lanes:
        """For `adjust`: an estimate of the adjusted condensate, from which to take rates."""

    def upstream(self, field: int, level: int) -> Lanes:
        """A field in the inflow, at this pressure. There u has the prescribed column flux."""

    def add(self, field: int, level: int, change: Lanes) -> Lanes:
        """Change a field. Returns the change as its budget counts it, which for T is that of θ."""

    def tally(self, field: int, gain: Lanes) -> None:
        """Tell the field's budget what the column's mean has gained."""

    def precipitate(self, loss: Lanes) -> None:
        """Add to the rain what the column's mean water has lost through the ground."""


@compiled_interface
class Strip(Column, Protocol):
    """The same with the neighbours along x."""

    def wind_inside(self) -> Lanes:
        """`inside` for u."""

    def omega(self, level: int) -> Lanes:
        """For `source`: that of the stage's input, in hPa/s."""

    def west_value(self, field: int, level: int) -> Lanes:
        """A field in each column's western neighbour."""

    def east_value(self, field: int, level: int) -> Lanes:
        """The same in its eastern neighbour."""

    def west_upstream(self, field: int, level: int) -> Lanes:
        """`upstream` in its western neighbour."""

    def east_upstream(self, field: int, level: int) -> Lanes:
        """The same in its eastern neighbour."""

    def kick(self, level: int, change: Lanes) -> None:
        """For `after_step`: change u by a random impulse, which is no force in the drag."""


@compiled_interface
class Domain(Protocol):
    """The whole state between two steps."""

    def strip(self, number: int) -> Strip:
        """One of its strips."""


class Step(NamedTuple):
    """A time step, and its ticks of a clock that is even however long the steps are."""

    start: float
    end: float
    dt: float
    first_tick: int
    next_tick: int  # the first that the step did not reach
    tick_s: float


class NoHooks(NamedTuple):
    """The kernel of a process that only declares things."""


begin_step = for_each("before_step")
add_sources = for_each("source")
adjust_columns = for_each("adjust")
finish_step = for_each("after_step")
begin_sample = for_each("before_sample")
