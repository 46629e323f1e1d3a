"""A sparse polynomial chaos expansion: a fit whose terms are orthonormal over the inputs.

Each term's share of the variance is then the square of its coefficient. Terms are chosen
one at a time by orthogonal least squares, and their number by the extended BIC.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, stats

from primeq_analysis.errors import Array

_MOST_DEGREE = 14
_MOST_CANDIDATES = 1000  # among the pairs of inputs, and again among the triples
_MOST_TERMS = 200
_UNEVEN = 0.1  # Kolmogorov distance from a uniform spread, beyond which an input is ranked

Term = tuple[tuple[int, int], ...]  # the inputs in a product, each with its function's number


class Basis(NamedTuple):
    """Functions of one input that have mean 0 and are orthonormal over its values."""

    functions: Array  # (sample, function)
    degrees: Sequence[int]


def _orthonormal(columns: Array) -> Array:
    """The first column must be constant, and is left out."""
    return np.asarray(np.linalg.qr(columns)[0][:, 1:] * math.sqrt(len(columns)))


def _evened(values: Array) -> Array:
    """On -1 to 1, by the smoothest scale that spreads the values about evenly."""
    scales = [values, np.log(values)] if values.min() > 0 else [values]
    shares = [(each - each.min()) / np.ptp(each) for each in scales]
    distance, best = min((stats.kstest(s, "uniform").statistic, i) for i, s in enumerate(shares))
    ranks = (stats.rankdata(values) - 0.5) / len(values)
    return np.asarray(2 * (shares[best] if distance < _UNEVEN else ranks) - 1)


def polynomials(values: Array) -> Basis:
    """Those of a number."""
    degree = min(_MOST_DEGREE, len(np.unique(values)) - 1, max(1, len(values) // 6))
    return Basis(_orthonormal(legendre.legvander(_evened(values), degree)), range(1, degree + 1))


def contrasts(codes: Any) -> Basis:
    """Those of a choice, whose values are numbered from 0."""
    columns = np.eye(codes.max() + 1)[codes]
    columns[:, 0] = 1
    return Basis(_orthonormal(columns), [1] * codes.max())


def _products(bases: Sequence[Basis], order: int, degree: int) -> Iterator[Term]:
    """Those of so many inputs, with this total degree."""
    for inputs in itertools.combinations(range(len(bases)), order):
        fitting = [[f for f, d in enumerate(bases[i].degrees) if d <= degree] for i in inputs]
        for functions in itertools.product(*fitting):
            term = tuple(zip(inputs, functions, strict=True))
            if sum(bases[i].degrees[f] for i, f in term) == degree:
                yield term


def candidates(bases: Sequence[Basis]) -> list[Term]:
    """Every function alone, and products of two and of three, up to as high a degree as fits."""
    terms: list[Term] = [((i, f),) for i, b in enumerate(bases) for f in range(len(b.degrees))]
    for order in (2, 3):
        room = _MOST_CANDIDATES
        for degree in range(order, _MOST_DEGREE + 1):
            more = list(itertools.islice(_products(bases, order, degree), room + 1))
            if (room := room - len(more)) < 0:
                break
            terms += more
    return terms


def design(bases: Sequence[Basis], terms: Sequence[Term]) -> Array:
    """The terms' values, on (sample, term)."""
    return np.column_stack([math.prod(bases[i].functions[:, f] for i, f in term) for term in terms])


def fit(values: Array, outputs: Array) -> tuple[float, Array]:
    """The constant, and a coefficient for each term in `values`; most are 0."""
    count, size = values.shape
    means = values.mean(axis=0)
    values, centred = values - means, outputs - outputs.mean()
    most = min(_MOST_TERMS, size, count // 3)
    # The Cholesky factor of the chosen terms, continued across all the candidates.
    factor, along = np.zeros((most, size)), np.zeros(most)
    lengths, overlaps = np.square(values).sum(axis=0), values.T @ centred
    residual = total = float(centred @ centred)
    chosen: list[int] = []
    best_score, best_count = 0.0, 0
    while len(chosen) < min(most, best_count + 25) and residual > 1e-12 * total:
        is_new = lengths > 1e-3 * count
        if not is_new.any():
            break
        pick = int(np.argmax(is_new * overlaps**2 / np.where(is_new, lengths, 1)))
        step, length = len(chosen), math.sqrt(lengths[pick])
        factor[step] = (values[:, pick] @ values - factor[:step, pick] @ factor[:step]) / length
        along[step] = overlaps[pick] / length
        lengths, overlaps = lengths - factor[step] ** 2, overlaps - along[step] * factor[step]
        residual = max(residual - along[step] ** 2, 1e-13 * total)
        chosen.append(pick)
        score = count * math.log(residual / total) + len(chosen) * math.log(count * size)
        if score < best_score:
            best_score, best_count = score, len(chosen)
    coefficients = np.zeros(size)
    if kept := chosen[:best_count]:
        coefficients[kept] = linalg.solve_triangular(factor[:best_count, kept], along[:best_count])
    return float(outputs.mean() - means @ coefficients), coefficients
