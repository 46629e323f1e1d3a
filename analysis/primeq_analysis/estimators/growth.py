"""Transient growth in a linear inverse model (Penland and Sardeshmukh 1995).

docs/statistics.md explains the fit, its test on held-out data and the lag's check.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, stats

from primeq_analysis.errors import ROUND_OFF, AnalysisError, Array
from primeq_analysis.estimators.channels import checked_channels, principal_components
from primeq_analysis.estimators.timing import sampled

LAG_TOLERANCE = 0.1
_LAGS = (2, 4)  # in samples; the fit itself is at one
_FOLDS = 10
_LEAST_SAMPLES, _SAMPLES_FOR_A_VARIABLE = 64, 10
_LEAST_DECAY_TIMES = 20  # in the record; a random walk's fit seldom has that many
_HORIZON = 30  # decay times
_TRIAL_TIMES = 160
_RESOLVED = 0.05  # of a mode, left after one sample
_WORTH_A_NOTE = 1.05


@dataclass(frozen=True)
class OptimalGrowth:
    """The squared norm of `pattern` grows by the factor `growth` in `time_s`; no other grows more.

    Where held-out data bear out no growth, `growth` is 1, `time_s` is 0, and `pattern` is the
    least damped. The interval is at 95%. `lag_change` says how far fits at longer lags depart from
    this one, and `curves` has each fit's growth against time. `note` is empty for a sound fit.
    """

    growth: float
    time_s: float
    pattern: Array
    growth_interval: tuple[float, float]
    lag_change: float
    curves: pd.DataFrame = field(repr=False)
    note: str


class _Propagator:
    """The matrix G of the least-squares fit x(t + lag) = G x(t), and its powers."""

    def __init__(self, moments: Array) -> None:
        covariance, lagged = moments
        self._values, self._vectors = np.linalg.eig(np.linalg.solve(covariance, lagged).T)
        self._inverse = np.linalg.inv(self._vectors)
        radius = max(float(np.abs(self._values).max()), 1 / np.e)  # of the slowest mode
        self.decay_time = -1 / float(np.log(radius)) if radius < 1 else np.inf  # in lags

    @property
    def unresolved_time(self) -> float:
        """The lags for which modes last that decay or turn too fast for the samples to follow.

        Until then a fractional power of G is arbitrary, and can be far larger than any whole one.
        """
        is_fast = self._values.real <= _RESOLVED
        if not is_fast.any():
            return 0
        amplitude = np.linalg.norm(self._inverse[is_fast], axis=1).sum()
        radius = max(np.abs(self._values[is_fast]).max(), ROUND_OFF)
        return float(np.ceil(np.log(_RESOLVED / amplitude) / np.log(radius)))

    def trials(self, whole_until: float) -> Array:
        """The lags at which to look for growth. They are whole numbers before `whole_until`."""
        times = np.geomspace(1 if whole_until else 0.1, _HORIZON * self.decay_time, _TRIAL_TIMES)
        return np.unique(np.where(times < whole_until, times.round(), times))

    def over(self, lags: float) -> Array:
        return np.asarray(((self._vectors * (self._values + 0j) ** lags) @ self._inverse).real)

    def gain(self, lags: float) -> float:
        """The greatest factor on the norm."""
        return float(np.linalg.norm(self.over(lags), 2))

    def best_time(self, times: Array, whole_until: float) -> float:
        best = int(np.argmax([self.gain(lags) for lags in times]))
        if times[best] < whole_until:
            return float(times[best])
        bounds = max(times[max(best - 1, 0)], whole_until), times[min(best + 1, len(times) - 1)]
        refined = optimize.minimize_scalar(lambda lags: -self.gain(lags), bounds=bounds).x
        return float(max(times[best], refined, key=self.gain))


def _moments(members: Sequence[Array], lag: int) -> Array:
    """Σ x(t) x(t)ᵀ and Σ x(t) x(t + lag)ᵀ, over each tenth of the time."""
    count = members[0].shape[1]
    sums = np.zeros((_FOLDS, 2, count, count))
    for values in members:
        before, after = (np.array_split(part, _FOLDS) for part in (values[:-lag], values[lag:]))
        for fold, early, late in zip(sums, before, after, strict=True):
            fold += early.T @ early, early.T @ late
    return sums


def _gain_interval(moments: Array, whole_until: float, gain: float) -> tuple[float, float]:
    """The best of many patterns gains by chance too, so the lower limit is from held-out data."""
    whole = moments.sum(axis=0)
    fit, held_out, refitted = _Propagator(whole), [], []
    for fold in moments:
        rest = _Propagator(whole - fold)
        time = rest.best_time(fit.trials(whole_until), whole_until)
        ends, gains, starts = np.linalg.svd(rest.over(time))
        with_the_fold = ends[:, 0] @ fit.over(time) @ starts[0]
        held_out.append(_FOLDS * with_the_fold - (_FOLDS - 1) * gains[0])  # its pseudo-value
        refitted.append(gains[0])
    quantile = stats.t.ppf(0.975, _FOLDS - 1)
    low = np.mean(held_out) - quantile * stats.sem(held_out)
    return min(float(low), gain), float(gain + quantile * np.sqrt(_FOLDS - 1) * np.std(refitted))


def _gains_by_lag(members: Sequence[Array], fit: _Propagator, trials: Array) -> pd.DataFrame:
    """Each fit's gain against time in samples, beside that of the fit at one sample."""
    rows = [(1, time, gain, gain) for time, gain in [(0, 1), *((t, fit.gain(t)) for t in trials)]]
    for lag in _LAGS:
        other = _Propagator(_moments(members, lag).sum(axis=0))
        for steps in np.unique(np.round(trials / lag)):  # a part of a lag could be aliased
            rows.append((lag, steps * lag, other.gain(steps), fit.gain(steps * lag)))
    return pd.DataFrame(rows, columns=["lag", "time", "gain", "first_gain"])


def _checked_fit(moments: Array, samples: int, dt: float) -> _Propagator:
    variables = moments.shape[-1]
    if samples < (least := max(_LEAST_SAMPLES, _SAMPLES_FOR_A_VARIABLE * variables)):
        raise AnalysisError(
            f"too short: {samples} samples, and {least} are needed for {variables} variables"
        )
    fit = _Propagator(moments.sum(axis=0))
    if samples < _LEAST_DECAY_TIMES * fit.decay_time:
        decay_s = fit.decay_time * dt
        slowest = f"decays in {decay_s:.3g} s" if decay_s < np.inf else "never decays"
        raise AnalysisError(
            f"too short, or not stationary: the slowest mode {slowest}, and the series' "
            f"{samples * dt:.3g} s must span {_LEAST_DECAY_TIMES} of its decay times"
        )
    return fit


def pooled_growth(
    members: Sequence[Array], dt: float, most_eofs: int, share: float = 1.0
) -> OptimalGrowth:
    """For independent runs of one process, each on (time, variables), in their leading EOFs."""
    eofs, members = principal_components(members, most_eofs, share)
    moments = _moments(members, 1)
    try:
        fit = _checked_fit(moments, sum(map(len, members)), dt)
        trials = fit.trials(whole_until := fit.unresolved_time)
        gain = fit.gain(time := fit.best_time(trials, whole_until))
        low, high = _gain_interval(moments, whole_until, gain)
        is_only_between = low > 1 and _gain_interval(moments, np.inf, gain)[0] <= 1
        gains = _gains_by_lag(members, fit, trials)
    except np.linalg.LinAlgError:
        reason = "not stationary: a variable varies in only a part of the time"
        raise AnalysisError(reason) from None
    lag_change = float((gains.gain - gains.first_gain).abs().max() / max(gain, 1))
    notes = []
    if lag_change > LAG_TOLERANCE:
        notes.append(f"the fit changes by {lag_change:.0%} with the lag, so distrust it")
    if is_only_between:
        low = 1
        notes.append(f"the fit grows by {gain**2:.3g} only between samples; sample more often")
    elif low <= 1 and gain**2 > _WORTH_A_NOTE:
        notes.append(f"held-out data do not bear out the fit's growth of {gain**2:.3g}")
    if low > 1 and time == trials[0]:
        notes.append("the growth may be greater between two samples")
    pattern = eofs @ np.linalg.svd(fit.over(time if low > 1 else 1))[2][0]
    curves = {"lag_s": gains.lag * dt, "time_s": gains.time * dt, "growth": gains.gain**2}
    return OptimalGrowth(
        growth=gain**2 if low > 1 else 1.0,
        time_s=time * dt if low > 1 else 0.0,
        pattern=pattern * np.sign(pattern[np.abs(pattern).argmax()]),
        growth_interval=(max(low, 1.0) ** 2, max(high, 1.0) ** 2),
        lag_change=lag_change,
        curves=pd.DataFrame(curves),
        note="; ".join(notes),
    )


def optimal_growth(series: ArrayLike, dt: Any = None) -> OptimalGrowth:
    """The greatest transient growth in a series on (time, variables), sampled every `dt` s.

    Growth is that of the sum of the variables' squares, so scale them to the norm that you mean.
    """
    series, dt = sampled(series, dt)
    values = checked_channels(series)
    return pooled_growth([values], dt, values.shape[1])
