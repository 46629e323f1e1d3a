"""The kinds of NumPy array that the model passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]


def weighted_sum(weights: Array, values: NDArray[Any]) -> Array:
    """`weights @ values`, without BLAS, whose last bits depend on the kernel that it picks."""
    return np.asarray((weights * values.T).T.sum(axis=0))
