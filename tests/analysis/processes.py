"""Random processes with known statistics."""

import numpy as np
from scipy.signal import lfilter


def filtered(random, n, denominator):
    values = lfilter([1], denominator, random.normal(size=n + 500))[500:]
    impulse = lfilter([1], denominator, np.eye(1, 2000)[0])
    return values / np.linalg.norm(impulse)


def red(random, n, rho):
    """AR(1) noise of unit variance."""
    return filtered(random, n, [1, -rho])


def resonant(random, n, frequency, radius=0.92):
    """AR(2) noise of unit variance: a peak about (1 - radius) / π wide."""
    return filtered(random, n, [1, -2 * radius * np.cos(2 * np.pi * frequency), radius**2])
