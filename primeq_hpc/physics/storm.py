"""Upstream air that changes in time, linearly between the times of a `storm_file`.

The terrain and the levels are fixed in pressure. They are laid out in the air of the storm's peak,
which the run's own parameters describe, with half of any change in `warming_k`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import Atmosphere, SoundingAtmosphere, atmosphere_of
from primeq_hpc.physics.inputfile import StormFile
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.sounding_extension import reaching_down_to
from primeq_hpc.physics.thermodynamics import saturation_humidity

Run = TypeVar("Run", bound=Problem)

_LOW_AIR = np.linspace(0.7, 1, 13)  # in shares of the surface pressure


@lru_cache(256)
def low_winds(storm: StormFile, bearing: float) -> Array:
    """The wind along x at each time: the table's, or the mean in the lowest 30% of the air."""
    if "wind_ms" in storm.columns or not storm.soundings:
        return storm.columns.get("wind_ms", np.zeros_like(storm.columns["time_h"]))
    airs = [SoundingAtmosphere(each, bearing, None, None) for each in storm.soundings]
    return np.array([air.wind(_LOW_AIR * air.surface).mean() for air in airs]).round(6)


def peak_values(storm: StormFile, bearing: float) -> dict[str, Any]:
    """Its parameters when the low wind is strongest. Its `warming_k` only adds to the run's."""
    values = storm.values_at(int(abs(low_winds(storm, bearing)).argmax()))
    return {name: value for name, value in values.items() if name != "warming_k"}


@lru_cache(256)
def _changes(storm: StormFile) -> bool:
    numbers = [storm.columns[name] for name in storm.NUMBERS if name in storm.columns]
    return len(set(storm.soundings)) > 1 or any(np.ptp(each) > 0 for each in numbers)


def is_changing(parameters: Problem) -> bool:
    """Whether a run's upstream air changes at all."""
    return bool(parameters.storm_file and _changes(parameters.storm_file))


def steady_at(parameters: Run, row: int) -> Run:
    """The run with the air of one of its storm's times, and no storm."""
    assert parameters.storm_file
    values = parameters.storm_file.values_at(row)
    warming = parameters.warming_k + values.get("warming_k", 0.0)
    return parameters.model_copy(update=values | {"storm_file": None, "warming_k": warming})


def extreme_moments(parameters: Run) -> Iterator[tuple[float, Run]]:
    """The hour and `steady_at` of each sounding, and of the least and greatest of each number."""
    if not (storm := parameters.storm_file):
        return
    rows = set({each: row for row, each in reversed(list(enumerate(storm.soundings)))}.values())
    for name in storm.columns.keys() & storm.NUMBERS:
        rows |= {int(storm.columns[name].argmin()), int(storm.columns[name].argmax())}
    for row in sorted(rows):
        yield float(storm.columns["time_h"][row]), steady_at(parameters, row)


@dataclass(frozen=True)
class BlendedAtmosphere(Atmosphere):
    """`share` of the way from one to another at each pressure, in T, wind and relative humidity."""

    before: Atmosphere
    after: Atmosphere
    share: float

    def _blend(self, before: Array, after: Array) -> Array:
        return before + self.share * (after - before)

    @property
    def surface(self) -> float:
        return self.before.surface

    def temperature(self, p: Array) -> Array:
        return self._blend(self.before.temperature(p), self.after.temperature(p))

    def height(self, p: Array) -> Array:
        return self._blend(self.before.height(p), self.after.height(p))

    def corners(self, top: float) -> Array:
        return np.union1d(self.before.corners(top), self.after.corners(top))

    def wind(self, p: Array) -> Array:
        return self._blend(self.before.wind(p), self.after.wind(p))

    def wind_along_ridge(self, p: Array) -> Array:
        return self._blend(self.before.wind_along_ridge(p), self.after.wind_along_ridge(p))

    def humidity(self, p: Array, *, inflow: bool) -> Array:
        before, after = (
            air.humidity(p, inflow=inflow) / saturation_humidity(air.temperature(p), 1 / p)
            for air in (self.before, self.after)
        )
        return self._blend(before, after) * saturation_humidity(self.temperature(p), 1 / p)


class Storm:
    """A storm that changes, on the run's own clock. Its first and last air are held beyond it."""

    def __init__(self, parameters: Problem) -> None:
        assert parameters.storm_file
        self._parameters, self._surface = parameters, atmosphere_of(parameters).surface
        began = parameters.start_from.age_s if parameters.start_from else 0.0
        self.times = 3600 * parameters.storm_file.columns["time_h"] - began
        self._airs: dict[int, Atmosphere] = {}

    def air_of(self, row: int) -> Atmosphere:
        """That at one of its times, down to the run's own ground."""
        if row not in self._airs:
            steady = steady_at(self._parameters, row)
            if steady.sounding_file and atmosphere_of(steady).surface < self._surface:
                sounding = reaching_down_to(steady.sounding_file, self._surface)
                steady = steady.model_copy(update={"sounding_file": sounding})
            self._airs[row] = atmosphere_of(steady)
        return self._airs[row]

    def place_of(self, time: float) -> tuple[int, float]:
        """The row before a time, and how far that time is on the way to the next row."""
        position = float(np.interp(time, self.times, np.arange(len(self.times))))
        row = min(int(position), len(self.times) - 2)
        return row, position - row

    def air_at(self, time: float) -> Atmosphere:
        """That at any time."""
        row, share = self.place_of(time)
        return BlendedAtmosphere(self.air_of(row), self.air_of(row + 1), share)
