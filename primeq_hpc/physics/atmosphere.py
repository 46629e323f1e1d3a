"""The undisturbed atmosphere upstream of the mountain."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.sounding_extension import whole_sounding
from primeq_hpc.physics.thermodynamics import (
    GRAVITY,
    P0,
    R_DRY,
    saturation_humidity,
    trapezoid_sums,
    virtual,
)
from primeq_hpc.physics.troposphere import Troposphere, pressure_at, troposphere_of

PAPER_HUMIDITY_DEFICIT = 0.0052  # kg / kg below saturation at the start
_DRYING_SHARE = 3 / 11  # of the troposphere, in whose top the humidity falls to nothing


class Atmosphere(ABC):
    """Profiles as functions of pressure."""

    @property
    def surface(self) -> float:
        """The pressure on flat ground."""
        return P0

    def moist_top(self) -> float:
        """The pressure above which the air has no vapour."""
        return 0.0

    @abstractmethod
    def temperature(self, p: Array) -> Array:
        """T in K."""

    @abstractmethod
    def height(self, p: Array) -> Array:
        """Height in m above the ground of a flat domain."""

    @abstractmethod
    def wind(self, p: Array) -> Array:
        """u in m/s."""

    def wind_along_ridge(self, p: Array) -> Array:
        """v in m/s, to the left of x."""
        return np.zeros(np.shape(p))

    @abstractmethod
    def humidity(self, p: Array, *, inflow: bool) -> Array:
        """q in kg/kg, at the inflow or inside the domain at the start."""

    @abstractmethod
    def corners(self, top: float) -> Array:
        """Pressures from `top` to the surface, between which the profiles are monotone."""

    def pressure(self, height: Array) -> Array:
        """The inverse of `height`, by Newton's method in ln p, where dz = -(R T / g) d ln p."""
        p = np.full(np.shape(height), self.surface)
        for _ in range(50):
            change = (self.height(p) - height) * GRAVITY / (R_DRY * self.temperature(p))
            p = p * np.exp(change)
            if np.abs(change).max() < 1e-14:
                break
        return p


@dataclass(frozen=True)
class IdealAtmosphere(Atmosphere):
    """A formula for the troposphere, under an isothermal and dry stratosphere if there is one."""

    troposphere: Troposphere
    speed: float
    relative_humidity: float | None
    shear: float = 0.0
    tropopause_m: float | None = None

    def moist_top(self) -> float:
        return pressure_at(self.troposphere, self.tropopause_m) if self.tropopause_m else 0.0

    def _in_troposphere(self, p: Array) -> Array:
        """p itself, or that of the tropopause where that is higher."""
        return np.maximum(p, self.moist_top()) if self.tropopause_m else p

    def temperature(self, p: Array) -> Array:
        return self.troposphere.temperature(self._in_troposphere(p))

    def height(self, p: Array) -> Array:
        if not self.tropopause_m:
            return self.troposphere.height(p)
        below = self._in_troposphere(p)
        above = R_DRY / GRAVITY * self.troposphere.temperature(below) * np.log(below / p)
        return self.troposphere.height(below) + above

    def corners(self, top: float) -> Array:
        return np.array([top, max(top, self.moist_top()), P0])

    def wind(self, p: Array) -> Array:
        if not self.shear:
            return np.full(np.shape(p), self.speed)
        return self.speed + self.shear * self.troposphere.height(self._in_troposphere(p))

    def humidity(self, p: Array, *, inflow: bool) -> Array:
        q = saturation_humidity(self.temperature(p), 1 / p)
        if self.relative_humidity is not None:
            q = self.relative_humidity * q
        elif not inflow:
            q = np.maximum(q - PAPER_HUMIDITY_DEFICIT, 0.0)
        if self.tropopause_m:
            q = q * np.clip((1 - self.height(p) / self.tropopause_m) / _DRYING_SHARE, 0, 1)
        return q


@dataclass(frozen=True)
class SoundingAtmosphere(Atmosphere):
    """A sounding's profiles, linear in ln p. A speed or a relative humidity replaces its own."""

    sounding: InputFile
    bearing: float
    speed: float | None
    relative_humidity: float | None

    @cached_property
    def _log_p(self) -> Array:
        return np.log(self.sounding.columns["p"])

    @cached_property
    def _warmth_and_heights(self) -> tuple[Array, Array]:
        columns = self.sounding.columns
        warmth = virtual(columns["T"], np.nan_to_num(columns["q"]))
        return warmth, trapezoid_sums(columns["p"], warmth)

    def _at(self, p: Array, values: Array) -> Array:
        return np.interp(np.log(p), self._log_p, values)

    @property
    def surface(self) -> float:
        return float(self.sounding.columns["p"][-1])

    def moist_top(self) -> float:
        p, is_known = self.sounding.columns["p"], ~np.isnan(self.sounding.columns["q"])
        return float(p[is_known.argmax()]) if self.relative_humidity is None else 0.0

    def temperature(self, p: Array) -> Array:
        return self._at(p, self.sounding.columns["T"])

    def height(self, p: Array) -> Array:
        levels, (warmth, heights) = self.sounding.columns["p"], self._warmth_and_heights
        below = np.minimum(np.searchsorted(levels, p), len(levels) - 1)
        rest = (warmth[below] + self._at(p, warmth)) * np.log(levels[below] / p)
        return np.asarray(R_DRY / (2 * GRAVITY) * (heights[below] + rest))

    def corners(self, top: float) -> Array:
        levels = self.sounding.columns["p"]
        return np.append(top, levels[levels > top])

    def wind(self, p: Array) -> Array:
        if self.speed is not None:
            return np.full(np.shape(p), self.speed)
        return self._wind_toward(self.bearing, p)

    def wind_along_ridge(self, p: Array) -> Array:
        if self.speed is not None:
            return super().wind_along_ridge(p)
        return self._wind_toward(self.bearing - 90, p)

    def _wind_toward(self, bearing: float, p: Array) -> Array:
        angle, columns = np.radians(bearing), self.sounding.columns
        along = (columns["u"] * np.sin(angle) + columns["v"] * np.cos(angle)).round(9)
        return self._at(p, np.nan_to_num(along))

    def humidity(self, p: Array, *, inflow: bool) -> Array:
        q_s = saturation_humidity(self.temperature(p), 1 / p)
        if self.relative_humidity is not None:
            return self.relative_humidity * q_s
        return np.minimum(self._at(p, np.nan_to_num(self.sounding.columns["q"])), q_s)


@dataclass(frozen=True)
class WarmedAtmosphere(Atmosphere):
    """Warmer at each pressure, with the same wind and relative humidity there."""

    base: Atmosphere
    warming: float

    @property
    def surface(self) -> float:
        return self.base.surface

    def moist_top(self) -> float:
        return self.base.moist_top()

    def temperature(self, p: Array) -> Array:
        return self.base.temperature(p) + self.warming

    def height(self, p: Array) -> Array:
        return self.base.height(p) + R_DRY / GRAVITY * self.warming * np.log(self.surface / p)

    def corners(self, top: float) -> Array:
        return self.base.corners(top)

    def wind(self, p: Array) -> Array:
        return self.base.wind(p)

    def wind_along_ridge(self, p: Array) -> Array:
        return self.base.wind_along_ridge(p)

    def humidity(self, p: Array, *, inflow: bool) -> Array:
        before = saturation_humidity(self.base.temperature(p), 1 / p)
        after = saturation_humidity(self.temperature(p), 1 / p)
        return self.base.humidity(p, inflow=inflow) / before * after


def atmosphere_of(parameters: Problem, *, calm: bool = False) -> Atmosphere:
    """The atmosphere that a run's parameters describe; `calm` ones make better keys of a cache.

    That of a storm is the air on which its grid is built; see `storm`.
    """
    wind, shear = (0.0, 0.0) if calm else (parameters.wind_ms, parameters.wind_shear_per_s)
    humidity = parameters.relative_humidity
    air: Atmosphere
    if sounding := parameters.sounding_file:
        sounding = whole_sounding(parameters, sounding)
        air = SoundingAtmosphere(sounding, parameters.bearing_deg, wind, humidity)
    else:
        troposphere = troposphere_of(parameters)
        air = IdealAtmosphere(troposphere, wind or 0.0, humidity, shear, parameters.tropopause_m)
    warming, storm = parameters.warming_k, parameters.storm_file
    warming += storm.middle_warming_k if storm else 0.0
    return WarmedAtmosphere(air, warming) if warming else air
