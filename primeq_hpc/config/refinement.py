"""`refinement`: one number that scales the grid and the step, whether given or by default.

A run's parameters hold the values that it uses. Its id and its chosen values are those before the
scaling, from which the same run follows again.
"""

from collections.abc import Mapping
from typing import Any

COUNTS, SPACINGS = ("nx", "nlev"), ("lowest_level_m", "dt_s")


def _tidy(value: float) -> float:
    """Twelve digits survive the way there and back."""
    return float(f"{value:.12g}")


def refined(values: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """Those of the values that a refinement by this factor changes."""
    counts = {name: round(values[name] * factor) for name in COUNTS if values.get(name)}
    return counts | {name: _tidy(values[name]) / factor for name in SPACINGS if values.get(name)}


def unrefined(values: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """The values to give, so that a refinement by this factor leads to these."""
    counts = {name: round(values[name] / factor) for name in COUNTS if values.get(name)}
    return counts | {name: _tidy(values[name] * factor) for name in SPACINGS if values.get(name)}
