"""Sobol indices from the samples at hand. docs/statistics.md gives the method and its limits."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from primeq_analysis.errors import AnalysisError, Array, is_steady, real_array
from primeq_analysis.estimators import chaos

INDICES = ["first_order", "total", "first_order_margin", "total_margin"]
COLUMNS = ["parameter", *INDICES, "held_out_r2", "runs", "note"]
LEAST_R2 = 0.8
_LEAST_POINTS, _POINTS_FOR_AN_INPUT, _MOST_POINTS = 16, 5, 8192
_FOLDS, _RESAMPLES = 10, 200
_LEAST_DEPENDENCE = 0.15


def _checked(inputs: Any, outputs: ArrayLike) -> tuple[pd.DataFrame, Array]:
    try:
        table = pd.DataFrame(inputs)
        if isinstance(outputs, pd.Series) and isinstance(inputs, pd.DataFrame):
            is_shuffled = table.index.is_unique and set(outputs.index) == set(table.index)
            outputs = outputs.loc[table.index] if is_shuffled else outputs
    except (TypeError, ValueError) as error:
        raise AnalysisError(f"need a table of inputs, and a number for each row: {error}") from None
    values = real_array(outputs, "the outputs")
    if not isinstance(inputs, pd.DataFrame | Mapping):
        table.columns = pd.Index([f"x{number + 1}" for number in range(table.shape[1])])
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if table.empty or values.shape != (len(table),) or not table.columns.is_unique:
        raise AnalysisError(
            "need inputs with a row for each output and a column for each parameter, not shapes "
            f"{table.shape} and {values.shape}"
        )
    if not np.isfinite(values).all():
        raise AnalysisError(f"output {np.isfinite(values).argmin()} is not finite")
    for name, column in table.items():
        if (is_bad := (column.isna() | column.isin([np.inf, -np.inf])).to_numpy()).any():
            raise AnalysisError(f"input {name} is not finite in row {is_bad.argmax()}")
    if is_steady(values):
        raise AnalysisError("the output is constant, so it has no variance to share out")
    values = values / np.abs(values).max()
    return table.reset_index(drop=True), (values - values.mean()) / values.std()


def _of_a_grid(means: Array) -> Array:
    """The analysis of variance of a full grid: the first-order indices, and the total ones."""
    axes = range(means.ndim)
    first = [means.mean(axis=tuple(other for other in axes if other != i)).var() for i in axes]
    total = [means.var(axis=i).mean() for i in axes]
    return np.asarray(np.array([first, total]) / means.var())


def _on_a_grid(means: Array, errors: Array) -> Array:
    """With margins from the standard errors of any means over repeats."""
    indices, chance = _of_a_grid(means), np.random.default_rng(0)
    margins = np.zeros_like(indices)
    if errors.any():
        draws = (means + errors * chance.standard_normal(means.shape) for _ in range(_RESAMPLES))
        margins = np.quantile([abs(_of_a_grid(each) - indices) for each in draws], 0.95, axis=0)
    return np.concatenate([indices, margins])


def _basis(column: "pd.Series[Any]") -> chaos.Basis:
    if pd.api.types.is_any_real_numeric_dtype(column):
        return chaos.polynomials(column.to_numpy(float))
    codes, choices = pd.factorize(column)
    if len(choices) * _POINTS_FOR_AN_INPUT > len(column):
        raise AnalysisError(
            f"{column.name} is not a number, and has {len(choices)} values in {len(column)} "
            f"points; each needs {_POINTS_FOR_AN_INPUT} or more"
        )
    return chaos.contrasts(codes)


def _check_independent(bases: Sequence[chaos.Basis], names: Sequence[Any]) -> None:
    count = len(bases[0].functions)
    low = [basis.functions[:, np.asarray(basis.degrees) <= 2] for basis in bases]
    for i, j in itertools.combinations(range(len(bases)), 2):
        correlation = np.linalg.norm(low[i].T @ low[j] / count, 2)
        by_chance = (math.sqrt(low[i].shape[1]) + math.sqrt(low[j].shape[1]) + 2) / math.sqrt(count)
        if correlation > np.clip(by_chance, _LEAST_DEPENDENCE, 0.9):
            raise AnalysisError(
                f"{names[i]} and {names[j]} vary together (correlation {correlation:.2f}), so "
                "their effects cannot be told apart; sample them independently, as `sobol:` does"
            )


def _by_surrogate(points: pd.DataFrame, outputs: Array) -> tuple[Array, float]:
    """The indices with their margins, and the share of held-out variance that the fit predicts."""
    needed = max(_LEAST_POINTS, _POINTS_FOR_AN_INPUT * points.shape[1])
    if len(points) < needed:
        raise AnalysisError(
            f"{len(points)} points that form no full grid are too few; at least {needed} are needed"
        )
    shuffled = np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]
    bases = [_basis(column) for _, column in points.items()]
    _check_independent(bases, list(points))
    terms = chaos.candidates(bases)
    values = chaos.design([b._replace(functions=b.functions[shuffled]) for b in bases], terms)
    outputs, folds = outputs[shuffled], np.arange(len(shuffled)) % _FOLDS
    holds = np.array([[i in dict(term) for term in terms] for i in range(len(bases))])
    shares = np.stack([holds & (holds.sum(axis=0) == 1), holds])

    def indices_of(coefficients: Array) -> Array:
        return np.asarray(shares @ coefficients**2 / (coefficients @ coefficients or 1))

    predicted, without_a_fold = np.empty_like(outputs), []
    for fold in range(_FOLDS):  # the terms too are chosen without the fold
        constant, coefficients = chaos.fit(values[folds != fold], outputs[folds != fold])
        predicted[folds == fold] = constant + values[folds == fold] @ coefficients
        without_a_fold.append(indices_of(coefficients))
    unexplained = float(np.square(predicted - outputs).mean() / outputs.var())
    jackknife = math.sqrt(_FOLDS - 1) * np.std(without_a_fold, axis=0)
    indices = indices_of(chaos.fit(values, outputs)[1])
    # What the fit does not explain could be due to any input.
    margins = stats.t.ppf(0.975, _FOLDS - 1) * jackknife + unexplained
    # The sample's own spread of each input stands in for the true one.
    margins += 2 * np.sqrt(indices * np.maximum(1 - indices, 0)) * _unevenness(bases)
    return np.concatenate([indices, margins]), 1 - unexplained


def _unevenness(bases: Sequence[chaos.Basis]) -> float:
    """The typical chance correlation of two inputs, which shows how random the sample is."""
    firsts = np.column_stack([basis.functions[:, :3] for basis in bases])
    products = firsts.T @ firsts / len(firsts)
    off_diagonal = products[np.abs(products - np.eye(len(products))) > 1e-12]
    return float(np.sqrt(np.square(off_diagonal).mean())) if off_diagonal.size else 0.0


def sensitivity(inputs: pd.DataFrame | ArrayLike, outputs: ArrayLike) -> pd.DataFrame:
    """The share of the outputs' variance that is due to each column of `inputs`.

    `first_order` is that of the input alone, and `total` adds its interactions; each has a 95%
    margin. The inputs must be sampled independently, and rows that repeat are averaged. Unless
    they form a full grid, a surrogate is fitted. `held_out_r2` says how well that predicts points
    which it has not seen, and below 0.8 the indices are NaN.
    """
    table, values = _checked(inputs, outputs)
    varied = [name for name in table if table[name].nunique() > 1]
    if not varied:
        raise AnalysisError("no input varies")
    codes = [pd.factorize(table[name])[0] for name in varied]
    repeats = pd.Series(values).groupby(codes)
    means, shape = repeats.mean().to_numpy(), [each.max() + 1 for each in codes]
    if np.ptp(means) < 1e-9:
        raise AnalysisError("the output's mean is the same at every point")
    r2, note = math.nan, "exact for the values on the grid"
    if len(means) == math.prod(map(int, shape)):
        errors = repeats.sem().fillna(0).to_numpy()
        found = _on_a_grid(means.reshape(shape), errors.reshape(shape))
        note = "for the values on the grid" if errors.any() else note
    else:
        first_rows = pd.Series(table.index).groupby(codes).first()
        found, r2 = _by_surrogate(table.loc[first_rows, varied], means)
        note = ""
        if r2 < LEAST_R2:
            found = np.full_like(found, np.nan)
            note = (
                f"no indices: the surrogate predicts {max(r2, 0):.0%} of the variance of held-out "
                f"runs, and {LEAST_R2:.0%} is needed; add runs, or narrow the ranges"
            )
    indices = pd.DataFrame(found.T, varied, INDICES)
    indices = indices.reindex(table.columns, fill_value=np.nan if r2 < LEAST_R2 else 0.0)
    indices = indices.rename_axis("parameter").reset_index()
    return indices.assign(held_out_r2=r2, runs=len(table), note=note)
