"""One pass over the fields that gives their norms and the extremes that reveal a blow-up."""

import math

from primeq_hpc.arrays import Array
from primeq_hpc.simd.jit import kernel
from primeq_hpc.simd.lanes import LANES, lane, load, maximum, minimum, spread


@kernel
def survey(centres: Array, width: Array, thickness: Array, out: Array) -> None:
    """Fill out[field] with its root mean square, least and greatest value.

    A cell's share of the domain is width[strip] × thickness[level]. NaN shows in the mean.
    """
    for field in range(centres.shape[2]):
        out[field, 0], out[field, 1], out[field, 2] = 0.0, math.inf, -math.inf
    for strip in range(1, len(centres) - 1):
        for field in range(centres.shape[2]):
            squares, least, greatest = spread(0.0), spread(math.inf), spread(-math.inf)
            for level in range(centres.shape[1]):
                value = load(centres, strip, level, field)
                squares = squares + thickness[level] * value * value
                least, greatest = minimum(value, least), maximum(value, greatest)
            for column in range(LANES):
                share = lane(load(width, strip), column)
                if share > 0.0:
                    out[field, 0] += share * lane(squares, column)
                    out[field, 1] = min(out[field, 1], lane(least, column))
                    out[field, 2] = max(out[field, 2], lane(greatest, column))
    for field in range(centres.shape[2]):
        out[field, 0] = math.sqrt(out[field, 0])
