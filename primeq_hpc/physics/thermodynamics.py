"""Constants, saturation and condensation, as in section 2.1 of the paper."""

import math

import numpy as np

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import exp2, maximum, minimum, where

R_DRY = 287.0  # J / (kg K)
R_VAPOUR = 461.5  # J / (kg K)
HEAT_CAPACITY = 1004.0  # J / (kg K), at constant pressure
KAPPA = R_DRY / HEAT_CAPACITY
GRAVITY = 9.81  # m / s²
P0 = 1000.0  # hPa
MASS_PER_HPA = 100.0 / GRAVITY  # kg / m² of air in a layer 1 hPa deep
VAPOUR_BUOYANCY = R_VAPOUR / R_DRY - 1  # the 0.608 of the virtual temperature
FREEZING_POINT = 273.15  # K
HEAT_OF_FUSION = 3.34e5  # J / kg

# Air given as saturated must count as saturated however the last digits of q_s round.
_SATURATED = 1.0 - 1e-12
_MIXED_PHASE_K = 23.0  # how far below freezing a cloud still holds water
_STILL = 1e-14  # hPa/s; over flat ground ω is round-off of either sign
# The formula for q_s with its constants gathered, since it is much of a moist stage's cost.
_LOG2_LIMIT = math.log2(0.622 * 6.112) + 17.67 / math.log(2)
_LOG2_SCALE = 17.67 * (273.15 - 29.65) / math.log(2)
_LOG2_ICE_LIMIT = math.log2(0.622 * 6.112) + 22.46 / math.log(2)
_LOG2_ICE_SCALE = 22.46 * 272.62 / math.log(2)


def exner(p: Array) -> Array:
    """T / θ at pressure p."""
    return (p / P0) ** KAPPA


def virtual(T: Array, q: Array) -> Array:
    """The temperature of dry air as light as this moist air."""
    return T * (1 + VAPOUR_BUOYANCY * q)


def trapezoid_sums(p: Array, warmth: Array) -> Array:
    """2 ∫ T_v d ln p from each level to the last. Times R / 2g, it is the level's height."""
    layers = (warmth[1:] + warmth[:-1]) * np.diff(np.log(p))
    return np.append(layers[::-1].cumsum()[::-1], 0)


@inline
def latent_heat(T: Array) -> Array:
    """L(T) in J / kg."""
    return (2.5008e6 + 2.3e3 * 275.0) - 2.3e3 * T


@inline
def saturation_humidity(T: Array, inverse_p: Array) -> Array:
    """q_s = 0.622 e_s / p, with e_s = 6.112 exp(17.67 (T - 273.15) / (T - 29.65)) hPa."""
    return inverse_p * exp2(_LOG2_LIMIT - _LOG2_SCALE / (T - 29.65))


@inline
def least_saturation(T: Array, inverse_p: Array) -> Array:
    """A cheap bound that q_s over water exceeds up to 400 K; by under 9% from 240 to 300 K."""
    square = maximum(T - 160.0, 0.0) * (T - 160.0)
    fourth_power = square * square
    return (0.622 * 2.2e-16) * inverse_p * (fourth_power * fourth_power)


@inline
def saturation_slope(T: Array, q_s: Array) -> Array:
    """∂q_s/∂T over water."""
    return q_s * (_LOG2_SCALE * math.log(2)) / ((T - 29.65) * (T - 29.65))


def saturation_over_ice(T: Array, inverse_p: Array) -> Array:
    """q_s; below freezing, with e_s = 6.112 exp(22.46 (T - 273.15) / (T - 0.53)) hPa."""
    over_ice = inverse_p * np.exp2(_LOG2_ICE_LIMIT - _LOG2_ICE_SCALE / (T - 0.53))
    return np.where(T < FREEZING_POINT, over_ice, saturation_humidity(T, inverse_p))


@inline
def thawed(T: Array) -> Array:
    """From 0 where all cloud is ice to 1 at freezing. Its square is the cloud's liquid share."""
    return minimum(maximum(1.0 + (T - FREEZING_POINT) * (1.0 / _MIXED_PHASE_K), 0.0), 1.0)


@inline
def saturation_in_cloud(T: Array, inverse_p: Array) -> tuple[Array, Array]:
    """q_s and ∂q_s/∂T. Those over water and ice are blended in ln q_s by the liquid share."""
    root, of_water, of_ice = thawed(T), 1.0 / (T - 29.65), 1.0 / (T - 0.53)
    fall, ice_fall = _LOG2_SCALE * of_water, _LOG2_ICE_SCALE * of_ice
    liquid, gap = root * root, (_LOG2_LIMIT - fall) - (_LOG2_ICE_LIMIT - ice_fall)
    q_s = inverse_p * exp2((_LOG2_ICE_LIMIT - ice_fall) + liquid * gap)
    thawing = where(T < FREEZING_POINT, root * (2.0 / _MIXED_PHASE_K), 0.0)
    growth = liquid * fall * of_water + (1.0 - liquid) * ice_fall * of_ice + thawing * gap
    return q_s, q_s * growth * math.log(2)


@inline
def is_rising(omega: Array) -> Mask:
    """Half of the switch δ."""
    return omega < -_STILL


@inline
def is_saturated(q: Array, q_s: Array) -> Mask:
    """The other half."""
    return q >= _SATURATED * q_s


@inline
def condensation(T: Array, q_s: Array, omega_over_p: Array) -> Array:
    """The rate -F ω / p, in 1/s, at which rising saturated air loses vapour.

    F = q_s T (L R - C_p R_v T) / (C_p R_v T² + q_s L²).
    """
    heat = latent_heat(T)
    enthalpy = HEAT_CAPACITY * R_VAPOUR * T
    rate = q_s * (T * (enthalpy - heat * R_DRY) * omega_over_p)
    return rate / (enthalpy * T + q_s * (heat * heat))


@inline
def latent_warming(T: Array, condensed: Array) -> Array:
    """The rise in T when `condensed` kg/kg of vapour turns to rain."""
    return latent_heat(T) * (1.0 / HEAT_CAPACITY) * condensed


def metres_per_hpa(temperature: Array, p: Array) -> Array:
    """-∂z/∂p in hydrostatic balance, which turns -ω into w."""
    return R_DRY / GRAVITY * temperature / p
