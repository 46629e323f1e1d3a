"""When a run is sampled."""

import math
from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.schemes import scheme_of

_SLACK = 1e-9  # relative; times closer than this are the same time


class Schedule(NamedTuple):
    """Series at even times from 0; fields likewise, and at the end."""

    end: float
    series_every: float
    fields_every: float
    field_count: int

    @classmethod
    def of(cls, parameters: Problem) -> "Schedule":
        """The intervals asked for, as nearly as the scheme can keep them."""
        end = parameters.t_end_s
        series = min(parameters.series_every_s, 2 * end)
        fields = min(parameters.fields_every_s, 2 * end)
        series, kept = scheme_of(parameters).sampling_intervals(parameters, series, fields)
        last = math.ceil(end / kept * (1 - _SLACK)) - 1  # the last record before the end
        # One that comes before the end only because the interval was rounded is the end's.
        is_the_ends = last * fields >= end * (1 - _SLACK) and end - last * kept < kept / 2
        return cls(end, series, kept, last + (1 if is_the_ends else 2))

    @property
    def sizes(self) -> dict[str, int]:
        """The number of records along each time dimension."""
        return {
            "series_time": math.floor(self.end / self.series_every * (1 + _SLACK)) + 1,
            "time": self.field_count,
        }

    def times(self, dimension: str) -> Array:
        """When each record along a time dimension is due."""
        count = self.sizes[dimension]
        interval = self.fields_every if dimension == "time" else self.series_every
        times = np.arange(count, dtype=float) * interval
        times[-1] = self.time_of(dimension, count - 1)
        return times

    def time_of(self, dimension: str, record: int) -> float:
        """When a record is due."""
        if dimension == "time" and record == self.field_count - 1:
            return self.end
        t = record * (self.fields_every if dimension == "time" else self.series_every)
        return t if t < self.end * (1 - _SLACK) else self.end

    def stop_after(self, time: float) -> float:
        """The next time at which a record is due, or would be if the run went on."""
        stops = [self.end] * (time < self.end * (1 - _SLACK))
        for dimension, count in self.sizes.items():
            every = self.fields_every if dimension == "time" else self.series_every
            record = math.floor(time / every * (1 + _SLACK)) + 1
            stops.append(self.time_of(dimension, record) if record < count else record * every)
        return min(stop for stop in stops if stop > time)

    def snapped(self, time: float) -> float:
        """A time that misses a stop only by round-off, as a sum of pieces does, is that stop."""
        return self.stop_after(time * (1 - 3 * _SLACK)) if time and self.stops_at(time) else time

    def stops_at(self, time: float) -> bool:
        """Whether a record is due at this time."""
        return not time or self.stop_after(time * (1 - 3 * _SLACK)) <= time * (1 + _SLACK)

    def samples_at(self, time: float) -> bool:
        """Whether a record of the series is."""
        count = time / self.series_every
        return abs(count - round(count)) <= _SLACK * count


def dimension_sizes(parameters: Problem) -> dict[str, int]:
    """The size of each dimension of a run's output."""
    sizes = Schedule.of(parameters).sizes | {"lev": parameters.nlev, "x": parameters.nx}
    if parameters.store == "last":
        sizes["time"] = 1
    elif parameters.store == "series":
        del sizes["time"]
    return sizes


def intervals_used(parameters: Problem) -> dict[str, float]:
    """The sampling parameters that the scheme has to round, with the values that it uses."""
    asked = {name: getattr(parameters, name) for name in ("series_every_s", "fields_every_s")}
    kept = scheme_of(parameters).sampling_intervals(parameters, *asked.values())
    pairs = zip(asked, kept, strict=True)
    return {name: used for name, used in pairs if not math.isclose(asked[name], used)}
