"""When a run is sampled."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

from primeq_hpc.parameters import Parameters

_SLACK = 1e-9  # relative; times closer than this are the same time


def _whole_multiple(interval: float, unit: float) -> float:
    return max(1, round(interval / unit)) * unit


@dataclass(frozen=True)
class Schedule:
    """Series at even times from 0; fields likewise, and at the end."""

    end: float
    series_every: float
    fields_every: float

    @classmethod
    def of(cls, parameters: Parameters) -> "Schedule":
        """The intervals asked for, as nearly as the scheme can keep them."""
        step = parameters.dt_s if parameters.scheme == "paper" else None
        period = math.lcm(parameters.average_u_every or 1, parameters.average_t_every or 1)
        intervals = parameters.series_every_s, parameters.fields_every_s
        return _schedule(parameters.t_end_s, *intervals, step, period)

    @cached_property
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


@lru_cache(1024)
def _schedule(
    end: float, series: float, fields: float, step: float | None, period: int
) -> Schedule:
    series, fields = min(series, 2 * end), min(fields, 2 * end)
    if step:  # samples out of step with the averaging would alias it into a false spectral line
        series, fields = _whole_multiple(series, period * step), _whole_multiple(fields, step)
    return Schedule(end, series, fields)


def dimension_sizes(parameters: Parameters) -> dict[str, int]:
    """The size of each dimension of a run's output."""
    return Schedule.of(parameters).sizes | {"lev": parameters.nlev, "x": parameters.nx}
