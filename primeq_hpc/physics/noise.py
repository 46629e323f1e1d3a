"""The random bombardment of section 4.3 of the paper.

A kick adds σ √Δt ξ to u in each of several balls, with one normal ξ for all of them. Kick k is
made from a fixed stretch of the seed's random stream, so it is the same on any grid, on any
rank and after any restart.
"""

import math
from typing import NamedTuple

import numpy as np

from primeq_hpc.compiler.jit import inline
from primeq_hpc.compiler.lanes import Array
from primeq_hpc.parameters import Parameters


class Bombardment(NamedTuple):
    """Balls in (x, height above the ground), in m, whose centres keep them inside the region."""

    amplitude: float  # σ √Δt
    balls: int
    radius: float
    west: float
    east: float
    top: float

    @classmethod
    def of(cls, parameters: Parameters, interval: float) -> "Bombardment":
        """The bombardment with a kick every `interval` seconds."""
        return cls(
            parameters.sigma * math.sqrt(interval),
            parameters.noise_balls,
            parameters.noise_radius_m,
            parameters.noise_west_m,
            parameters.noise_east_m,
            parameters.noise_top_m,
        )


class Draws:
    """The uniform random numbers behind the kicks, a row a kick."""

    def __init__(self, parameters: Parameters) -> None:
        self._bits = np.random.PCG64(parameters.seed)
        self._width = 2 + 2 * parameters.noise_balls if parameters.sigma else 0
        self._position = 0

    def rows(self, first: int, count: int) -> Array:
        """Those of `count` kicks from kick number `first`."""
        if not self._width:
            return np.empty((count, 0))
        self._bits.advance((first - self._position) * self._width % 2**128)
        self._position = first + count
        # NumPy promises a fixed stream for the raw bits, and not for its distributions.
        return (self._bits.random_raw((count, self._width)) >> 11) * 2.0**-53


@inline
def kick_size(noise: Bombardment, draws: Array, kick: int) -> float:
    """σ √Δt ξ, with ξ by the Box–Muller transform."""
    radius = math.sqrt(-2.0 * math.log(1.0 - draws[kick, 0]))
    return noise.amplitude * radius * math.cos(2.0 * math.pi * draws[kick, 1])


@inline
def ball_centre(noise: Bombardment, draws: Array, kick: int, ball: int) -> tuple[float, float]:
    """x and height above the ground."""
    diameter = 2.0 * noise.radius
    x = noise.west + noise.radius + draws[kick, 2 + 2 * ball] * (noise.east - noise.west - diameter)
    return x, noise.radius + draws[kick, 3 + 2 * ball] * (noise.top - diameter)
