"""Random processes with known statistics."""

import numpy as np
from scipy import linalg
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


def linear_system(random, n, operator, dt, forcing=None):
    """Exact samples of dx = operator x dt + noise, whose covariance is `forcing`."""
    operator, identity = np.array(operator, float), np.eye(len(operator))
    step = linalg.expm(operator * dt)
    steady = linalg.solve_continuous_lyapunov(operator, -(identity if forcing is None else forcing))
    shocks = random.normal(size=(n, len(step))) @ linalg.cholesky(steady - step @ steady @ step.T)
    shocks[0] = random.normal(size=len(step)) @ linalg.cholesky(steady)
    for time in range(1, n):
        shocks[time] += step @ shocks[time - 1]
    return shocks


def red_channels(random, n, rhos, correlation=0.0):
    """AR(1) noise in each channel, whose shocks have that correlation between any two."""
    own, common = random.normal(size=(len(rhos), n + 500)), random.normal(size=n + 500)
    shocks = np.sqrt(1 - correlation) * own + np.sqrt(correlation) * common
    channels = [
        lfilter([np.sqrt(1 - rho**2)], [1, -rho], each)
        for rho, each in zip(rhos, shocks, strict=True)
    ]
    return np.transpose(channels)[500:]


def with_spectrum(random, n, density):
    """Noise with a one-sided density of cycles a sample, cut from a far longer periodic series."""
    modes = np.fft.rfft(random.normal(size=16 * n))
    return np.fft.irfft(modes * np.sqrt(density(np.fft.rfftfreq(16 * n)) / 2))[:n]
