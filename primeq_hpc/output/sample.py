"""A run at one moment, from which its variables and scalars are computed."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import Variable
from primeq_hpc.output.schedule import Schedule
from primeq_hpc.physics.fields import U
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.slopes import Slopes
from primeq_hpc.processes.base import Kind
from primeq_hpc.schemes.base import Scheme

Result = TypeVar("Result")


class SampleContext:
    """What all the samples of one run share."""

    def __init__(self, setting: Setting, scheme: Scheme) -> None:
        self.setting, self.scheme = setting, scheme
        # The series behind the run table's means, if they are recorded. They are NaN until sampled.
        self.history: dict[str, Array] = {}
        self.schedule = Schedule.of(setting.parameters)
        self.rain_at_last_sample = np.zeros_like(scheme.grid.x)
        self.prepared: dict[object, Any] = {}  # by the function that gave each


class Sample:
    """Valid until the scheme next advances. Each property is worked out once, if it is used."""

    def __init__(self, context: SampleContext, rms: dict[str, float]) -> None:
        """`rms` has the root mean square of each field, in the order of `scheme.centres`."""
        self._context, self.rms = context, rms
        self.setting, self.scheme = context.setting, context.scheme
        self.grid, self.history = context.scheme.grid, context.history
        # Whoever takes the sample knows these: the time of each record that is due, by its
        # dimension, and the seconds of computing so far.
        self.due: dict[str, float] = {}
        self.wall_s = 0.0
        self._computed: dict[object, Any] = {}

    def once(self, compute: Callable[["Sample"], Result]) -> Result:
        """Work out what several variables share, once for this sample."""
        if compute not in self._computed:
            self._computed[compute] = compute(self)
        return cast(Result, self._computed[compute])

    def once_a_run(self, prepare: Callable[["Sample"], Result]) -> Result:
        """Work out what no step changes, such as weights. The result must not hold the sample."""
        if prepare not in (prepared := self._context.prepared):
            prepared[prepare] = prepare(self)
        return cast(Result, prepared[prepare])

    @property
    def time(self) -> float:
        """In s."""
        return self.scheme.time

    @cached_property
    def terrain(self) -> Slopes:
        """The windward and lee sides."""
        return self.once_a_run(_slopes)

    @cached_property
    def fields(self) -> dict[str, Array]:
        """Every field on (lev, x)."""
        return self.scheme.by_name(self.scheme.centres)

    @cached_property
    def downwind_speed(self) -> Array:
        """That on the lowest level, along x."""
        return self.terrain.direction * self.scheme.in_domain(self.scheme.centres[:, -1, U])

    @cached_property
    def rain(self) -> Array:
        """What has fallen along x, in mm."""
        return self.scheme.in_domain(self.scheme.accounts.rain)

    @cached_property
    def rain_rate(self) -> Array:
        """The mean along x since the last sample of the series, in mm/s."""
        schedule = self._context.schedule
        every = schedule.series_every
        since = every if schedule.samples_at(self.time) else self.time % every
        return (self.rain - self._context.rain_at_last_sample) / since

    def memory(self, name: str) -> Array:
        """An array that the scheme or a process keeps from step to step, on (..., x)."""
        return self.scheme.in_domain(self.scheme.memory()[name])

    def process(self, kind: type[Kind]) -> Kind:
        """The run's process of this class."""
        return cast(Kind, self.scheme.processes[kind])


def _slopes(now: Sample) -> Slopes:
    return Slopes.of(now.setting, now.grid)


def series(
    name: str, units: str, long_name: str, compute: Callable[[Sample], Any], **attributes: str
) -> Variable:
    """A variable that has one number in each sample."""
    return Variable(name, ("series_time",), units, long_name, compute, attributes)
