"""The few numbers that sum up a flow over a mountain: N, U, h and a."""

import math
from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import Atmosphere
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.thermodynamics import GRAVITY, R_DRY, exner
from primeq_hpc.physics.transect import Fitted, fitted_transect

_LEAST_LAYER_M = 1000.0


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


def summit_height(parameters: Problem, air: Atmosphere) -> float:
    """That of a mountain from a formula, in m."""
    if parameters.mountain_height_m is not None:
        return parameters.mountain_height_m
    summit = max(air.surface - (parameters.mountain_height_hpa or 0.0), 1.0)
    return float(air.height(np.array(summit)))


class Scales(NamedTuple):
    """docs/analysis.md says how each is averaged."""

    buoyancy_frequency: float
    wind: float
    height: float
    half_width: float
    linear_drag: float  # N/m, of steady hydrostatic waves in air with this N and U throughout


def _drag_spectrum(x: Array, height: Array) -> tuple[Array, Array]:
    """k and |k| |ĥ|², from the slope, since the two ends may differ in height."""
    dx, points = x[1] - x[0], 4 * len(x)
    slope = np.fft.rfft(np.diff(height), points)[1:]
    k = 2 * np.pi * np.fft.rfftfreq(points, dx)[1:]
    return k, abs(slope) ** 2 / k


def _drag_area(x: Array, height: Array) -> float:
    """∫ |k| |ĥ|² dk / 2π in m²."""
    k, spectrum = _drag_spectrum(x, height)
    return float(spectrum.sum() * k[0] / np.pi)


def drag_wavenumbers(parameters: Problem, count: int) -> Array:
    """Wavenumbers in 1/m that each stand for an equal share of the linear hydrostatic drag."""
    if transect := fitted_transect(parameters):
        k, spectrum = _drag_spectrum(transect.x, transect.height)
    else:
        ka = np.linspace(0, 6, 241)
        is_agnesi = parameters.mountain_shape == "agnesi"
        k = ka / parameters.mountain_width_m
        spectrum = ka * np.exp(-2 * ka if is_agnesi else -(ka**2) / 2)
    below = spectrum.cumsum() - spectrum / 2
    return np.asarray(np.interp((np.arange(count) + 0.5) / count * spectrum.sum(), below, k))


def _of_transect(transect: Fitted, scale: float, air: Atmosphere) -> tuple[float, float, float]:
    ground = scale * transect.height
    is_westerly = layer_between(air, 0, max(ground.max(), _LEAST_LAYER_M)).wind >= 0
    rise = ground - (ground[0] if is_westerly else ground[-1])
    high_ground = np.count_nonzero(rise > rise.max() / 2) * (transect.x[1] - transect.x[0])
    return float(rise.max()), float(high_ground / 2), _drag_area(transect.x, ground)


def scales_of(parameters: Problem, air: Atmosphere) -> Scales:
    """Those of a run."""
    if transect := fitted_transect(parameters):
        height, half_width, area = _of_transect(transect, parameters.terrain_scale, air)
        summit = parameters.terrain_scale * float(transect.height.max())
    else:
        summit = height = summit_height(parameters, air)
        half_width = parameters.mountain_width_m
        area = height**2 * (math.pi / 4 if parameters.mountain_shape == "agnesi" else 1.0)
    frequency, wind, _ = layer_between(air, 0, max(summit, _LEAST_LAYER_M))
    density = 100 * air.surface / (R_DRY * float(air.temperature(np.array(air.surface))))
    return Scales(frequency, wind, height, half_width, density * frequency * wind * area)
