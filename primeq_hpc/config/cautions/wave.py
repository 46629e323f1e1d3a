"""The wave that a run's terrain will raise, by linear theory on the run's own levels."""

import math
from functools import cached_property

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.scales import drag_wavenumbers, scales_of
from primeq_hpc.physics.thermodynamics import GRAVITY, exner
from primeq_hpc.physics.trapped_waves import TrappedWave, trapped_waves
from primeq_hpc.processes.noise import NoiseParameters
from primeq_hpc.processes.sponge import SpongeParameters, sponge_rates
from primeq_hpc.schemes import scheme_of

_WAVENUMBERS = 16
LEAST_WIND_MS = 2.0  # a slower wind has a caution of its own, and counts as this in the others
_LEAST_FREQUENCY_PER_S = 1e-3
_SHORTEST_WAVE_LEVELS = 1.5  # a shorter one cannot travel up the levels, and turns back


class Wave:
    """Profiles run from the ground up, over flat ground."""

    def __init__(self, parameters: Parameters) -> None:
        assert isinstance(parameters, SpongeParameters)
        assert isinstance(parameters, NoiseParameters)
        self.parameters, self.air = parameters, atmosphere_of(parameters)
        self.scales = scales_of(parameters, self.air)
        faces = scheme_of(parameters).faces(parameters, self.air.surface)[::-1]
        self.p = (faces[1:] + faces[:-1]) / 2
        heights = self.air.height(faces)
        self.lid_m, self.dz = float(heights[-1]), np.diff(heights)
        self.z = heights[1:] - self.dz / 2
        theta = self.air.temperature(faces) / exner(faces)
        stability = GRAVITY * np.diff(np.log(theta)) / self.dz
        self.frequency = np.sqrt(np.maximum(stability, _LEAST_FREQUENCY_PER_S**2))
        self.speed = np.maximum(abs(self.air.wind(self.p)), LEAST_WIND_MS)
        self.damping = sponge_rates(parameters, self.p)
        # U and N of the scales, kept off zero.
        self.low_speed = max(abs(self.scales.wind), LEAST_WIND_MS)
        self.low_frequency = max(self.scales.buoyancy_frequency, _LEAST_FREQUENCY_PER_S)
        self.nh_over_u = self.low_frequency * self.scales.height / self.low_speed
        self.crossing_s = self.scales.half_width / self.low_speed  # of the half-width by the wind
        self.has_mountain = self.scales.height > 0
        self.is_hydrostatic = scheme_of(parameters).is_hydrostatic(parameters)

    @cached_property
    def _k(self) -> Array:
        return drag_wavenumbers(self.parameters, _WAVENUMBERS)

    @cached_property
    def trapped(self) -> list[TrappedWave]:
        """The lee waves of linear theory, with the greatest drag first."""
        return trapped_waves(self.parameters, self.air, self.scales)

    @property
    def wavelength(self) -> float:
        """The vertical one, 2πU/N, from the ground to well above the summit."""
        frequency, _, speed = self.scales.deep
        return 2 * math.pi * max(speed, LEAST_WIND_MS) / max(frequency, _LEAST_FREQUENCY_PER_S)

    @property
    def sponge_wavelengths(self) -> float:
        """The depth of the sponge in its own vertical wavelengths."""
        return float((self.frequency / self.speed * self.dz)[self.damping > 0].sum() / 2 / math.pi)

    @property
    def returned(self) -> float:
        """The share of the wave's amplitude that comes back from the lid while means are taken.

        The sponge damps u and θ alike, which makes the vertical wavenumber N / (U - i rate / k)
        and reflects nothing itself. Energy travels at U² k / N, so long waves return late.
        """
        m, k = self.frequency / self.speed, self._k[:, None]
        strength = self.damping / (self.speed * k)
        is_carried = m / (1 + strength**2) * self.dz < 2 * math.pi / _SHORTEST_WAVE_LEVELS
        path = self.dz * np.logical_and.accumulate(is_carried | (self.damping == 0), axis=1)
        surviving = np.exp(-2 * (m * strength / (1 + strength**2) * path).sum(axis=1))
        round_trip = 2 * (path * m / self.speed).sum(axis=1) / self._k
        felt = np.clip(2 * (1 - round_trip / self.parameters.age_s), 0, 1)
        return float((surviving * felt).mean())

    @property
    def hydrostatic_share(self) -> float:
        """The true linear drag over the hydrostatic one: waves with U k > N carry none.

        A stronger wind above the summit turns back still more of them.
        """
        speed = max(self.low_speed, self.scales.deep.speed)
        shortness = self._k * speed / self.low_frequency
        return float(np.sqrt(np.maximum(0, 1 - shortness**2)).mean())
