"""Where in a band of significant power the peaks lie; docs/statistics.md gives the method."""

import math

import numpy as np
from scipy import ndimage, signal, special

from primeq_analysis.errors import Array
from primeq_analysis.estimators.spectra import Periodogram

_LEVEL = 0.001  # for each of the ten or so widths that are tried
_LEAST_MARGIN = 0.25  # of the spacing of the ordinates


def _deepest_trough(estimate: Periodogram, band: slice) -> tuple[float, int]:
    """The p-value and the ordinate of the clearest dip between two higher stretches of a band."""
    density, found = estimate.density[band], [(1.0, 0)]
    for width in np.unique(np.rint(2 ** np.arange(0, math.log2(len(density) / 2), 0.5))):
        means = np.convolve(density, np.ones(int(width)), "valid")
        troughs, about = signal.find_peaks(-np.log(np.maximum(means, 1e-300)), prominence=0)
        dof = 2 * estimate.shape_of_mean(int(width))
        # The two tops and the trough could each have lain in any window between the tops.
        choices = np.maximum((about["right_bases"] - about["left_bases"]) / width, 2) ** 3
        p_values = choices * special.fdtrc(2 * dof, dof, np.exp(about["prominences"]))
        found += zip(p_values, band.start + troughs + int(width) // 2, strict=True)
    return min(found)


def split_at_troughs(estimate: Periodogram, band: slice) -> list[slice]:
    """The parts of a band that have one top each."""
    p_value, trough = _deepest_trough(estimate, band)
    if p_value >= _LEVEL:
        return [band]
    parts = slice(band.start, trough), slice(trough, band.stop)
    return [each for part in parts for each in split_at_troughs(estimate, part)]


def _top(excess: Array, band: slice, window: slice) -> slice:
    """Three times the narrowest stretch that holds half of a window's excess, within the band."""
    sums = np.append(0, np.cumsum(excess[window]))
    starts = np.flatnonzero(sums[:-1] <= sums[-1] / 2)
    lengths = np.interp(sums[starts] + sums[-1] / 2, sums, np.arange(len(sums))) - starts
    start, length = window.start + int(starts[lengths.argmin()]), math.ceil(lengths.min())
    return slice(max(band.start, start - length), min(band.stop, start + 2 * length))


def _half_height(smooth: Array, highest: int, band: slice) -> int:
    """The ordinates over which the excess stays above half of its height."""
    low = np.flatnonzero(smooth < smooth[highest] / 2)
    start = max(band.start, int(low[low < highest].max(initial=-1)) + 1)
    return int(low[low > highest].min(initial=band.stop)) - start


def place_of(estimate: Periodogram, background: Array, band: slice, window: slice) -> Array:
    """The frequency of a band's one peak, its 95% margin and its width at half height, in Hz.

    `window` is the band's most significant part.
    """
    excess = np.maximum(estimate.density - background, 0)
    top = _top(excess, band, window)
    places, total = np.arange(top.start, top.stop), excess[top].sum()
    centre = float(places @ excess[top] / total)
    # The centre moves with the chance heights of the ordinates, and the top moves as far again.
    moves = 2 * (places - centre) * estimate.density[top] / total
    error = math.sqrt(moves @ moves / (1 + estimate.shape_of_mean(len(places)) / len(places)))
    smooth = ndimage.gaussian_filter1d(excess, len(places) / 9)
    highest = top.start + int(smooth[top].argmax())
    summit = float(np.average(places, weights=(smooth[top] / smooth[highest]) ** 16))
    # A peak with one long flank is highest to the other side of its centre.
    margin = max(_LEAST_MARGIN, 1.96 * error + 2 * abs(summit - centre))
    in_ordinates = np.array([1 + centre, margin, _half_height(smooth, highest, band)])
    return np.asarray(in_ordinates * estimate.frequency_hz[0])
