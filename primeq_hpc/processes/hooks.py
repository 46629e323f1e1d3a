"""Where a scheme calls the kernels of processes, and what those see of the air.

A kernel is a named tuple of numbers and arrays, with any of these methods:

    before_step(start, end)   once for each step that is tried, with its times
    source(strip, dt)         in each stage: add dt of a tendency, worked out from its input
    adjust(strip, dt)         once a step, on the new state: column physics
    after_step(domain, step)  once a step, when every strip has been adjusted

With split steps `adjust` may meet an amount below zero, which the scheme mends if it is left so.
"""

from typing import NamedTuple, Protocol

from primeq_hpc.simd.lanes import Lanes
from primeq_hpc.simd.methods import compiled_interface, for_each


@compiled_interface
class Strip(Protocol):
    """Eight neighbouring columns, one in each lane. Level 0 is at the top.

    In `source` a kernel reads the stage's input and changes its result. In the other hooks it
    reads what it changes.
    """

    @property
    def number(self) -> int:
        """The strip's index in arrays that `Layout.pack` made."""

    def levels(self) -> int:
        """The number of levels."""

    def inside(self) -> Lanes:
        """1 in columns that change, and 0 in ghosts. Multiply each change by it."""

    def wind_inside(self) -> Lanes:
        """The same for u, which lies on the west side of each cell."""

    def thickness(self, level: int) -> float:
        """The level's share of the column's mass."""

    def column_mass(self) -> Lanes:
        """In kg/m²."""

    def value(self, field: int, level: int) -> Lanes:
        """A field as the scheme holds it; in the place of T that may be θ′."""

    def west_value(self, field: int, level: int) -> Lanes:
        """The same in each column's western neighbour. Only for `source` and `after_step`."""

    def east_value(self, field: int, level: int) -> Lanes:
        """The same in its eastern neighbour, likewise."""

    def predicted(self, field: int, level: int) -> Lanes:
        """For `adjust`: the best guess at a field once it is adjusted, from which to take rates."""

    def upstream(self, field: int, level: int) -> Lanes:
        """A field in the undisturbed air. There u has the prescribed column flux."""

    def east_upstream(self, field: int, level: int) -> Lanes:
        """The same in each column's eastern neighbour."""

    def potential_temperature(self, level: int) -> Lanes:
        """In K."""

    def temperature(self, level: int) -> Lanes:
        """In K."""

    def inverse_p(self, level: int) -> Lanes:
        """In 1/hPa."""

    def omega(self, level: int) -> Lanes:
        """In hPa/s, from the latest stage's input. `after_step` cannot ask for it."""

    def add(self, field: int, level: int, change: Lanes) -> None:
        """Change a field."""

    def warm(self, level: int, kelvin: Lanes) -> Lanes:
        """Raise the temperature. Returns the change in the field that holds it."""

    def tally(self, field: int, gain: Lanes) -> None:
        """Tell the field's budget what the column's mean has gained."""

    def precipitate(self, loss: Lanes) -> None:
        """Add to the rain what the column's mean water has lost through the ground."""

    def project(self) -> None:
        """Give u its prescribed column flux again, which `adjust` and `after_step` must keep."""


@compiled_interface
class Domain(Protocol):
    """The whole state between two steps."""

    def strip(self, number: int) -> Strip:
        """One of its strips."""


class Step(NamedTuple):
    """The step just taken, and its ticks of a clock that is even however long the steps are."""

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
