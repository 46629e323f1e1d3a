"""Eight float64 values that a kernel handles as one number.

In compiled code `Lanes` is LLVM's portable vector type, which becomes AVX-512, AVX2 or NEON as
the CPU allows. Arithmetic and comparisons work lane by lane, and mix with plain numbers. In
Python it is a NumPy array of eight, and the body of each function here says what its compiled
twin in `lowering` does. So kernels also run with NUMBA_DISABLE_JIT=1, which checks indices.
"""

import math
from typing import TypeAlias

import numpy as np

from primeq_hpc.arrays import Array, Mask

LANES = 8


def place_of_lane(lane: int) -> int:
    """Where in memory a lane lies: the odd ones first, and from the last one down.

    On a CPU that needs two registers for eight values, half of a shift by one lane is then no work.
    And the last lane, which goes into halos, can be stored without being moved first.
    """
    return LANES - 1 - (lane // 2 + lane % 2 * LANES // 2)


PLACE = [place_of_lane(lane) for lane in range(LANES)]

Lanes: TypeAlias = Array


def aligned_zeros(*shape: int, in_order: bool = False) -> Array:
    """An array of `shape` Lanes, each in a cache line of its own.

    Unless it is `in_order`, one on [strip, level, part] has each part's levels side by side in
    memory. A loop down a column then fetches no part that it does not need.
    """
    if len(shape) == 3 and not in_order:
        strips, levels, parts = shape
        odd = max(levels, 2) | 1  # or the parts could all compete for one set of the cache
        return aligned_zeros(strips, parts, odd, in_order=True)[:, :, :levels].swapaxes(1, 2)
    size = math.prod(shape) * LANES
    memory = np.zeros(size + LANES)
    start = -(memory.ctypes.data // 8) % LANES
    return memory[start : start + size].reshape(*shape, LANES)


def load(array: Array, *index: int) -> Lanes:
    """The Lanes at `index` of an array whose last axis is contiguous, and of length LANES."""
    return np.array(array[index][PLACE])


def store(value: Lanes, array: Array, *index: int) -> None:
    """Put `value` at `index`."""
    array[index][PLACE] = value


def prefetch(array: Array, *index: int) -> None:
    """Have the CPU fetch the Lanes at `index` into its cache. The index may be out of range."""


def spread(value: float) -> Lanes:
    """The same number in every lane."""
    return np.full(LANES, float(value))


def window(first: Lanes, second: Lanes, start: int) -> Lanes:
    """Eight consecutive lanes of the two laid end to end. `start` must be a constant."""
    return np.concatenate([first, second])[start : start + LANES]


def where(condition: Mask, if_true: Lanes | float, if_false: Lanes | float) -> Lanes:
    """Choose lane by lane."""
    return np.where(condition, if_true, if_false)


def maximum(a: Lanes, b: Lanes | float) -> Lanes:
    """The larger in each lane; `b` if either is NaN."""
    return np.where(a > b, a, b)


def minimum(a: Lanes, b: Lanes | float) -> Lanes:
    """The smaller in each lane; `b` if either is NaN."""
    return np.where(a < b, a, b)


def any_lane(condition: Mask) -> bool:
    """Whether the condition holds in some lane."""
    return bool(condition.any())


def lane(value: Lanes, index: int) -> float:
    """One lane's number."""
    return float(value[index])


def exp2(x: Array) -> Array:
    """2**x. Compiled, a polynomial good to 3e-14 for |x| < 1000; libm's does not vectorise."""
    return np.exp2(x)


def log2(x: Array) -> Array:
    """Compiled, a series good to 1e-13 for normal positive x."""
    return np.log2(x)


def sqrt(x: Array) -> Array:
    """The square root."""
    return np.sqrt(x)
