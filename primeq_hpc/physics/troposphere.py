"""Formulae for the temperature of the upstream air, from 1000 hPa up. Each is hydrostatic."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.parameters import Air
from primeq_hpc.physics.thermodynamics import GRAVITY, HEAT_CAPACITY, P0, R_DRY, exner

_LEAST_HPA = 1e-3


@dataclass(frozen=True)
class LinearInPressure:
    """The paper's: T = T0 - (1 - p/1000) ΔT."""

    surface_temperature: float
    drop: float

    def temperature(self, p: Array) -> Array:
        return self.surface_temperature - (1 - p / P0) * self.drop

    def height(self, p: Array) -> Array:
        top_temperature = self.surface_temperature - self.drop
        return R_DRY / GRAVITY * (top_temperature * np.log(P0 / p) + self.drop * (1 - p / P0))


@dataclass(frozen=True)
class LinearInHeight:
    """T = T0 - Γ z, which is T0 (p/1000)^(R Γ / g)."""

    surface_temperature: float
    lapse_rate: float  # K/m

    def temperature(self, p: Array) -> Array:
        return self.surface_temperature * (p / P0) ** (R_DRY * self.lapse_rate / GRAVITY)

    def height(self, p: Array) -> Array:
        power, scale = R_DRY * self.lapse_rate / GRAVITY, R_DRY * self.surface_temperature / GRAVITY
        log_p = np.log(p / P0)
        return np.asarray(-scale * (np.expm1(power * log_p) / power if power else log_p))


@dataclass(frozen=True)
class ConstantStability:
    """θ = T0 exp(N² z / g)."""

    surface_temperature: float
    buoyancy_frequency: float

    def _surface_over_theta(self, p: Array) -> Array:
        stability = (
            HEAT_CAPACITY * self.surface_temperature * (self.buoyancy_frequency / GRAVITY) ** 2
        )
        # Very stable air never reaches a low pressure. It is refused there as too warm.
        return np.maximum(1 - stability * (1 - exner(p)), 1e-3)

    def temperature(self, p: Array) -> Array:
        return self.surface_temperature * exner(p) / self._surface_over_theta(p)

    def height(self, p: Array) -> Array:
        return -GRAVITY / self.buoyancy_frequency**2 * np.log(self._surface_over_theta(p))


Troposphere: TypeAlias = LinearInPressure | LinearInHeight | ConstantStability


def troposphere_of(air: Air) -> Troposphere:
    """The formula that the parameters choose."""
    surface = air.surface_temperature_k or 0.0
    if air.buoyancy_frequency_per_s is not None:
        return ConstantStability(surface, air.buoyancy_frequency_per_s)
    if air.lapse_rate_k_per_km is not None:
        return LinearInHeight(surface, air.lapse_rate_k_per_km / 1000)
    return LinearInPressure(surface, air.temperature_drop_k or 0.0)


@lru_cache(1024)
def pressure_at(troposphere: Troposphere, height: float) -> float:
    """By bisection in ln p. Nearly 0 if the formula's air runs out below that height."""
    low, high = _LEAST_HPA, P0
    for _ in range(55):
        middle = math.sqrt(low * high)
        if troposphere.height(np.asarray(middle)) > height:
            low = middle
        else:
            high = middle
    return high
