"""The sentence that says what a finding means for the flow."""

import math
from collections.abc import Iterator
from typing import Any

from primeq_analysis.estimators.convergence import PLAUSIBLE_EXCESS
from primeq_analysis.vocabulary import HEIGHTS, hours_text

_NEAR = 1.2  # the factor within which a period is said to match a time scale of the flow
_NEARLY_LINEAR = 0.1  # the most by which the power of σ may differ from 1


def of_an_order(row: Any, own_order: int, finer: str) -> str:
    """`finer` names a grid that would come next."""
    if row.order > own_order + PLAUSIBLE_EXCESS:
        return f"That is implausible for a scheme of order {own_order}, so add {finer}."
    halving = f"halving the spacing divides the error by {2**row.order:.1f}"
    if row.order + row.order_margin < own_order:
        return (
            f"That is under the scheme's order of {own_order}: {halving}, and {finer} would show "
            "whether the order still rises."
        )
    if row.order - row.order_margin > own_order:
        return f"That is over the scheme's order of {own_order}, and may fall with {finer}."
    return f"The scheme's order is {own_order}, and {halving}."


def _time_scales(run: Any) -> Iterator[tuple[float, str]]:
    """Those that follow from the set-up, each with what a peak at it would be."""
    if f := abs(getattr(run, "coriolis_per_s", 0.0)):
        cause = "so it is likely an inertial oscillation, driven by the Earth's rotation"
        yield 2 * math.pi / f, f"the inertial period 2π/f = {{}}, {cause}"
    if (frequency := getattr(run, "n_per_s", 0.0)) > 0 and not run.hydrostatic:
        cause = "so it is likely air that bobs up and down in place"
        yield 2 * math.pi / frequency, f"the buoyancy period 2π/N = {{}}, {cause}"
    if (wind := abs(getattr(run, "wind_ms", 0.0))) > 0:
        crossing, noisy_m = "the {} in which the wind crosses", run.noise_east_m - run.noise_west_m
        yield noisy_m / wind, f"{crossing} the noisy region, which may be its cause"
        yield run.length_m / wind, f"{crossing} the domain, so the sides may cause it"


def of_a_peak(period_s: float, run: Any) -> str:
    """Its likely cause, if one of the set-up's time scales is near."""

    def distance(scale: tuple[float, str]) -> float:
        return abs(math.log(scale[0] / period_s))

    if not (near := [scale for scale in _time_scales(run) if distance(scale) < math.log(_NEAR)]):
        return "The flow favours that period; sweep a parameter to find what sets it."
    seconds, text = min(near, key=distance)
    return f"That is near {text.format(hours_text(seconds))}."


def of_a_shape(moment: str, value: float) -> str:
    """A clause on a skewness or an excess kurtosis that is not zero."""
    if moment == "skewness":
        return f"its largest departures are {'above' if value > 0 else 'below'} its mean"
    return f"its extremes are {'commoner' if value > 0 else 'rarer'} than a Gaussian's"


def of_an_effect(row: Any, parameter: str) -> str:
    """For a detected change of a standard deviation, or of the rain; empty for any other."""
    if row.quantity == "rain_rate.mean" and parameter in HEIGHTS and not row.reference:
        share = row.difference / (row.at_reference + row.difference)
        part = "nearly all" if share > 0.9 else "most"
        return f"So it makes {part} of the rain." if share > 0.6 else ""
    if not (row.quantity.endswith(".std") and row.at_reference > 0):
        return ""
    ratio, value = 1 + row.difference / row.at_reference, getattr(row, parameter)
    if not parameter.startswith("sigma") or not row.reference:
        stronger = f"So the fluctuations there are about {ratio:.2g} times as strong."
        return stronger if ratio < 10 else ""
    scale = math.log(value / row.reference)
    power, margin = math.log(ratio) / scale, row.margin / (ratio * row.at_reference) / scale
    if abs(power - 1) <= max(_NEARLY_LINEAR, margin):
        return "The fluctuations grow about in proportion to σ, as in a linear flow."
    if power > 1:
        return "The fluctuations grow faster than σ, so the flow is not linear."
    return "The fluctuations grow more slowly than σ, so they saturate, or have another cause too."
