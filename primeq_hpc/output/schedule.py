"""When a run is sampled."""

import math
from typing import NamedTuple

from primeq_hpc.physics.parameters import Problem
from primeq_hpc.schemes import scheme_of

_SLACK = 1e-9  # relative; times closer than this are the same time


class Schedule(NamedTuple):
    """Series at even times from 0; fields likewise, and at the end."""

    end: float
    series_every: float
    fields_every: float

    @classmethod
    def of(cls, parameters: Problem) -> "Schedule":
        """The intervals asked for, as nearly as the scheme can keep them."""
        end = parameters.t_end_s
        series = min(parameters.series_every_s, 2 * end)
        fields = min(parameters.fields_every_s, 2 * end)
        return cls(end, *scheme_of(parameters).sampling_intervals(parameters, series, fields))

    @property
    def sizes(self) -> dict[str, int]:
        """The number of records along each time dimension."""
        return {
            "series_time": math.floor(self.end / self.series_every * (1 + _SLACK)) + 1,
            "time": math.ceil(self.end / self.fields_every * (1 - _SLACK)) + 1,
        }

    def time_of(self, dimension: str, record: int) -> float:
        """When a record is due."""
        t = record * (self.fields_every if dimension == "time" else self.series_every)
        return t if t < self.end * (1 - _SLACK) else self.end


def dimension_sizes(parameters: Problem) -> dict[str, int]:
    """The size of each dimension of a run's output."""
    return Schedule.of(parameters).sizes | {"lev": parameters.nlev, "x": parameters.nx}
