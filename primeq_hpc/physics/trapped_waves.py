"""The lee waves that the upstream air can trap, by linear theory (Scorer 1949).

A steady wave of wavenumber k displaces the air by E η, where E is the factor by which air expands
as it rises from the ground. Then (ρ E² U² η′)′ + ρ E² (N² - U² k²) η = 0. In shallow air that is
w″ + (l² - k²) w = 0, with the Scorer parameter l² = N²/U² - U″/U, but this form needs no second
derivative of a measured wind. A trapped wave has η = 0 on flat ground, and goes on only upward at
the top. It may leak there, so its k may be a little complex.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import Atmosphere
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.scales import Scales, terrain_amplitude
from primeq_hpc.physics.thermodynamics import GRAVITY, KAPPA, R_DRY, exner

Complex = NDArray[np.complex128]

_LAYERS, _WAVENUMBERS = 64, 96
_HIGHEST = 0.08  # of the ground's pressure, which is about 18 km up
_LEAST_WIND_MS = 2.0  # a wave is absorbed where the wind is slower
_SHORTEST_M, _LONGEST_M = 1500.0, 60_000.0
_MOST_DECAY = 0.7  # e-foldings in a wavelength, of a wave that counts as trapped
_W_BELOW_M = 6000.0


class Mode(NamedTuple):
    """A trapped wave, raised by terrain whose Fourier transform is 1 m² at its wavenumber."""

    wavenumber: float
    drag: float  # N/m
    w: float  # m/s: the greatest amplitude in the lower troposphere


class _Layers(NamedTuple):
    """From the ground up."""

    depth: Array
    scorer_squared: Array  # N² / U²; the curvature of U is in the steps between layers
    stiffness: Array  # ρ E² U²
    w_per_slope: Array  # E U


def _layers(air: Atmosphere, top_hpa: float) -> _Layers:
    """Up to the first level at which the wind vanishes."""
    faces = np.geomspace(air.surface, max(top_hpa, _HIGHEST * air.surface), _LAYERS + 1)
    p, depth = np.sqrt(faces[1:] * faces[:-1]), np.diff(air.height(faces))
    stability = GRAVITY * np.diff(np.log(air.temperature(faces) / exner(faces))) / depth
    wind = air.wind(p)
    along = math.copysign(1, wind[: _LAYERS // 4].mean()) * wind
    has_begun = np.logical_or.accumulate(along > _LEAST_WIND_MS)  # above any calm air at the ground
    count = np.count_nonzero(np.logical_and.accumulate((along > _LEAST_WIND_MS) | ~has_begun))
    speed = np.maximum(along, _LEAST_WIND_MS)
    expansion = (air.surface / p) ** (1 - KAPPA)
    stiffness = 100 * p / (R_DRY * air.temperature(p)) * (expansion * speed) ** 2
    layers = depth, np.maximum(stability, 0) / speed**2, stiffness, expansion * speed
    return _Layers(*(each[:count] for each in layers))


def _displacements(layers: _Layers, k: Array) -> Complex:
    """η on (bottom of a layer, k), for a pressure ρ E² U² η′ of 1 on the ground."""
    m = np.sqrt(layers.scorer_squared[:, None] - k**2 + 1e-20j)
    impedance, phase = layers.stiffness[:, None] * m, m * layers.depth[:, None]
    growth = np.exp(1j * phase)
    cosine, sine = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2j
    eta, pressure = np.empty_like(m), 1j * impedance[-1]
    above = np.ones_like(pressure)
    for layer in range(len(m) - 1, -1, -1):
        eta[layer] = above * cosine[layer] - pressure * sine[layer] / impedance[layer]
        pressure = pressure * cosine[layer] + above * impedance[layer] * sine[layer]
        above = eta[layer]
    return np.asarray(eta / pressure)


@lru_cache(256)
def modes_of(air: Atmosphere, top_hpa: float) -> tuple[Mode, ...]:
    """From the longest to the shortest."""
    layers = _layers(air, top_hpa)
    shortest = min(2 * math.pi / _SHORTEST_M, math.sqrt(layers.scorer_squared.max()))
    if shortest <= (longest := 2 * math.pi / _LONGEST_M):
        return ()
    k = np.geomspace(longest, shortest, _WAVENUMBERS)
    eta = _displacements(layers, k)
    slope = np.diff(eta[0]) / np.diff(k)
    roots = k[:-1] - eta[0, :-1] / slope
    # η on the ground rises through each of its zeros, and falls through its poles.
    is_root = (eta[0, :-1].real < 0) & (eta[0, 1:].real >= 0)
    is_root &= 2 * math.pi * abs(roots.imag) < _MOST_DECAY * roots.real
    is_low = np.cumsum(layers.depth) < _W_BELOW_M
    modes = []
    for place in np.flatnonzero(is_root):
        wavenumber = float(np.clip(roots[place].real, k[place], k[place + 1]))
        residue = 1 / float(abs(slope[place]))
        swing = (layers.w_per_slope * abs(eta[:, place : place + 2]).mean(axis=1))[is_low].max()
        modes.append(
            Mode(wavenumber, wavenumber * residue, 2 * wavenumber * residue * float(swing))
        )
    return tuple(modes)


class TrappedWave(NamedTuple):
    """One that a run's terrain raises."""

    length: float
    drag_share: float  # its drag over that of hydrostatic linear theory
    w: float


def trapped_waves(parameters: Problem, air: Atmosphere, scales: Scales) -> list[TrappedWave]:
    """With the greatest drag first.

    A large wave steepens, and so forces waves of half its length too. That is counted as
    a second harmonic whose relative amplitude is Nh/U, up to 1.
    """
    if not (scales.linear_drag and scales.nh_over_u):
        return []
    waves = []
    for mode in modes_of(air, parameters.top_hpa):
        own, longer = (terrain_amplitude(parameters, air, mode.wavenumber / n) for n in (1, 2))
        amplitude = own + min(1.0, scales.nh_over_u) * longer / 2
        share = mode.drag * amplitude**2 / abs(scales.linear_drag)
        waves.append(TrappedWave(2 * math.pi / mode.wavenumber, share, mode.w * amplitude))
    return sorted(waves, key=lambda wave: -wave.drag_share)
