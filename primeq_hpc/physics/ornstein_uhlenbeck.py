"""The random amplitudes of smooth noise: Ornstein–Uhlenbeck processes on a clock of their own.

Each is constant within a tick, and correlated by exp(-tick / τ) with its value a tick before.
Its variance makes its integral spread as a Wiener process does over long times. That variance is
1 / (2τ) when τ is many ticks, and for τ = 0 the amplitudes are white noise.
"""

import math
from collections.abc import Sequence

import numpy as np

from primeq_hpc.arrays import Array

TICK_S = 5.0
_BLOCK_TICKS = 256  # they are always made in the same blocks, so that round-off is the same too


def _normal(bits: np.random.PCG64, ticks: int, count: int) -> Array:
    """By Box and Muller. NumPy promises a fixed stream for the raw bits alone."""
    uniform = (bits.random_raw((2, ticks // 2, count)) >> 11) * 2.0**-53
    radius, angle = np.sqrt(-2 * np.log(1 - uniform[0])), 2 * np.pi * uniform[1]
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])


class Amplitudes:
    """Independent sets of amplitudes of one shape, each from its own stream of a seed.

    They are in their stationary distribution throughout. Times must not go back. After a restart
    the amplitudes are made again from t = 0.
    """

    def __init__(
        self, seed: int, streams: Sequence[int], shape: tuple[int, ...], time_s: float
    ) -> None:
        self._streams, self._shape = list(streams), shape
        self._rate = TICK_S / time_s if time_s else math.inf
        self._std = math.sqrt(math.tanh(self._rate / 2) / TICK_S)
        self.branch(seed, 0.0)

    def branch(self, seed: int, time: float) -> None:
        """Go on from the amplitudes of that time with another seed. At time 0 they are new too."""
        sequences = (np.random.SeedSequence(seed, spawn_key=(each,)) for each in self._streams)
        bits, count = list(map(np.random.PCG64, sequences)), math.prod(self._shape)
        if tick := math.ceil(time / TICK_S):
            first, integrals = self.integrals(time, time)
            self._integrals: Array = integrals[: tick - first + 1].copy()
            last = list((self._integrals[-1] - self._integrals[-2]).reshape(-1, count) / TICK_S)
        else:
            self._first_tick, self._integrals = 0, np.zeros((1, len(bits), *self._shape))
            last = [self._std * _normal(each, 2, count)[0] for each in bits]
        self._bits, self._last = bits, last

    def _next_of(self, number: int) -> Array:
        """One set's next block, on (tick, amplitude)."""
        memory, last = math.exp(-self._rate), self._last[number]
        fresh = _normal(self._bits[number], _BLOCK_TICKS, len(last))
        block = self._std * math.sqrt(-math.expm1(-2 * self._rate)) * fresh
        block[0] += memory * last
        lag = 1
        while lag < _BLOCK_TICKS:  # a[n] += memory × a[n - 1], as a prefix sum by doubling
            block[lag:] += memory**lag * block[:-lag]
            lag *= 2
        self._last[number] = block[-1].copy()
        return block

    def _next_block(self, before: Array) -> Array:
        values = np.stack(list(map(self._next_of, range(len(self._bits)))), axis=1)
        return np.asarray(before + TICK_S * np.cumsum(values.reshape(-1, *before.shape), axis=0))

    def integrals(self, start: float, end: float) -> tuple[int, Array]:
        """A tick's number, and ∫ a dt up to each tick from that on, over at least these times."""
        first, last = max(self._first_tick, int(start / TICK_S) - 1), int(end / TICK_S) + 2
        stop = self._first_tick + len(self._integrals)
        if last < stop:
            return self._first_tick, self._integrals
        blocks = [self._integrals]
        while stop <= last:
            block = self._next_block(blocks[-1][-1])
            blocks = [*blocks, block] if stop > first else [block]
            stop += _BLOCK_TICKS
        self._integrals = np.concatenate(blocks)[first - stop :]
        self._first_tick = first
        return self._first_tick, self._integrals

    def mean(self, start: float, end: float) -> Array:
        """That of the amplitudes between two times."""
        first, integrals = self.integrals(start, end)

        def integral_by(time: float) -> Array:
            tick, share = divmod(time / TICK_S, 1)
            before, after = integrals[int(tick) - first :][:2]
            return np.asarray(before + share * (after - before))

        return (integral_by(end) - integral_by(start)) / (end - start)
