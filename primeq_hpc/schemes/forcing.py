"""The noise and the manufactured forcing, applied to fields in strips."""

from typing import NamedTuple

import numpy as np

from primeq_hpc.compiler.jit import loop
from primeq_hpc.compiler.lanes import (
    LANES,
    Array,
    aligned_zeros,
    load,
    spread,
    store,
    where,
)
from primeq_hpc.physics.manufactured import FORCING_MODES, forcing_weights
from primeq_hpc.physics.noise import Bombardment, ball_centre, kick_size
from primeq_hpc.physics.setting import Setting
from primeq_hpc.schemes.strips import Layout, T, U, add


class Noise(NamedTuple):
    """The bombardment, and where the points that hold u lie."""

    bombardment: Bombardment
    x: Array  # [strip]
    height: Array  # [strip, level], above the ground; infinite at ghosts
    highest_level: int  # that any ball reaches
    origin: float  # x at the west edge of strip 0
    strip_width: float

    @classmethod
    def on(
        cls, setting: Setting, interval: float, layout: Layout, x: Array, p: Array, origin: float
    ) -> "Noise":
        """For u at (x, p), with a kick every `interval` seconds."""
        parameters, height_of = setting.parameters, setting.atmosphere.height
        inside = (x > 0) & (x < parameters.length_m)
        height = np.where(inside, height_of(p) - height_of(setting.ground(x)), np.inf)
        return cls(
            Bombardment.of(parameters, interval),
            layout.pack(x),
            layout.pack(height),
            int(np.argmax((height < parameters.noise_top_m).any(axis=1))),
            origin,
            LANES * parameters.length_m / parameters.nx,
        )


@loop
def strips_between(noise: Noise, west: float, east: float) -> range:
    """The strips that reach into an interval of x."""
    first = int((west - noise.origin) / noise.strip_width)
    last = int((east - noise.origin) / noise.strip_width)
    return range(max(first, 1), min(last + 1, len(noise.x) - 1))


@loop
def bombard(fields: Array, noise: Noise, draws: Array, kick: int) -> None:
    """Add one kick to u."""
    size, radius = kick_size(noise.bombardment, draws, kick), noise.bombardment.radius
    for ball in range(noise.bombardment.balls):
        x, height = ball_centre(noise.bombardment, draws, kick, ball)
        for strip in strips_between(noise, x - radius, x + radius):
            across = load(noise.x, strip) - x
            room = radius * radius - across * across
            for level in range(noise.highest_level, fields.shape[1]):
                up = load(noise.height, strip, level) - height
                u = load(fields, strip, level, U)
                store(where(up * up < room, u + size, u), fields, strip, level, U)


class Forcing(NamedTuple):
    """The source terms of a manufactured solution."""

    modes: Array  # [strip, level, T or u, mode]; no strips in the physical case
    frequency: float

    @classmethod
    def none(cls) -> "Forcing":
        """No forcing."""
        return cls(aligned_zeros(0, 0, 2, FORCING_MODES), 0.0)

    @classmethod
    def on(cls, layout: Layout, of_T: Array, of_u: Array, frequency: float) -> "Forcing":
        """From modes indexed [mode, level, column]."""
        return cls(layout.pack(np.stack([of_T, of_u]).transpose(2, 0, 1, 3)), frequency)


@loop
def force(fields: Array, slot: int, forcing: Forcing, strip: int, t: float, dt: float) -> None:
    """Add dt times the forcing at time t to one strip."""
    weights = forcing_weights(forcing.frequency, t)
    for level in range(fields.shape[1]):
        for index, field in enumerate((T, U)):
            rate = spread(0.0)
            for mode in range(FORCING_MODES):
                rate = rate + weights[mode] * load(forcing.modes, strip, level, index, mode)
            add(dt * rate, fields, slot, level, field)
