"""How a field on (time, x) moves, and how irregular it is."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from primeq_analysis.errors import Array

LEAST_COLUMNS = 8
_CLEAR_SHIFT = 2.0  # columns; a smaller one is poorly resolved
_LEAST_CORRELATION = 0.3


class Pattern(NamedTuple):
    """docs/statistics.md defines these."""

    phase_speed_ms: float
    eastward_share: float
    eofs: float


def _shift(anomaly: Array, lag: int) -> tuple[float, float]:
    """The columns by which the pattern moves in `lag` samples, and how well it keeps its shape."""
    early, late, columns = anomaly[:-lag], anomaly[lag:], anomaly.shape[1]
    products, shifts = early.T @ late, np.arange(-(columns // 2), columns // 2 + 1)
    overlap = 1 - np.abs(shifts) / columns
    correlation = np.array([np.trace(products, shift) for shift in shifts]) / len(early) / columns
    # While the shrinking overlap weighs on it, a wave train's nearest crest beats the others.
    top = int(correlation.argmax())
    correlation /= overlap
    while 0 < top < len(shifts) - 1:
        west, peak, east = correlation[top - 1 : top + 2]
        if peak >= max(west, east):
            return float(shifts[top] + (east - west) / (4 * peak - 2 * (west + east))), float(peak)
        top += 1 if east > west else -1
    return np.nan, 0.0


def phase_speed(anomaly: Array, dx: float, dt: float) -> float:
    """Positive eastward, from the peak of the lagged correlation; NaN if no pattern persists."""
    spread = anomaly.std(axis=0)
    standard = anomaly / np.where(spread > 0, spread, 1)
    speed, lag = np.nan, 1
    while lag < len(anomaly) // 4:
        shift, correlation = _shift(standard, lag)
        if correlation < _LEAST_CORRELATION:
            break
        speed = shift * dx / (lag * dt)
        if abs(shift) >= _CLEAR_SHIFT:
            break
        lag *= 2
    return speed


def eastward_share(anomaly: Array) -> float:
    """Of the power in the wavenumber-frequency spectrum; a standing wave has a half."""
    rows, columns = anomaly.shape
    taper = np.outer(signal.windows.hann(rows), signal.windows.hann(columns))
    power = np.abs(np.fft.rfft2(taper * anomaly))[:, 1 : (columns + 1) // 2] ** 2
    half = (rows - 1) // 2
    return float(power[-half:].sum() / (power[-half:].sum() + power[1 : half + 1].sum()))


def eof_count(anomaly: Array, share: float = 0.9) -> float:
    """The number of EOFs that hold `share` of the variance, counting part of the last."""
    variances = np.linalg.svd(anomaly, compute_uv=False) ** 2
    held = np.append(0, variances.cumsum() / variances.sum())
    return float(np.interp(share, held, np.arange(len(held))))


def pattern_of(field: Array, dx: float, dt: float) -> Pattern:
    """The measures of a field's departure from its mean over time."""
    anomaly = field - field.mean(axis=0)
    return Pattern(phase_speed(anomaly, dx, dt), eastward_share(anomaly), eof_count(anomaly))
