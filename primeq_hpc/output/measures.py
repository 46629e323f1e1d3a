"""The headline measures of a flow over a mountain; docs/analysis.md defines them.

Those that are means take the samples of a series after the spin-up, and each has a margin.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from primeq_hpc.arrays import Array, weighted_sum
from primeq_hpc.declarations import HEADLINE, Scalar, Use, Variable
from primeq_hpc.output.drag import WaveFlux, drag
from primeq_hpc.output.probes import wind_10m
from primeq_hpc.output.sample import Sample, series
from primeq_hpc.physics.fields import U
from primeq_hpc.physics.scales import scales_of
from primeq_hpc.physics.stretches import rain_stretch, shares_within
from primeq_hpc.schemes.budgets import EAST, WATER, WEST
from primeq_hpc.time_means import (
    COSINES,
    MARGIN,
    SERIES_OF_MEAN,
    after_spinup,
    margin_of,
    spinup_of,
)

LISTED: tuple[Use, ...] = ("listed",)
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


def _ridge_shares(now: Sample) -> Array:
    """The share of each column that counts as the terrain or its lee."""
    stretch = rain_stretch(now.setting.parameters, now.terrain.scales.wind)
    return shares_within(stretch, now.grid.x, now.scheme.dx)


SERIES = DRAG, LEE_WIND, RAIN_RATE, BLOCKED_DEPTH, RIDGE_RAIN, WAVE_DRAG = (
    series("drag_series", "N m-1", "eastward force of the air on the terrain", drag),
    series("lee_wind", "m s-1", "strongest wind on the lee's lowest level", _lee_wind),
    series(
        "rain_rate",
        "kg m-1 s-1",
        "mean rain rate along all of x since the last sample",
        lambda now: float(now.rain_rate.sum() * now.scheme.dx),
    ),
    series("blocked_depth_series", "m", "depth of the stagnant air upwind", _blocked_depth),
    series(
        "ridge_rain",
        "kg m-1 s-1",
        "mean rain rate on the terrain and its lee since the last sample",
        lambda now: float(
            weighted_sum(now.once_a_run(_ridge_shares), now.rain_rate) * now.scheme.dx
        ),
    ),
    series(
        "wave_drag",
        "N m-1",
        "downward flux of eastward momentum in the waves over the terrain",
        lambda now: now.once_a_run(WaveFlux).now(),
    ),
)
WIND_10M_MAX = series(
    "wind_10m_max",
    "m s-1",
    "strongest wind 10 m above the ground",
    lambda now: float(now.once(wind_10m).max()),
)
VARIABLES = (
    replace(DRAG, name="drag", dimensions=("time",)),
    replace(LEE_WIND, name="lee_wind_max", dimensions=("time",)),
    replace(BLOCKED_DEPTH, name="blocked_depth", dimensions=("time",)),
    Variable("rain_total", ("time",), "kg m-1", "accumulated rain along all of x", _rain_total),
)


def late_samples(end: Sample, name: str) -> Array:
    """Those of a series after the spin-up."""
    return after_spinup(end.history["series_time"], end.history[name], spinup_of(end.time))


def _mean(end: Sample, of: Variable) -> float | None:
    if len(end.history["series_time"]) == 1:  # no sample but the start; a caution says so
        return float(of.compute(end))
    values = late_samples(end, of.name)
    return float(values.mean()) if len(values) else None


def _margin(end: Sample, of: Variable) -> float | None:
    """A storm's mean has none, since its course is no error."""
    margin = margin_of(late_samples(end, of.name))
    return None if end.setting.storm or math.isnan(margin) else margin


def _time_mean(name: str, units: str, label: str = "", meaning: str = "") -> Iterator[Scalar]:
    """A mean after the spin-up, and its margin. One with a label is a headline."""
    of = next(each for each in (*SERIES, WIND_10M_MAX) if each.name == SERIES_OF_MEAN[name])
    meaning = meaning or f"{of.long_name}, as a mean after the spin-up"
    uses = HEADLINE if label else LISTED
    yield Scalar(name, units, meaning, partial(_mean, of=of), uses, label=label)
    yield Scalar(name + MARGIN, units, f"95% margin of {name}", partial(_margin, of=of), LISTED)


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
    drags, rates = late_samples(end, DRAG.name), late_samples(end, RAIN_RATE.name)[1:]
    if end.setting.storm or min(len(drags), len(rates) + 1) < LEAST_SAMPLES:
        return None
    scales = end.terrain.scales
    # Early on the drag passes through a peak, where it would seem to stand still.
    travelled = abs(scales.wind) * end.setting.parameters.age_s
    if scales.height and 0 < travelled < _LEAST_CROSSINGS * scales.half_width:
        return False
    return all(
        abs(values - values.mean()).max() <= max(_SETTLED_WITHIN * abs(values.mean()), negligible)
        for values, negligible in ((drags, _NO_DRAG_N_PER_M), (rates, _NO_RAIN_KG_PER_M_S))
    )


def _scale(name: str, meaning: str, uses: tuple[Use, ...]) -> Scalar:
    return Scalar(name, "", meaning, lambda end: getattr(end.terrain.scales, name), uses)


SCALARS = (
    _scale("nh_over_u", "dimensionless height of the mountain, N h / U", LISTED),
    _scale("na_over_u", "dimensionless half-width of the mountain, N a / U", ()),
    Scalar(
        "n_per_s",
        "1/s",
        "the buoyancy frequency N of the upstream air, as in N h / U",
        lambda end: end.terrain.scales.buoyancy_frequency,
        (),
    ),
    *_time_mean("drag_mean_n_per_m", "N/m", "mean drag", "mean drag after the spin-up"),
    *_time_mean(
        "wave_drag_n_per_m",
        "N/m",
        "wave drag",
        "mean flux of momentum in the waves over the terrain, after the spin-up",
    ),
    Scalar(
        "drag_ratio",
        "",
        "mean drag over that of linear theory without rotation",
        lambda end: _ratio(_mean(end, DRAG), end.once(_linear_drag)),
        LISTED,
    ),
    Scalar(
        "drag_ratio" + MARGIN,
        "",
        "95% margin of drag_ratio",
        lambda end: _ratio(_margin(end, DRAG), abs(end.once(_linear_drag))),
        LISTED,
    ),
    *_time_mean("lee_wind_max_ms", "m/s", "lee wind"),
    Scalar(
        "lee_wind_height_m",
        "m",
        "height of the lowest level over flat ground",
        _lee_wind_height,
        (),
    ),
    *_time_mean("blocked_depth_m", "m"),
    *_time_mean(
        "ridge_rain_kg_per_m_s",
        "kg/(m s)",
        "rain rate on the ridge",
        "rain rate on the terrain and its lee, as a mean after the spin-up",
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
        "drying_ratio", "", "rain over the water that the wind brought in", _drying_ratio, LISTED
    ),
    Scalar(
        "precipitation_efficiency",
        "",
        "rain over the vapour that condensed",
        _precipitation_efficiency,
        (),
    ),
    Scalar(
        "steady", "", "whether drag and rain rate stay within 5% of their means", _is_steady, LISTED
    ),
)
OF_THE_10_M_WIND = tuple(_time_mean("wind_10m_max_ms", "m/s", "strongest 10 m wind"))
