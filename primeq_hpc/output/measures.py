"""The headline measures of a flow over a mountain; docs/analysis.md defines them.

Those that are means take the samples of a series after the spin-up, and each has a margin.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from primeq_hpc.arrays import Array, weighted_sum
from primeq_hpc.declarations import HEADLINE, Scalar, Use, Variable
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.fields import U
from primeq_hpc.physics.scales import scales_of
from primeq_hpc.schemes.budgets import EAST, WATER, WEST
from primeq_hpc.time_means import (
    COSINES,
    MARGIN,
    SERIES_OF_MEAN,
    after_spinup,
    margin_of,
    spinup_of,
)

LEAST_SAMPLES = COSINES + 1  # after the spin-up, for a margin and to tell if the run has settled
_BLOCKED_BELOW = 0.1  # of the upstream wind
_SETTLED_WITHIN = 0.05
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
SERIES = DRAG, LEE_WIND, RAIN_RATE, BLOCKED_DEPTH, RIDGE_RAIN, WAVE_DRAG = (
    Variable("drag_series", ("series_time",), *_OF_DRAG),
    Variable("lee_wind", ("series_time",), *_OF_LEE_WIND),
    Variable("rain_rate", ("series_time",), *_OF_RAIN_RATE),
    Variable("blocked_depth_series", ("series_time",), *_OF_BLOCKING),
    Variable(
        "ridge_rain",
        ("series_time",),
        "kg m-1 s-1",
        "mean rain rate on the terrain and its lee since the last sample",
        lambda now: float(weighted_sum(now.rain_stretch, now.rain_rate) * now.scheme.dx),
    ),
    Variable(
        "wave_drag",
        ("series_time",),
        "N m-1",
        "downward flux of eastward momentum in the waves over the terrain",
        lambda now: now.wave_drag,
    ),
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


def late_samples(end: Sample, series: str) -> Array:
    """Those of a series after the spin-up."""
    history = end.history
    return after_spinup(history["series_time"], history[series], spinup_of(end.scheme.time))


def _mean(end: Sample, series: Variable) -> float | None:
    if len(end.history["series_time"]) == 1:  # no sample but the start; a caution says so
        return float(series.compute(end))
    values = late_samples(end, series.name)
    return float(values.mean()) if len(values) else None


def _margin(end: Sample, series: Variable) -> float | None:
    """A storm's mean has none, since its course is no error."""
    margin = margin_of(late_samples(end, series.name))
    return None if end.setting.storm or math.isnan(margin) else margin


def _time_mean(
    name: str, units: str, meaning: str, uses: tuple[Use, ...] = HEADLINE, label: str = ""
) -> Iterator[Scalar]:
    """A mean after the spin-up, and its margin."""
    series = next(each for each in (*SERIES, WIND_10M_MAX) if each.name == SERIES_OF_MEAN[name])
    yield Scalar(name, units, meaning, partial(_mean, series=series), uses, label=label)
    meaning = f"95% margin of {name}"
    yield Scalar(name + MARGIN, units, meaning, partial(_margin, series=series), ("listed",))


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


def _is_steady(end: Sample) -> bool | None:
    # The first rate is that of an interval in the spin-up.
    drag, rate = late_samples(end, DRAG.name), late_samples(end, RAIN_RATE.name)[1:]
    if end.setting.storm or min(len(drag), len(rate) + 1) < LEAST_SAMPLES:
        return None
    scales = end.terrain.scales
    # Early on the drag passes through a peak, where it would seem to stand still.
    travelled = abs(scales.wind) * end.setting.parameters.age_s
    if scales.height and 0 < travelled < _LEAST_CROSSINGS * scales.half_width:
        return False
    return all(
        abs(values - values.mean()).max() <= max(_SETTLED_WITHIN * abs(values.mean()), negligible)
        for values, negligible in ((drag, _NO_DRAG_N_PER_M), (rate, _NO_RAIN_KG_PER_M_S))
    )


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
        "n_per_s",
        "1/s",
        "the buoyancy frequency N of the upstream air, as in N h / U",
        lambda end: end.terrain.scales.buoyancy_frequency,
        (),
    ),
    *_time_mean("drag_mean_n_per_m", "N/m", "mean drag after the spin-up", label="mean drag"),
    *_time_mean(
        "wave_drag_n_per_m",
        "N/m",
        "mean flux of momentum in the waves over the terrain, after the spin-up",
        label="wave drag",
    ),
    Scalar(
        "drag_ratio",
        "",
        "mean drag over that of linear theory without rotation",
        lambda end: _ratio(_mean(end, DRAG), _linear_drag(end)),
        ("listed",),
    ),
    Scalar(
        "drag_ratio" + MARGIN,
        "",
        "95% margin of drag_ratio",
        lambda end: _ratio(_margin(end, DRAG), abs(_linear_drag(end))),
        ("listed",),
    ),
    *_time_mean(
        "lee_wind_max_ms",
        "m/s",
        "strongest wind on the lee's lowest level, as a mean after the spin-up",
        label="lee wind",
    ),
    Scalar(
        "lee_wind_height_m",
        "m",
        "height of the lowest level over flat ground",
        _lee_wind_height,
        (),
    ),
    *_time_mean(
        "blocked_depth_m",
        "m",
        "depth of the stagnant air upwind, as a mean after the spin-up",
        ("listed",),
    ),
    *_time_mean(
        "ridge_rain_kg_per_m_s",
        "kg/(m s)",
        "rain rate on the terrain and its lee, as a mean after the spin-up",
        label="rain rate on the ridge",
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
    Scalar(
        "steady",
        "",
        "whether drag and rain rate stay within 5% of their means",
        _is_steady,
        ("listed",),
    ),
)
OF_THE_10_M_WIND = tuple(
    _time_mean(
        "wind_10m_max_ms",
        "m/s",
        "strongest wind 10 m above the ground, as a mean after the spin-up",
        label="strongest 10 m wind",
    )
)
