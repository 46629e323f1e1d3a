"""A plugin's random numbers. They follow from the seed and the time, so a restart repeats them."""

import math
import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.physics.ornstein_uhlenbeck import Amplitudes

MOST_NOISES, MOST_AMPLITUDES = 16, 10_000


class Streams:
    """The noises of one plugin in one run."""

    def __init__(self, seed: int, plugin_name: str) -> None:
        """The name keeps them apart from those of other plugins, and from the model's own."""
        self.seed, self.first = seed, (1 + zlib.crc32(plugin_name.encode())) << 8
        self._amplitudes: dict[tuple[int, tuple[int, ...], float], Amplitudes] = {}

    def branch(self, seed: int, time: float) -> None:
        """Go on with another seed."""
        self.seed = seed
        for amplitudes in self._amplitudes.values():
            amplitudes.branch(seed, time)

    def amplitudes(self, number: int, shape: tuple[int, ...], time_s: float) -> Amplitudes:
        """Those behind the call of `Air.noise` that has this number in its step, from 1."""
        if (key := (number, shape, time_s)) not in self._amplitudes:
            self._check(shape, time_s)
            self._amplitudes[key] = Amplitudes(self.seed, [self.first + number], shape, time_s)
        return self._amplitudes[key]

    def _check(self, shape: tuple[int, ...], time_s: float) -> None:
        if not 0 <= time_s <= 1e9:
            raise InputError(f"time_s of air.noise must be from 0 to 1e9, not {time_s!r}")
        if min(shape, default=1) < 1 or math.prod(shape) > MOST_AMPLITUDES:
            raise InputError(
                f"air.noise gives 1 to {MOST_AMPLITUDES:,} numbers, and the shape is {shape}; "
                "multiply a few by patterns in space, or use air.random"
            )
        if len(self._amplitudes) == MOST_NOISES:
            raise InputError(
                f"air.noise was called in over {MOST_NOISES} ways; ask for all the numbers in one "
                "call, with the same shape and time_s in every step"
            )


@dataclass
class Draws:
    """The random numbers of one step."""

    streams: Streams
    start: float
    end: float
    calls: int = 0

    def noise(self, shape: int | tuple[int, ...], time_s: float) -> Array:
        """See `Air.noise`."""
        self.calls += 1
        amplitudes = self.streams.amplitudes(self.calls, np.broadcast_shapes(shape), time_s)
        return np.asarray(amplitudes.mean(self.start, self.end)[0])

    @cached_property
    def generator(self) -> np.random.Generator:
        """See `Air.random`."""
        key = (self.streams.first, int(np.float64(self.start).view(np.uint64)))
        sequence = np.random.SeedSequence(self.streams.seed, spawn_key=key)
        return np.random.Generator(np.random.PCG64(sequence))
