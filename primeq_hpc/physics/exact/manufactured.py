"""Flows chosen first, with the forcing that makes them solve the equations derived after."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import Atmosphere
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.terrain import Ground
from primeq_hpc.physics.thermodynamics import GRAVITY, KAPPA, R_DRY, metres_per_hpa
from primeq_hpc.simd.jit import inline

FORCING_MODES = 4


@inline
def forcing_weights(frequency: float, t: float) -> tuple[float, float, float, float]:
    """The forcing at time t is the sum of its four modes with these weights."""
    cosine = math.cos(frequency * t)
    return 1.0, cosine, cosine * cosine, -frequency * math.sin(frequency * t)


def gradient(field: Callable[[Array, Array], Array], x: Array, p: Array) -> tuple[Array, Array]:
    """∂/∂x and ∂/∂p of an analytic formula, exact to round-off by the complex step."""
    step = 1e-30
    x, p = np.broadcast_arrays(x, p)
    nudge = np.full(x.shape, 1j * step)
    return field(x + nudge, p).imag / step, field(x, p + nudge).imag / step


@dataclass(frozen=True)
class Manufactured:
    """T and u carried by the stream function ξ of section 4.1 of the paper.

    With c = cos(frequency t) the flow is (c + 20) (U, Ω). The paper's own case is passive, with
    T = c Θ. The other has T = T̄(p) + c Θ, the pressure gradient and adiabatic heating, and is
    slow enough for gravity waves to cross the domain in a period.
    """

    parameters: Problem
    atmosphere: Atmosphere
    ground: Ground
    passive: bool

    @property
    def frequency(self) -> float:
        """In radians a second."""
        return 2 * math.pi / (1 if self.passive else 1000)

    def _envelope(self, x: Array) -> Array:
        fraction = x / self.parameters.length_m
        return (fraction * (fraction - 1)) ** 3

    def _stream(self, x: Array, p: Array) -> Array:
        above, below = (p - self.parameters.top_hpa) / 100, (p - self.ground(x)) / 100
        return (above * below) ** 3 * self._envelope(x)

    def _wind(self, x: Array, p: Array) -> Array:
        above, below = (p - self.parameters.top_hpa) / 100, (p - self.ground(x)) / 100
        return -0.03 * (above * below) ** 2 * (above + below) * self._envelope(x)

    def _background(self, _: Array, p: Array) -> Array:
        return 0 * p if self.passive else self.atmosphere.temperature(p)

    def _temperature(self, x: Array, p: Array) -> Array:
        if not self.passive:
            return -200 * self._envelope(x) * np.cos(p / 150)  # up to 3 K
        fraction = x / self.parameters.length_m
        terrain_term = 3 * p / R_DRY * (p - self.ground(x)) ** 2 / 450**3
        profile = self.atmosphere.temperature(p) / GRAVITY - terrain_term
        return profile * fraction * (fraction - 1) ** 2

    def _phi_x(self, x: Array, p: Array) -> Array:
        """-∫ R Θ_x / p dp from the lid, by a quadrature that is exact to round-off."""
        span, total = np.log(p / self.parameters.top_hpa), np.zeros(np.shape(p))
        for node, weight in zip(*np.polynomial.legendre.leggauss(24), strict=True):
            above = self.parameters.top_hpa * np.exp(span * (node + 1) / 2)
            total -= R_DRY * weight * span / 2 * gradient(self._temperature, x, above)[0]
        return total

    def fields(self, x: Array, p: Array, t: float) -> dict[str, Array]:
        """The exact T, u and ω."""
        cosine = math.cos(self.frequency * t)
        return {
            "T": self._background(x, p) + cosine * self._temperature(x, p),
            "u": (cosine + 20) * self._wind(x, p),
            "omega": (cosine + 20) * gradient(self._stream, x, p)[0],
        }

    def forcing(self, x: Array, p: Array) -> tuple[Array, Array]:
        """The modes of the forcing of T and of u, along a new first axis."""
        wind, omega = self._wind(x, p), gradient(self._stream, x, p)[0]

        def advection(field: Callable[[Array, Array], Array]) -> Array:
            along_x, along_p = gradient(field, x, p)
            return wind * along_x + omega * along_p

        def cooling(field: Callable[[Array, Array], Array]) -> Array:
            return advection(field) - (0 if self.passive else KAPPA) * omega * field(x, p) / p

        of_mean, of_T = cooling(self._background), cooling(self._temperature)
        of_u, phi_x = advection(self._wind), 0 if self.passive else self._phi_x(x, p)
        return (
            np.stack([20 * of_mean, of_mean + 20 * of_T, of_T, self._temperature(x, p)]),
            np.stack([400 * of_u, 40 * of_u + phi_x, of_u, wind]),
        )

    def forcing_of_w(self, x: Array, p: Array) -> Array:
        """The modes of Dw/Dt. With that as a forcing, the flow needs no further pressure."""

        def w(x: Array, p: Array) -> Array:
            omega = gradient(self._stream, x, p)[0]
            return -omega * metres_per_hpa(self.atmosphere.temperature(p), p)

        # The complex step cannot be nested, so these are differences, good to about 1e-9.
        dx, dp = 1e-6 * self.parameters.length_m, 1e-3
        along_x = (w(x + dx, p) - w(x - dx, p)) / (2 * dx)
        along_p = (w(x, p + dp) - w(x, p - dp)) / (2 * dp)
        advection = self._wind(x, p) * along_x + gradient(self._stream, x, p)[0] * along_p
        return np.stack([400 * advection, 40 * advection, advection, w(x, p)])
