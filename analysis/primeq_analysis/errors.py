"""The one error that the analysis raises, and the checks that its estimators share."""

from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from primeq_hpc.errors import InputError
from primeq_hpc.formats.cautions import Caution

Array: TypeAlias = NDArray[np.floating[Any]]

ROUND_OFF = 1e-12
_NOTHING = 1e-50  # the powers of less would underflow


class AnalysisError(InputError):
    """Files or numbers from which no sound answer can be had."""

    def __init__(self, reason: str | Caution) -> None:
        super().__init__(str(reason))
        self.caution = reason if isinstance(reason, Caution) else Caution(reason)


def is_steady(values: Array) -> bool:
    """Whether all that varies is round-off."""
    return bool(np.ptp(values) <= max(ROUND_OFF * np.abs(values).max(), _NOTHING))


def real_array(values: ArrayLike, what: str = "the series") -> Array:
    """A masked value becomes NaN, since what lies under the mask is no measurement."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.asarray(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))
    except (TypeError, ValueError) as error:
        raise AnalysisError(f"{what} must be an array of real numbers: {error}") from None


def checked_series(series: ArrayLike, least: int) -> Array:
    """The series as an array that is fit to analyse."""
    values = real_array(series)
    if values.ndim != 1 or len(values) < least:
        raise AnalysisError(f"need one series of at least {least} values, not shape {values.shape}")
    if not np.isfinite(values).all():
        raise AnalysisError(f"value {np.isfinite(values).argmin()} of the series is not finite")
    if is_steady(values):
        raise AnalysisError("the series is constant, so it has no variability to analyse")
    return values


def check_level(level: float) -> None:
    """Refuse a significance level that is no probability."""
    if not 0 < level < 1:
        raise AnalysisError(f"the significance level must lie between 0 and 1, not {level}")


def check_choice(what: str, choice: object, known: Collection[str]) -> None:
    """Refuse a name that is not one of `known`."""
    if choice not in known:
        raise AnalysisError(f"unknown {what} {choice!r}; choose from {', '.join(known)}")
