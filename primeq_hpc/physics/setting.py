"""The physical problem that a run's parameters describe, ready for any scheme."""

import copy

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.exact.manufactured import Manufactured
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.storm import Storm, is_changing
from primeq_hpc.physics.terrain import ground_pressure
from primeq_hpc.physics.thermodynamics import P0
from primeq_hpc.physics.transect import fitted_transect


class Setting:
    """Atmosphere, ground, initial state and inflow."""

    def __init__(self, parameters: Problem) -> None:
        self.parameters = parameters
        self.atmosphere = atmosphere_of(parameters)
        self.ground = ground_pressure(parameters, self.atmosphere)
        # The paper's analytic case has no pressure gradient and no adiabatic heating.
        self.passive = parameters.case == "manufactured"
        self.solution = None
        if parameters.is_manufactured:
            self.solution = Manufactured(parameters, self.atmosphere, self.ground, self.passive)
        transect = fitted_transect(parameters)
        self._floor = transect.floor if transect else 0.0
        self.storm = Storm(parameters) if is_changing(parameters) else None

    def air_at(self, time: float) -> Atmosphere:
        """The upstream air at some time. In a storm, `atmosphere` gives only the heights."""
        return self.storm.air_at(time) if self.storm else self.atmosphere

    def with_air(self, atmosphere: Atmosphere) -> "Setting":
        """The same ground under other air."""
        other = copy.copy(self)
        other.atmosphere = atmosphere
        return other

    def altitude(self, p: Array) -> Array:
        """The upstream height of a pressure: above sea level with a transect, else flat ground."""
        return self._floor + self.atmosphere.height(p)

    def height_above_ground(self, x: Array, p: Array) -> Array:
        """That of a pressure in the upstream air, over the terrain at x."""
        return self.atmosphere.height(p) - self.atmosphere.height(self.ground(x))

    def initial(self, x: Array, p: Array) -> tuple[Array, Array, Array]:
        """T, q and the unprojected u at t = 0. Upwind of the domain they are the inflow's."""
        if self.solution:
            exact = self.solution.fields(x, p, 0.0)
            return exact["T"], np.zeros_like(p), exact["u"]
        parameters, atmosphere = self.parameters, self.atmosphere
        q, wind = np.zeros_like(p), self.wind(x, p)
        if parameters.moisture:
            is_inflow = np.where(wind < 0, x >= parameters.length_m, x <= 0)
            inside = atmosphere.humidity(p, inflow=False)
            q = np.where(is_inflow, atmosphere.humidity(p, inflow=True), inside)
        return atmosphere.temperature(p), q, wind

    def initial_wind(self, x: Array, p: Array) -> Array:
        """The last of those alone."""
        return self.initial(x, p)[2] if self.solution else self.wind(x, p)

    def wind(self, x: Array, p: Array) -> Array:
        """The upstream wind with the paper's wave added."""
        parameters = self.parameters
        if not parameters.wind_wave_ms:
            return self.atmosphere.wind(p) + np.zeros(np.shape(x))
        phase = 2 * np.pi * parameters.wavenumber * np.clip(x / parameters.length_m, 0, 1)
        wave = parameters.wind_wave_ms * np.cos(np.pi * p / P0) * np.cos(phase)
        return self.atmosphere.wind(p) + wave
