"""Steady linear mountain waves in dry isothermal air with a uniform wind.

docs/validation.md states the solutions and the regime in which they hold.
"""

import math
from dataclasses import dataclass

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.exact.manufactured import gradient
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.terrain import mountain_profile
from primeq_hpc.physics.thermodynamics import GRAVITY, KAPPA, MASS_PER_HPA, P0, R_DRY

MAX_NONLINEARITY = 0.05  # N h / U


@dataclass(frozen=True)
class LinearWave:
    """Under the rigid lid; or, with a sponge, radiating upward from an Agnesi hill."""

    parameters: Problem
    wind: float
    temperature: float
    bump: float  # the fall in ground pressure at the summit
    mu: float  # the vertical wavenumber in ln p
    sponge_base: float | None  # hPa

    @classmethod
    def of(cls, setting: Setting, sponge_base: float | None) -> "LinearWave | None":
        """The solution, if a run with no process but a sponge is in its regime."""
        parameters = setting.parameters
        wind, temperature = parameters.wind_ms, parameters.surface_temperature_k
        is_simple = not (
            parameters.is_manufactured
            or parameters.temperature_drop_k
            or parameters.lapse_rate_k_per_km
            or parameters.buoyancy_frequency_per_s
            or parameters.wind_shear_per_s
            or parameters.wind_wave_ms
            or parameters.terrain_file
            or (sponge_base and parameters.mountain_shape != "agnesi")
        )
        if not (is_simple and wind and temperature):
            return None
        temperature += parameters.warming_k
        bump = P0 - float(setting.ground(np.array(parameters.length_m / 2)))
        mu = math.sqrt(max(0.0, R_DRY * KAPPA * temperature / wind / wind - 0.25))
        is_linear = 0 < mu * bump / P0 <= MAX_NONLINEARITY
        return cls(parameters, wind, temperature, bump, mu, sponge_base) if is_linear else None

    @property
    def momentum_flux(self) -> float:
        """(π/4) ρ U N h² in N/m, for the radiating wave."""
        scale_height = R_DRY * self.temperature / GRAVITY
        density = MASS_PER_HPA * P0 / scale_height
        frequency = math.sqrt(KAPPA * GRAVITY / scale_height)
        height = scale_height * self.bump / P0
        return math.pi / 4 * density * self.wind * frequency * height**2

    def _sinking(self, x: Array, p: Array) -> Array:
        """How far in hPa the air has been moved down."""
        parameters = self.parameters
        shape = mountain_profile(parameters, x)
        if self.sponge_base:
            downwind = np.sign(self.wind) * (x - parameters.length_m / 2)
            phase = self.mu * np.log(P0 / p)
            wave = np.cos(phase) - downwind / parameters.mountain_width_m * np.sin(phase)
        else:
            wave = np.sin(self.mu * np.log(p / parameters.top_hpa))
            wave = wave / math.sin(self.mu * math.log(P0 / parameters.top_hpa))
        return np.asarray(-self.bump * shape * np.sqrt(p / P0) * wave)

    def disturbance(self, x: Array, p: Array) -> dict[str, Array]:
        """The departures of T, u and ω from the upstream flow."""
        along_x, along_p = gradient(self._sinking, x, p)
        warming = KAPPA * self.temperature * self._sinking(x, p) / p
        return {"T": warming, "u": -self.wind * along_p, "omega": self.wind * along_x}

    def holds_at(self, x: Array, p: Array) -> Array:
        """1 where the solution applies: with a sponge, well below it and near the hill."""
        length, base = self.parameters.length_m, self.sponge_base
        if not base:
            return np.ones_like(p)
        return np.asarray((p > 1.5 * base) & (abs(x - length / 2) < length / 4), dtype=float)
