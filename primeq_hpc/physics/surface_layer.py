"""The logarithmic law of the wind over rough ground in neutral air: u = (u* / κ) ln(z / z₀)."""

import numpy as np

from primeq_hpc.arrays import Array

KARMAN = 0.4


def log_height(z: Array | float, roughness: float) -> Array:
    """ln(z / z₀), to which the wind is proportional; 0 under the roughness length."""
    return np.asarray(np.log(np.maximum(z, roughness) / roughness))


def drag_coefficient(z: Array, roughness: float) -> Array:
    """(u* / u)², for the wind at height z."""
    return np.asarray((KARMAN / log_height(z, roughness)) ** 2)


def mixing_lengths(z: Array, far_above: float) -> Array:
    """Blackadar's l = κz / (1 + κz / l∞), between levels whose heights are on (level, column).

    z is the logarithmic mean of the two heights, with which differences obey the logarithmic law.
    """
    near_the_ground = KARMAN * np.diff(z, axis=0) / np.diff(np.log(z), axis=0)
    return np.asarray(near_the_ground / (1 + near_the_ground / far_above))


def wind_weights(z: Array, height: float, roughness: float) -> Array:
    """The weights of the lowest few levels, whose heights are on (level, column), in a wind.

    The wind is linear in ln z between two levels, and falls to 0 at the roughness length.
    """
    count = min(len(z), int((z < height).sum(axis=0).max()) + 1)
    known = np.vstack([log_height(z[-count:], roughness), np.zeros(z.shape[1])])[::-1]
    wanted = log_height(height, roughness)
    hats = np.eye(count + 1)[:0:-1]
    return np.array([[np.interp(wanted, column, hat) for column in known.T] for hat in hats])
