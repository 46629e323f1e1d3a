"""The few numbers that sum up a flow over a mountain: N, U, h and a."""

import math
from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import Atmosphere
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.thermodynamics import GRAVITY, R_DRY, exner
from primeq_hpc.physics.transect import fitted_transect

_LEAST_LAYER_M = 1000.0
DEEP_LAYER_M = 3000.0  # over the summit
_MIXED_BELOW = 0.5  # of the deep layer's N²
_NEUTRAL_BELOW_PER_S = 0.999e-3  # just under the least buoyancy_frequency_per_s
_LONGEST_WAVE = 20 / 3  # in lengths of a transect
# The mean slope of a Gaussian ridge, times its half-width at half height, over its height.
_GAUSSIAN_SLOPE = math.sqrt(math.pi * math.log(2) / 8)
_LEVEL_M = 1e-6
_LEAST_WIND_MS, _LEAST_FREQUENCY_PER_S = 3.0, 0.005


class Layer(NamedTuple):
    """Means over a layer of the upstream air."""

    buoyancy_frequency: float  # dry, from θ at its top and bottom; 0 if θ falls
    wind: float
    speed: float  # the mean of |u|


def layer_between(air: Atmosphere, bottom_m: float, top_m: float) -> Layer:
    """Between two heights over flat ground."""
    p = air.pressure(np.linspace(bottom_m, top_m, 21))
    theta, wind = air.temperature(p) / exner(p), air.wind(np.sqrt(p[1:] * p[:-1]))
    stability = GRAVITY * np.log(theta[-1] / theta[0]) / (top_m - bottom_m)
    return Layer(math.sqrt(max(0.0, stability)), float(wind.mean()), float(abs(wind).mean()))


class StationaryWave(NamedTuple):
    """A stationary hydrostatic wave in one layer."""

    speed: float
    length: float

    @classmethod
    def between(cls, air: Atmosphere, bottom_m: float, top_m: float) -> "StationaryWave":
        """Calm or neutral air counts as slow or barely stable, so that the scales stay sensible."""
        layer = layer_between(air, bottom_m, top_m)
        speed = max(_LEAST_WIND_MS, layer.speed)
        frequency = max(_LEAST_FREQUENCY_PER_S, layer.buoyancy_frequency)
        return cls(speed, 2 * math.pi * speed / frequency)


def summit_height(parameters: Problem, air: Atmosphere) -> float:
    """That of a mountain from a formula, in m."""
    if parameters.mountain_height_m is not None:
        return parameters.mountain_height_m
    summit = max(air.surface - (parameters.mountain_height_hpa or 0.0), 1.0)
    return float(air.height(np.array(summit)))


class Scales(NamedTuple):
    """Those behind all that a user reads; docs/analysis.md defines each."""

    buoyancy_frequency: float
    wind: float
    height: float  # the relief; 0 for level ground
    half_width: float
    linear_drag: float  # N/m, of steady hydrostatic waves in air with this N and U throughout
    summit_m: float  # above flat ground
    deep: Layer  # from the lowest ground to well above the summit

    @property
    def is_neutral(self) -> bool:
        """Whether N is too small to measure anything by."""
        return self.buoyancy_frequency < _NEUTRAL_BELOW_PER_S

    def _over_u(self, length: float) -> float | None:
        has_meaning = self.wind and not (self.is_neutral and self.height)
        return self.buoyancy_frequency * length / abs(self.wind) if has_meaning else None

    @property
    def nh_over_u(self) -> float | None:
        """The dimensionless height; None in calm or neutral air."""
        return self._over_u(self.height)

    @property
    def na_over_u(self) -> float | None:
        """The dimensionless half-width; None in calm or neutral air."""
        return self._over_u(self.half_width)


def _drag_spectrum(parameters: Problem) -> tuple[Array, Array]:
    """k and |k| |ĥ|² of a transect, from its slope, since the two ends may differ in height.

    The sum then grows without bound as k falls, so the longest wave is tied to the transect's own
    length, and not to the domain's.
    """
    transect = fitted_transect(parameters)
    assert transect
    assert parameters.terrain_file
    span, dx = parameters.terrain_file.columns["x"][-1], transect.x[1] - transect.x[0]
    reach = max(span, 5 * parameters.length_m / parameters.nx)  # smoothing spreads a short one
    height = transect.height[abs(transect.x - parameters.length_m / 2) <= reach]
    points = round(_LONGEST_WAVE * reach / dx)
    k = 2 * np.pi * np.fft.rfftfreq(points, dx)[1:]
    return k, abs(np.fft.rfft(np.diff(height), points)[1:]) ** 2 / k


def drag_wavenumbers(parameters: Problem, count: int) -> Array:
    """Wavenumbers in 1/m that each stand for an equal share of the linear hydrostatic drag."""
    if parameters.terrain_file:
        k, spectrum = _drag_spectrum(parameters)
    else:
        ka = np.linspace(0, 6, 241)
        is_agnesi = parameters.mountain_shape == "agnesi"
        k = ka / parameters.mountain_width_m
        spectrum = ka * np.exp(-2 * ka if is_agnesi else -(ka**2) / 2)
    below = spectrum.cumsum() - spectrum / 2
    return np.asarray(np.interp((np.arange(count) + 0.5) / count * spectrum.sum(), below, k))


def terrain_amplitude(parameters: Problem, air: Atmosphere, k: float) -> float:
    """|ĥ| in m² at one wavenumber. That of a transect, as the run smooths it, is a mean near k."""
    if transect := fitted_transect(parameters):
        x, heights = transect.x, parameters.terrain_scale * transect.height
        near, middles = k * np.linspace(0.9, 1.1, 5)[:, None], (x[1:] + x[:-1]) / 2
        rises = np.diff(heights) * np.sinc(near * np.diff(x) / (2 * np.pi))
        amplitudes = abs((rises * np.exp(-1j * near * middles)).sum(axis=1)) / near[:, 0]
        return math.sqrt(np.square(amplitudes).mean())
    a, height = parameters.mountain_width_m, summit_height(parameters, air)
    if parameters.mountain_shape == "agnesi":
        return math.pi * a * height * math.exp(-k * a)
    return math.sqrt(math.pi) * a * height * math.exp(-((k * a) ** 2) / 4)


def half_width_of_slopes(ground: Array, dx: Array | float) -> float:
    """That at half its height of a Gaussian ridge with slopes as steep."""
    rises = abs(np.diff(ground))
    # Each metre of rise or fall counts alike, so that plains and plateaus count for nothing.
    slope = (np.square(rises) / dx).sum() / rises.sum()
    return float(_GAUSSIAN_SLOPE * np.ptp(ground) / slope)


def _half_width(ground: Array, dx: float) -> float:
    """That at half its height of a lone ridge; or else that of its slopes."""
    relief = np.ptp(ground)
    is_high = ground > ground.min() + relief / 2
    if not (is_high[0] or is_high[-1]) and np.count_nonzero(np.diff(is_high)) == 2:
        return float(is_high.sum() * dx / 2)
    return half_width_of_slopes(ground, dx)


def _shape(parameters: Problem, air: Atmosphere) -> tuple[float, float, float, float]:
    """The lowest ground, the relief and the half-width in m; and the area ∫ |k| |ĥ|² dk / 2π."""
    if not (transect := fitted_transect(parameters)):
        height = summit_height(parameters, air)
        area = height**2 * (math.pi / 4 if parameters.mountain_shape == "agnesi" else 1.0)
        return 0.0, height, parameters.mountain_width_m, area
    ground, dx = parameters.terrain_scale * transect.height, transect.x[1] - transect.x[0]
    if (relief := float(np.ptp(ground))) <= _LEVEL_M:
        return float(ground.min()), 0.0, 0.0, 0.0
    k, spectrum = _drag_spectrum(parameters)
    area = parameters.terrain_scale**2 * spectrum.sum() * k[0] / np.pi
    return float(ground.min()), relief, _half_width(ground, dx), float(area)


def low_layer(scales: Scales, air: Atmosphere) -> Array:
    """Pressures that are even in height through the layer whose wind is U."""
    lowest = scales.summit_m - scales.height
    return air.pressure(lowest + max(scales.height, _LEAST_LAYER_M) * (np.arange(20) + 0.5) / 20)


def scales_of(parameters: Problem, air: Atmosphere) -> Scales:
    """Those of a run."""
    lowest, relief, half_width, area = _shape(parameters, air)
    frequency, wind, _ = layer_between(air, lowest, lowest + max(relief, _LEAST_LAYER_M))
    deep = layer_between(air, lowest, lowest + relief + DEEP_LAYER_M)
    # In a mixed layer, the wave is carried by the inversion and the stable air above it.
    if frequency**2 < _MIXED_BELOW * deep.buoyancy_frequency**2:
        frequency = deep.buoyancy_frequency
    p = air.pressure(np.array(lowest))
    density = float(100 * p / (R_DRY * air.temperature(p)))
    drag = density * frequency * wind * area if frequency >= _NEUTRAL_BELOW_PER_S else 0.0
    return Scales(frequency, wind, relief, half_width, drag, lowest + relief, deep)
