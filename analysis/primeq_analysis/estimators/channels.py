"""Series of several variables, or channels, on (time, variables)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from primeq_analysis.errors import AnalysisError, Array, is_steady, real_array

_DEPENDENT = 1e-12  # a share of the variance that is only round-off


def checked_channels(series: ArrayLike) -> Array:
    """The series as an array on (time, variables) that is fit to analyse."""
    values = real_array(series)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.size:
        raise AnalysisError(f"need a series on (time, variables), not shape {np.shape(series)}")
    if not np.isfinite(values).all():
        sample, variable = np.argwhere(~np.isfinite(values))[0]
        raise AnalysisError(f"sample {sample} of variable {variable} is not finite")
    if len(values) <= values.shape[1]:
        raise AnalysisError(f"too short: shape {values.shape}, and time must be the first axis")
    for variable, column in enumerate(values.T):
        if is_steady(column):
            raise AnalysisError(f"variable {variable} is constant, so it has no variability")
    return values


def principal_components(
    members: Sequence[Array], most: int, share: float = 1.0
) -> tuple[Array, list[Array]]:
    """The leading EOFs on (variables, EOFs), and each member's anomaly along them.

    Members are runs of one process. There are at most `most` EOFs, and no more than hold `share`
    of the variance. They are orthonormal, so norms are those of the variables.
    """
    anomalies = [values - values.mean(axis=0) for values in members]
    covariance = np.sum([anomaly.T @ anomaly for anomaly in anomalies], axis=0)
    spread = np.sqrt(np.diag(covariance))
    spread = np.where(spread > 0, spread, 1)
    correlation = covariance / np.outer(spread, spread)
    rank = int((np.linalg.eigvalsh(correlation) > _DEPENDENT * len(spread)).sum())
    if rank == len(spread) <= most and share == 1:
        return np.eye(rank), anomalies  # a rotation would lose a variable in far smaller units
    variances, vectors = np.linalg.eigh(covariance)
    needed = int((variances.cumsum() > max(1 - share, _DEPENDENT) * variances.sum()).sum())
    eofs = vectors[:, ::-1][:, : min(rank, most, needed)]
    return eofs, [anomaly @ eofs for anomaly in anomalies]
