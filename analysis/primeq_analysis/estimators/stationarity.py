"""Whether series fluctuate about a mean, or drift; docs/statistics.md explains the tests."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy import stats

from primeq_analysis.errors import Array
from primeq_hpc.formats.cautions import Caution

_DEGREE = 3  # of the polynomial that stands for a drift
_LEVEL = 0.01
_SIGNIFICANT_SHARE, _OVERWHELMING_SHARE = 0.25, 0.9
_LEAST_CROSSINGS, _LEAST_SWING, _LEAST_SURVIVING = 8, 1e-9, 0.25


@lru_cache(16)
def _drifts(samples: int) -> Array:
    """Orthogonal polynomials of degree 1 and up, a column each, whose mean square is 1."""
    powers = np.vander(np.linspace(-1, 1, samples), _DEGREE + 1, increasing=True)
    return np.asarray(np.linalg.qr(powers)[0][:, 1:] * np.sqrt(samples))


def fluctuates(values: Array) -> bool:
    """Whether a series keeps swinging about its drift, and neither settles nor only drifts."""
    anomaly, drifts = values - values.mean(), _drifts(len(values))
    rest = anomaly - drifts @ (anomaly @ drifts) / len(values)
    early, _, late = (part.std() for part in np.array_split(rest, 3))
    return bool(
        np.count_nonzero(np.diff(np.sign(rest))) >= _LEAST_CROSSINGS
        and rest.var() > (1 - _OVERWHELMING_SHARE) * anomaly.var()
        and late > max(_LEAST_SURVIVING * early, _LEAST_SWING * abs(values.mean()))
    )


def shared_trend(members: Iterable[Array]) -> float:
    """The share of the variance that is one trend in all members; 0 if it may well be chance.

    The members are equally long, and are held one at a time.
    """
    fits, variances, total = [], [], np.zeros(())
    for values in members:
        anomaly = values - values.mean()
        fits.append(anomaly @ _drifts(len(values)) / len(values))
        variances.append(anomaly.var())
        total = total + anomaly
    count, variance = len(fits), float(np.mean(variances))
    mean = np.mean(fits, axis=0)
    if count == 1:
        share = float(mean @ mean) / variance
        return share if share > _OVERWHELMING_SHARE else 0.0
    # Independent members leave 1 / count of the variance in their mean, whatever their memory.
    in_common = (count * float((total / count).var()) / variance - 1) / (count - 1)
    if in_common > _OVERWHELMING_SHARE:
        return min(in_common, 1.0)
    squared_error = np.var(fits, axis=0, ddof=1) / count
    threshold = stats.t.isf(_LEVEL / _DEGREE / 2, count - 1) ** 2 * squared_error
    share = float((mean**2 - squared_error)[mean**2 > threshold].sum()) / variance
    return share if share > _SIGNIFICANT_SHARE else 0.0


def trend_caution(share: float, runs: int) -> Caution:
    """What to say of a `shared_trend`."""
    kind = "a trend" if runs == 1 else "a trend that the runs share"
    return Caution("not stationary", f"{share:.0%} of the variance is {kind}")
