"""The headline measures of a flow over a mountain; docs/analysis.md defines them.

Those that are means take the samples of a series in the second half of the run, which leaves the
first half as spin-up.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from primeq_hpc.arrays import Array, weighted_sum
from primeq_hpc.declarations import HEADLINE, Scalar, Variable
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.fields import U
from primeq_hpc.physics.scales import scales_of
from primeq_hpc.schemes.budgets import EAST, WATER, WEST

# `series_time`, and the variables of SERIES by their names in a run's file.
History: TypeAlias = Mapping[str, Array]

LEAST_SAMPLES = 3  # in the second half of the run, to tell whether it has settled
_MOST_MISSING = 0.25  # of those samples, in a run that an earlier release began
_BLOCKED_BELOW = 0.1  # of the upstream wind
_SETTLED_WITHIN = 0.05
_BLOCKS = 8  # of the second half of the run
_STORM_TIMES = 24  # at which the drag of linear theory is taken
_LEAST_CROSSINGS = 8  # of the half-width
_NO_DRAG_N_PER_M, _NO_RAIN_KG_PER_M_S = 1e-6, 1e-2


def _lee_wind(now: Sample) -> float:
    return float(now.downwind_speed[now.terrain.lee_weight > 0].max())


def _blocked_depth(now: Sample) -> float:
    terrain, grid, height = now.terrain, now.grid, now.setting.atmosphere.height
    slow = _BLOCKED_BELOW * abs(terrain.scales.wind)
    if not len(blocked := terrain.windward[now.downwind_speed[terrain.windward] < slow]):
        return 0.0
    wind = now.scheme.in_domain(now.scheme.centres[:, :, U])[:, blocked]
    is_slow = terrain.direction * wind < slow
    from_the_ground = np.logical_and.accumulate(is_slow[::-1])[::-1]
    ground = grid.ground[blocked]
    top = ground - weighted_sum(grid.thickness, from_the_ground) * (ground - grid.top)
    return float((height(top) - height(ground)).max())


def _rain_total(now: Sample) -> float:
    return float(now.rain.sum() * now.scheme.dx)


def _rain_rate(now: Sample) -> float:
    return float(now.rain_rate.sum() * now.scheme.dx)


_OF_DRAG = ("N m-1", "eastward force of the air on the terrain", lambda now: now.drag)
_OF_LEE_WIND = ("m s-1", "strongest wind on the lee's lowest level", _lee_wind)
_OF_BLOCKING = ("m", "depth of the stagnant air upwind", _blocked_depth)
_OF_RAIN_RATE = ("kg m-1 s-1", "mean rain rate along all of x since the last sample", _rain_rate)

VARIABLES = (
    Variable("drag", ("time",), *_OF_DRAG),
    Variable("lee_wind_max", ("time",), *_OF_LEE_WIND),
    Variable("blocked_depth", ("time",), *_OF_BLOCKING),
    Variable("rain_total", ("time",), "kg m-1", "accumulated rain along all of x", _rain_total),
)
SERIES = DRAG, LEE_WIND, RAIN_RATE, BLOCKED_DEPTH = (
    Variable("drag_series", ("series_time",), *_OF_DRAG),
    Variable("lee_wind", ("series_time",), *_OF_LEE_WIND),
    Variable("rain_rate", ("series_time",), *_OF_RAIN_RATE),
    Variable("blocked_depth_series", ("series_time",), *_OF_BLOCKING),
)


WIND_10M_MAX = Variable(
    "wind_10m_max",
    ("series_time",),
    "m s-1",
    "strongest wind 10 m above the ground",
    lambda now: float(now.wind_10m.max()),
)
OF_ROUGH_GROUND = (
    Variable(
        "wind_10m",
        ("time", "x"),
        "m s-1",
        "wind speed 10 m above the ground",
        lambda now: now.wind_10m,
        {"standard_name": "wind_speed"},
    ),
    WIND_10M_MAX,
)


def after_spinup(history: History, name: str, end_s: float) -> Array:
    """The samples of a series in the second half of a run, unless too many of them are missing."""
    values = history[name][history["series_time"] >= end_s / 2 * (1 - 1e-9)]
    is_known = ~np.isnan(values)
    return np.asarray(values[is_known & ((~is_known).sum() <= _MOST_MISSING * len(values))])


def _mean(end: Sample, series: Variable) -> float | None:
    if len(end.history["series_time"]) == 1:  # no sample but the start; a caution says so
        return float(series.compute(end))
    values = after_spinup(end.history, series.name, end.scheme.time)
    return float(values.mean()) if len(values) else None


def _ratio(numerator: float | None, denominator: float) -> float | None:
    return numerator / denominator if numerator is not None and denominator else None


def _linear_drag(end: Sample) -> float:
    """In a storm, its mean over the second half of the run."""
    if not (storm := end.setting.storm):
        return end.terrain.scales.linear_drag
    times = end.scheme.time * (0.5 + (np.arange(_STORM_TIMES) + 0.5) / (2 * _STORM_TIMES))
    drags = [scales_of(end.setting.parameters, storm.air_at(time)).linear_drag for time in times]
    return float(np.mean(drags))


def _lee_wind_height(end: Sample) -> float:
    air = end.setting.atmosphere
    return float(air.height(end.grid.levels_over(air.surface)[-1]))


def _lee_share(end: Sample) -> float | None:
    return _ratio(float(weighted_sum(end.terrain.lee_weight, end.rain)), end.rain.sum())


def _drying_ratio(end: Sample) -> float | None:
    passed = end.scheme.accounts.passed[end.scheme.budgets.index(WATER)]
    return _ratio(_rain_total(end), max(passed[WEST], -passed[EAST], 0.0))


def _precipitation_efficiency(end: Sample) -> float | None:
    condensed = "condensed" if "condensed" in end.scheme.memory() else "rain"  # it fell at once
    return _ratio(end.memory("rain").sum(), end.memory(condensed).sum())


class Drift(NamedTuple):
    """A change between the last two quarters and its standard error, as shares of the mean."""

    change: float = 0.0
    error: float = 0.0


def _error_of_the_change(values: Array) -> float:
    """From the scatter of the means of blocks about a straight line."""
    if len(values) < _BLOCKS:
        return 0.0
    means = np.array([block.mean() for block in np.array_split(values, _BLOCKS)])
    times = np.arange(_BLOCKS) - (_BLOCKS - 1) / 2
    residuals = means - means.mean() - times * (times * means).sum() / (times**2).sum()
    return float(2 * residuals.std(ddof=2) / np.sqrt(_BLOCKS))


def _drift(values: Array, negligible: float) -> Drift:
    half, size = len(values) // 2, max(abs(float(values.mean())), negligible)
    if abs(change := float(values[-half:].mean() - values[:half].mean())) <= negligible:
        return Drift()
    return Drift(change / size, _error_of_the_change(values) / size)


def drifts(history: History, end_s: float) -> dict[str, Drift] | None:
    """Those of the drag and of the rain rate; None if the series have too few samples."""
    drag, rate = (after_spinup(history, series.name, end_s) for series in (DRAG, RAIN_RATE))
    if min(len(drag), len(rate)) < LEAST_SAMPLES:
        return None
    # The first rate is that of an interval in the first half of the run.
    return {"drag": _drift(drag, _NO_DRAG_N_PER_M), "rain": _drift(rate[1:], _NO_RAIN_KG_PER_M_S)}


def _is_steady(end: Sample) -> bool | None:
    if end.setting.storm or (changes := drifts(end.history, end.scheme.time)) is None:
        return None
    scales = end.terrain.scales
    # Early on the drag passes through a peak, where it would seem to stand still.
    travelled = abs(scales.wind) * end.setting.parameters.age_s
    if scales.height and 0 < travelled < _LEAST_CROSSINGS * scales.half_width:
        return False
    return all(abs(drift.change) <= _SETTLED_WITHIN for drift in changes.values())


SCALARS = (
    Scalar(
        "nh_over_u",
        "",
        "dimensionless height of the mountain, N h / U",
        lambda end: end.terrain.scales.nh_over_u,
        ("listed",),
    ),
    Scalar(
        "na_over_u",
        "",
        "dimensionless half-width of the mountain, N a / U",
        lambda end: end.terrain.scales.na_over_u,
        (),
    ),
    Scalar(
        "drag_mean_n_per_m",
        "N/m",
        "mean drag after the spin-up",
        lambda end: _mean(end, DRAG),
        HEADLINE,
        label="mean drag",
    ),
    Scalar(
        "drag_ratio",
        "",
        "mean drag over that of linear theory without rotation",
        lambda end: _ratio(_mean(end, DRAG), _linear_drag(end)),
        ("listed",),
    ),
    Scalar(
        "lee_wind_max_ms",
        "m/s",
        "strongest wind on the lee's lowest level, as a mean after the spin-up",
        lambda end: _mean(end, LEE_WIND),
        HEADLINE,
        label="lee wind",
    ),
    Scalar(
        "lee_wind_height_m",
        "m",
        "height of the lowest level over flat ground",
        _lee_wind_height,
        (),
    ),
    Scalar(
        "blocked_depth_m",
        "m",
        "depth of the stagnant air upwind, as a mean after the spin-up",
        lambda end: _mean(end, BLOCKED_DEPTH),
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
WIND_10M = Scalar(
    "wind_10m_max_ms",
    "m/s",
    "strongest wind 10 m above the ground, as a mean after the spin-up",
    lambda end: _mean(end, WIND_10M_MAX),
    HEADLINE,
    label="strongest 10 m wind",
)
