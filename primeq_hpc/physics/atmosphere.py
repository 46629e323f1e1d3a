"""The undisturbed atmosphere upstream of the mountain."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.thermodynamics import GRAVITY, P0, R_DRY, saturation_humidity, virtual

PAPER_HUMIDITY_DEFICIT = 0.0052  # kg / kg below saturation at the start


class Atmosphere(ABC):
    """Profiles as functions of pressure."""

    @property
    def surface(self) -> float:
        """The pressure on flat ground."""
        return P0

    @abstractmethod
    def temperature(self, p: Array) -> Array:
        """T in K."""

    @abstractmethod
    def height(self, p: Array) -> Array:
        """Height in m above the ground of a flat domain."""

    @abstractmethod
    def wind(self, p: Array) -> Array:
        """u in m/s."""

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
    """The paper's: temperature linear in pressure, and a uniform wind."""

    surface_temperature: float
    temperature_drop: float
    speed: float
    relative_humidity: float | None

    def temperature(self, p: Array) -> Array:
        return self.surface_temperature - (1 - p / P0) * self.temperature_drop

    def height(self, p: Array) -> Array:
        top_temperature = self.surface_temperature - self.temperature_drop
        thickness = top_temperature * np.log(P0 / p) + self.temperature_drop * (1 - p / P0)
        return R_DRY / GRAVITY * thickness

    def corners(self, top: float) -> Array:
        return np.array([top, P0])

    def wind(self, p: Array) -> Array:
        return np.full(np.shape(p), self.speed)

    def humidity(self, p: Array, *, inflow: bool) -> Array:
        q_s = saturation_humidity(self.temperature(p), 1 / p)
        if self.relative_humidity is not None:
            return self.relative_humidity * q_s
        return q_s if inflow else np.maximum(q_s - PAPER_HUMIDITY_DEFICIT, 0.0)


@dataclass(frozen=True)
class SoundingAtmosphere(Atmosphere):
    """A sounding's profiles, linear in ln p. A speed or a relative humidity replaces its own."""

    sounding: InputFile
    bearing: float
    speed: float | None
    relative_humidity: float | None

    def _at(self, p: Array, values: Array) -> Array:
        return np.interp(np.log(p), np.log(self.sounding.columns["p"]), values)

    @property
    def surface(self) -> float:
        return float(self.sounding.columns["p"][-1])

    def temperature(self, p: Array) -> Array:
        return self._at(p, self.sounding.columns["T"])

    def height(self, p: Array) -> Array:
        columns = self.sounding.columns
        levels, warmth = columns["p"], virtual(columns["T"], np.nan_to_num(columns["q"]))
        layers = (warmth[1:] + warmth[:-1]) * np.diff(np.log(levels))
        heights = np.append(layers[::-1].cumsum()[::-1], 0)
        below = np.minimum(np.searchsorted(levels, p), len(levels) - 1)
        rest = (warmth[below] + self._at(p, warmth)) * np.log(levels[below] / p)
        return np.asarray(R_DRY / (2 * GRAVITY) * (heights[below] + rest))

    def corners(self, top: float) -> Array:
        levels = self.sounding.columns["p"]
        return np.append(top, levels[levels > top])

    def wind(self, p: Array) -> Array:
        if self.speed is not None:
            return np.full(np.shape(p), self.speed)
        angle, columns = np.radians(self.bearing), self.sounding.columns
        along = (columns["u"] * np.sin(angle) + columns["v"] * np.cos(angle)).round(9)
        return self._at(p, np.nan_to_num(along))

    def humidity(self, p: Array, *, inflow: bool) -> Array:
        q_s = saturation_humidity(self.temperature(p), 1 / p)
        if self.relative_humidity is not None:
            return self.relative_humidity * q_s
        return np.minimum(self._at(p, np.nan_to_num(self.sounding.columns["q"])), q_s)


def atmosphere_of(parameters: Problem, *, calm: bool = False) -> Atmosphere:
    """The atmosphere that a run's parameters describe; `calm` ones make better keys of a cache."""
    wind, humidity = 0.0 if calm else parameters.wind_ms, parameters.relative_humidity
    if sounding := parameters.sounding_file:
        return SoundingAtmosphere(sounding, parameters.bearing_deg, wind, humidity)
    temperature, drop = parameters.surface_temperature_k, parameters.temperature_drop_k
    return IdealAtmosphere(temperature or 0.0, drop or 0.0, wind or 0.0, humidity)
