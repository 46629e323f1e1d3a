"""The headline measures of a flow over a mountain; docs/analysis.md defines them.

Those that are means take the stored times in the second half of the run, which leaves the first
half as spin-up.
"""

from collections.abc import Mapping

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import HEADLINE, Scalar, Variable
from primeq_hpc.output.sample import Sample
from primeq_hpc.schemes.budgets import EAST, WATER, WEST

_BLOCKED_BELOW = 0.1  # of the upstream wind
_SETTLED_WITHIN = 0.05
_LEAST_CROSSINGS = 8  # of the half-width
_NO_DRAG_N_PER_M, _NO_RAIN_KG_PER_M_S = 1e-6, 1e-2


def _lee_wind(now: Sample) -> float:
    terrain = now.terrain
    return float((terrain.direction * now.fields["u"][-1, terrain.lee_weight > 0]).max())


def _blocked_depth(now: Sample) -> float:
    terrain, grid, height = now.terrain, now.grid, now.setting.atmosphere.height
    wind = terrain.direction * now.fields["u"][:, terrain.windward]
    is_slow = wind < _BLOCKED_BELOW * abs(terrain.scales.wind)
    from_the_ground = np.logical_and.accumulate(is_slow[::-1])[::-1]
    ground = grid.ground[terrain.windward]
    top = ground - (grid.thickness @ from_the_ground) * (ground - grid.top)
    return float((height(top) - height(ground)).max())


def _rain_total(now: Sample) -> float:
    return float(now.memory("rain").sum() * now.scheme.dx)


VARIABLES = (
    Variable(
        "lee_wind_max", ("time",), "m s-1", "strongest wind on the lee's lowest level", _lee_wind
    ),
    Variable("blocked_depth", ("time",), "m", "depth of the stagnant air upwind", _blocked_depth),
    Variable("rain_total", ("time",), "kg m-1", "accumulated rain along all of x", _rain_total),
)


def _after_spinup(history: Mapping[str, Array], name: str) -> Array:
    times = history["time"]
    return np.asarray(history[name][times >= times[-1] / 2 * (1 - 1e-9)])


def _mean(end: Sample, name: str) -> float | None:
    # A checkpoint of format version 1 kept no history, so a run resumed from one may lack some.
    values = _after_spinup(end.history, name)
    return None if np.isnan(values).any() else float(values.mean())


def _ratio(numerator: float | None, denominator: float) -> float | None:
    return numerator / denominator if numerator is not None and denominator else None


def _over_u(end: Sample, length: float) -> float | None:
    scales = end.terrain.scales
    return _ratio(scales.buoyancy_frequency * length, abs(scales.wind))


def _lee_share(end: Sample) -> float | None:
    rain = end.memory("rain")
    return _ratio(float(rain @ end.terrain.lee_weight), rain.sum())


def _drying_ratio(end: Sample) -> float | None:
    passed = end.scheme.accounts.passed[end.scheme.budgets.index(WATER)]
    return _ratio(_rain_total(end), max(passed[WEST], -passed[EAST], 0.0))


def _precipitation_efficiency(end: Sample) -> float | None:
    condensed = "condensed" if "condensed" in end.scheme.memory() else "rain"  # it fell at once
    return _ratio(end.memory("rain").sum(), end.memory(condensed).sum())


def _drift(values: Array, negligible: float) -> float:
    half = len(values) // 2
    change = float(values[-half:].mean() - values[:half].mean())
    return change / max(abs(float(values.mean())), negligible) if abs(change) > negligible else 0.0


def drifts(history: Mapping[str, Array]) -> dict[str, float] | None:
    """The change of the drag and of the rain rate between the last two quarters, over their means.

    None if too few times were stored.
    """
    times, drag, rain = (_after_spinup(history, name) for name in ("time", "drag", "rain_total"))
    if len(times) < 3 or np.isnan(drag).any():
        return None
    rate = np.diff(rain) / np.diff(times)
    return {"drag": _drift(drag, _NO_DRAG_N_PER_M), "rain": _drift(rate, _NO_RAIN_KG_PER_M_S)}


def _is_steady(end: Sample) -> bool | None:
    if (changes := drifts(end.history)) is None:
        return None
    scales = end.terrain.scales
    # Early on the drag passes through a peak, where it would seem to stand still.
    travelled = abs(scales.wind) * end.setting.parameters.age_s
    if scales.height and 0 < travelled < _LEAST_CROSSINGS * scales.half_width:
        return False
    return all(abs(change) <= _SETTLED_WITHIN for change in changes.values())


SCALARS = (
    Scalar(
        "nh_over_u",
        "",
        "dimensionless height of the mountain, N h / U",
        lambda end: _over_u(end, end.terrain.scales.height),
        ("listed",),
    ),
    Scalar(
        "na_over_u",
        "",
        "dimensionless half-width of the mountain, N a / U",
        lambda end: _over_u(end, end.terrain.scales.half_width),
        (),
    ),
    Scalar(
        "drag_mean_n_per_m",
        "N/m",
        "mean drag after the spin-up",
        lambda end: _mean(end, "drag"),
        HEADLINE,
        label="mean drag",
    ),
    Scalar(
        "drag_ratio",
        "",
        "mean drag over that of linear theory without rotation",
        lambda end: _ratio(_mean(end, "drag"), end.terrain.scales.linear_drag),
        ("listed",),
    ),
    Scalar(
        "lee_wind_max_ms",
        "m/s",
        "strongest wind on the lee's lowest level, as a mean after the spin-up",
        lambda end: _mean(end, "lee_wind_max"),
        HEADLINE,
        label="lee wind",
    ),
    Scalar(
        "blocked_depth_m",
        "m",
        "depth of the stagnant air upwind, as a mean after the spin-up",
        lambda end: _mean(end, "blocked_depth"),
        ("listed",),
    ),
    Scalar(
        "rain_total_kg_per_m",
        "kg/m",
        "accumulated rain along all of x",
        _rain_total,
        (*HEADLINE, "accumulated"),
        label="total rain",
    ),
    Scalar(
        "lee_share", "", "share of the rain that fell in the lee", _lee_share, ("listed", "plotted")
    ),
    Scalar(
        "drying_ratio",
        "",
        "rain over the water that the wind brought in",
        _drying_ratio,
        ("listed",),
    ),
    Scalar(
        "precipitation_efficiency",
        "",
        "rain over the vapour that condensed",
        _precipitation_efficiency,
        (),
    ),
    Scalar("steady", "", "whether drag and rain rate have settled", _is_steady, ("listed",)),
)
