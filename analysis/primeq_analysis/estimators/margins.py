"""What widens Student's margin for correlated, skewed and rare values; see docs/statistics.md."""

import math

import numpy as np
from scipy import special

from primeq_analysis.errors import Array, is_steady

# Student's margin is too short by a multiple of skewness² / n. In theory that is 1.1 (Hall 1992),
# but the samples that miss their mean are those that show least of their skewness.
_FOR_SKEWNESS, _MOST_FOR_SKEWNESS = 8, 3.0
_VALUES_FOR_A_TAIL, _AMPLE = 40, 160  # for each unit of the squared skewness, and at most
_LEAST_UNLIKE, ENOUGH_ALIKE = 5, 100
TOO_ALIKE = (
    f"no margin, as nearly all seeds give the same value; it needs {_LEAST_UNLIKE} that do not, or "
    f"{ENOUGH_ALIKE} that do"
)


def students_factor(count: float | Array) -> Array:
    """The 95% margin of a mean of so many values, over its standard error."""
    return np.asarray(special.stdtrit(count - 1, 0.975))


def seeds_to_narrow(seeds: int, margin: float, wanted: float) -> int:
    """About how many seeds would bring a margin down to the one that is wanted."""
    ratio = margin / wanted * math.sqrt(seeds) / float(students_factor(seeds))
    counts = max(seeds + 1, math.floor((1.96 * ratio) ** 2)) + np.arange(5.0)
    return int(counts[np.argmax(students_factor(counts) * ratio <= np.sqrt(counts))])


def margin_between(groups: int, error: Array, error_of_blocks: Array) -> Array:
    """The margin of the error that shows between groups of blocks, and that the blocks miss.

    It joins the blocks' own margin in quadrature.
    """
    missed = np.sqrt(np.maximum(error**2 - error_of_blocks**2, 0))
    return np.asarray(students_factor(max(3, groups)) * missed)


def _squared_skewness(sample: Array) -> float:
    anomaly = sample - sample.mean()
    return 0.0 if is_steady(sample) else float(np.mean((anomaly / anomaly.std()) ** 3) ** 2)


def skewness_factor(sample: Array) -> float:
    """The factor on Student's margin of the mean of independent values that may be skewed."""
    count = len(sample)
    by_chance = 3**2 * 6 * (count - 2) / ((count + 1) * (count + 3))  # three standard errors
    excess = _squared_skewness(sample) - by_chance
    return min(_MOST_FOR_SKEWNESS, 1 + _FOR_SKEWNESS * max(excess, 0) / count)


def too_skewed_by(sample: Array) -> float:
    """How many times too small a sample is to have shown its tail; 1 if it is large enough."""
    return max(1.0, min(_VALUES_FOR_A_TAIL * _squared_skewness(sample), _AMPLE) / len(sample))


def is_too_alike(sample: Array) -> bool:
    """Whether so few values differ from the commonest that they say nothing of the scatter."""
    alike = np.unique(sample, return_counts=True)[1].max()
    return bool(1 < alike < ENOUGH_ALIKE and len(sample) - alike < min(_LEAST_UNLIKE, alike + 1))
