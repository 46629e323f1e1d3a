"""A plugin's random numbers. They follow from the seed and the time, so a restart repeats them."""

import math
import zlib

import numpy as np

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
        if (key := (number, shape, time_s)) in self._amplitudes:
            return self._amplitudes[key]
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
        self._amplitudes[key] = Amplitudes(self.seed, [self.first + number], shape, time_s)
        return self._amplitudes[key]

    def generator(self, start: float) -> np.random.Generator:
        """That of the step which starts at this time."""
        key = (self.first, int(np.float64(start).view(np.uint64)))
        sequence = np.random.SeedSequence(self.seed, spawn_key=key)
        return np.random.Generator(np.random.PCG64(sequence))
