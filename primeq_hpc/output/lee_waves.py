"""w, and the wavelength and amplitude of the lee waves in it, for a run that is not hydrostatic."""

import math
from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.declarations import Scalar
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.scales import StationaryWave
from primeq_hpc.physics.thermodynamics import metres_per_hpa

_CLEAR_HALF_WIDTHS = 3  # downwind of the summit, where the terrain's own wave has faded
_FLAT_WITHIN = 0.1  # of the relief
_HIGHEST_M = 4000.0  # above the ground
_LEAST_CELLS, _LEAST_WAVES, _WAVES_FITTED = 6, 1.5, 3
_TRAPPING_BELOW_M, _LAYER_M = 14_000, 2000
_LEAST_EXPLAINED, _LEAST_MS = 0.6, 1e-6


def upward_wind(now: Sample) -> Array:
    """In m/s, on (lev, x)."""
    p = now.grid.p
    return -now.fields["omega"] * metres_per_hpa(now.setting.atmosphere.temperature(p), p)


class _Fit(NamedTuple):
    """A sine wave on a constant."""

    cells: float  # in a wavelength
    amplitude: float
    explained: float  # its share of the variance


def _best_sine(values: Array) -> _Fit:
    """By least squares, among wavelengths 0.2% apart."""
    count, values = len(values), values - values.mean()
    lengths = _LEAST_CELLS * 1.002 ** np.arange(math.log(count / _LEAST_CELLS) / math.log(1.002))
    step = 2 * np.pi / lengths
    # About the middle, the sine is odd and the cosine even, so each is fitted on its own.
    sums = np.polyval(values, np.exp(1j * step)) * np.exp(-0.5j * step * (count - 1))
    products = np.array([sums.imag, sums.real])
    # The sums of the cosine and of the cosine of twice the phase give those of the squares.
    once, twice = (np.sin(count * angle) / np.sin(angle) for angle in (step / 2, step))
    norms = np.array([(count - twice) / 2, (count + twice) / 2 - once**2 / count])
    explained = (products**2 / norms).sum(axis=0) / max(np.square(values).sum(), 1e-300)
    best = explained.argmax()
    amplitude = math.hypot(*(products / norms)[:, best])
    # If the shortest fits best, the wave is shorter still.
    return _Fit(float(lengths[best]), amplitude, float(explained[best]) if best else 0.0)


def _lee_columns(end: Sample) -> Indices:
    """Those beyond the terrain, in the order in which the wind meets them."""
    terrain, scales = end.terrain, end.terrain.scales
    columns = np.arange(len(terrain.altitude))[:: int(terrain.direction)]
    lee = columns[terrain.lee_weight[columns] > 0]
    rise = abs(terrain.altitude[lee] - terrain.altitude[columns[-1]])
    beyond = np.flatnonzero(rise > _FLAT_WITHIN * scales.height).max(initial=0)
    return lee[max(beyond, math.ceil(_CLEAR_HALF_WIDTHS * scales.half_width / end.scheme.dx)) :]


def _lee_wave(end: Sample) -> _Fit | None:
    """The first few waves, on the low level where they are strongest; None if there are none."""
    if not end.terrain.scales.height or len(lee := _lee_columns(end)) < 2 * _LEAST_CELLS:
        return None
    air = end.setting.atmosphere
    heights = air.height(end.grid.levels_over(air.surface))
    w = upward_wind(end)[heights <= max(_HIGHEST_M, heights[-1])][:, lee]
    first = _best_sine(w[w.std(axis=1).argmax()])
    w = w[:, : round(_WAVES_FITTED * first.cells)]
    fit = _best_sine(w[w.std(axis=1).argmax()])
    is_a_train = fit.explained >= _LEAST_EXPLAINED and w.shape[1] >= _LEAST_WAVES * fit.cells
    if not (is_a_train and fit.amplitude > _LEAST_MS):
        return None
    # A wave longer than 2πU/N in every layer can rise freely. Cloud may lower N, by up to half.
    bottoms = range(0, _TRAPPING_BELOW_M, _LAYER_M)
    longest = 2 * max(StationaryWave.between(air, z, z + _LAYER_M).length for z in bottoms)
    return fit if fit.cells * end.scheme.dx < longest else None


SCALARS = (
    Scalar(
        "lee_wavelength_m",
        "m",
        "wavelength of the lee waves at the end",
        lambda end: fit.cells * end.scheme.dx if (fit := end.once(_lee_wave)) else None,
    ),
    Scalar(
        "lee_wave_amplitude_ms",
        "m/s",
        "amplitude of w in the lee waves at the end",
        lambda end: fit.amplitude if (fit := end.once(_lee_wave)) else None,
    ),
)
