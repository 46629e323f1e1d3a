"""Tick labels in plain text. matplotlib's mathematics would take a sixth of a report's time."""

import math

from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

_SUPERSCRIPTS = str.maketrans("-−0123456789", "⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_DECADES_WITH_2_AND_5, _MOST_DECADES_WITH_EVERY_DIGIT = 2.2, 0.6


class PlainNumbers(ScalarFormatter):
    """Each tick has its whole value, with a common power of ten only if it is far from 1."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits((-4, 6))

    def get_offset(self) -> str:
        exponent = super().get_offset().partition("e")[2]
        return f"×10{exponent.translate(_SUPERSCRIPTS)}" if exponent else ""


def _digit_and_power(value: float, _: float) -> str:
    exponent = math.floor(math.log10(value) + 1e-9)
    digit = f"{value / 10.0**exponent:.3g}×".removeprefix("1×")
    return f"{digit}10{str(exponent).translate(_SUPERSCRIPTS)}"


def label_logarithms(axis: Axis) -> None:
    """For an axis whose range is final: as many labels as that has room for."""
    low, high = sorted(axis.get_view_interval())
    decades, digits = math.log10(high / low), [1.0]
    if decades < _MOST_DECADES_WITH_EVERY_DIGIT:
        digits = [1, 1.5, 2, 3, 4, 5, 6, 8]
    elif decades < _MOST_DECADES_WITH_2_AND_5:
        digits = [1, 2, 5]
    axis.set_major_locator(LogLocator(subs=digits))
    axis.set_major_formatter("{x:g}" if low >= 1e-4 and high <= 1e5 else _digit_and_power)
    axis.set_minor_formatter(NullFormatter())
