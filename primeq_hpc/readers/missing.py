"""Numbers that stand for no value."""

import re

import numpy as np

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.physics.thermodynamics import FREEZING_POINT

_DECLARED = re.compile(
    r"(?:no[ _-]?data|missing|fill)[ _-]?(?:data)?[ _-]?(?:values?|code|flag)?\s*(?:[:=]|is|are)?"
    r"\s*(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)\s*(?:$|[,;)])",
    re.IGNORECASE | re.MULTILINE,
)
_HUGE = 1e19  # netCDF's default, and the limits of floating point
_ENDS_OF_INTEGERS = (-32768, -32767, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1)
_REPEATED_DIGITS = (888, -888, 8888, -777, -7777)
_ROUND = (-1, *(sign * 10**power for sign in (1, -1) for power in (4, 5, 6, 9, 10)))
_WRAPPED = (32767, 32768, 65535, 55537)  # the ends of 16 bits, and -9999 without its sign
_ABSOLUTE_ZERO = (0, -273, -273.1, -273.15, -273.2)
_LEAST_OTHERS = 6


def nines(least_digits: int) -> list[float]:
    """99, 99.9, 99.99, 999 and so on."""
    decimals = ("0", "9", "99", "999", "9999")
    return [float(f"{'9' * n}.{each}") for n in range(least_digits, 11) for each in decimals]


def declared_marks(preamble: str) -> list[float]:
    """Those that a line such as `NODATA_value -500` names."""
    return [float(number) for number in _DECLARED.findall(preamble)]


_NEVER_TRUE = [-8888, *_ENDS_OF_INTEGERS, *np.negative(nines(3))]
_NO_TRUE_AIR = [*_NEVER_TRUE, *np.negative(nines(2))]
_SUSPECT = [
    *nines(2),
    *np.negative(nines(1)),
    *_REPEATED_DIGITS,
    *_ROUND,
    *_WRAPPED,
    *_ABSOLUTE_ZERO,
]
# A mark in kelvin that was turned into degrees Celsius, or the reverse.
_SUSPECT += [
    round(a * n + b * FREEZING_POINT, 2) for n in nines(3) for a in (1, -1) for b in (1, -1)
]


def is_mark(written: Array, is_plausible: Mask, *, is_length: bool) -> Mask:
    """-999 and its like, or 999 where it cannot be true. A length may well be -99."""
    is_sure = np.isin(written, _NEVER_TRUE if is_length else _NO_TRUE_AIR) | (abs(written) >= _HUGE)
    return np.asarray(is_sure | (~is_plausible & np.isin(written, _SUSPECT)))


def stands_apart(
    values: Array, suspects: Mask, factor: float, least_jump: float = 0.0, *, at_ends: bool = True
) -> Mask:
    """The suspects that are further from both their neighbours than `factor` times any other step.

    It tells a mark that could be true, such as 9999 ft, from a measurement.
    """
    others = np.flatnonzero(~suspects & ~np.isnan(values))
    steps = abs(np.diff(values[others]))[np.diff(others) == 1]
    if len(others) < _LEAST_OTHERS or not steps.any():
        return np.zeros(len(values), bool)
    after = np.searchsorted(others, np.arange(len(values)))
    sides = values[others[np.clip([after - 1, after], 0, len(others) - 1)]]
    is_far = abs(sides - values).min(axis=0) > max(factor * steps.max(), least_jump)
    return np.asarray(suspects & is_far & (at_ends | ((after > 0) & (after < len(others)))))
