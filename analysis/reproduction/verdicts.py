"""The verdict on each of the paper's claims about noise, under each reading in readings.py.

Each claim gives a table with a row for each reading. docs/reproduction.md explains the verdicts.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import readings
from readings import DT_S, FIELDS, GROUNDS_HPA, HEIGHTS_M, NORMS, SIGMAS, WINDOWS_S, Experiment
from scipy import stats

from primeq_analysis.errors import Array
from primeq_analysis.estimators.gaussianity import pooled_normality
from primeq_analysis.estimators.growth import LAG_TOLERANCE, pooled_growth
from primeq_analysis.estimators.oscillations import pooled_oscillations
from primeq_analysis.estimators.peaks import peaks_of
from primeq_analysis.estimators.spectra import mean_spectra
from primeq_analysis.estimators.stationarity import shared_trend
from primeq_analysis.estimators.waves import eof_count
from primeq_analysis.tables.modes import EOF_SHARE, EOFS
from primeq_hpc.physics.thermodynamics import KAPPA, R_DRY

LEE = slice(58, None)  # the cells from 43.5 km, which the paper's figures show
SETTLED = "after spin-up"
# A kelvin holds as much energy as this wind: the root of R / (κT - p dT/dp), at 850 hPa.
WIND_FOR_A_KELVIN = np.sqrt(R_DRY / (KAPPA * 292.5 - 850 * 0.05))

Rows = Iterator[dict[str, Any]]


class Noise(NamedTuple):
    """A strength of the noise. In a control, the response to a tiny σ is scaled up to it."""

    sigma: float
    control: str = ""  # "moist" or "dry"
    is_upwind: bool = False

    def __str__(self) -> str:
        if self.control:
            return f"{self.control} control" + (", noise everywhere" if self.is_upwind else "")
        return f"σ = {self.sigma:g}"


NOISES = [*map(Noise, SIGMAS), Noise(5.0, "dry")]


@cache
def _stored(results: Path, experiment: Experiment) -> Array:
    return np.load(experiment.path(results), mmap_mode="r")


@lru_cache(8)
def level_of(results: Path, ground: str, noise: Noise, field: str, height: int) -> Array:
    """On (seed, time, x)."""
    where = FIELDS.index(field), HEIGHTS_M.index(height)
    sigma, is_dry = readings.CONTROL_SIGMA if noise.control else noise.sigma, noise.control == "dry"
    runs = [Experiment(ground, sigma, seed, is_dry, noise.is_upwind) for seed in readings.SEEDS]
    values = np.array([_stored(results, run)[where] for run in runs])
    if not noise.control:
        return values
    calm = _stored(results, Experiment(ground, 0.0, is_dry=is_dry))[where]
    return calm + (values - calm) * noise.sigma / sigma


def within(values: Array, window: str) -> Array:
    return values[:, int(np.ceil(WINDOWS_S[window] / DT_S)) :]


def norm_series(values: Array, window: str, norm: str) -> Array:
    """On (seed, time)."""
    values = within(values, window)
    if norm == "anomaly":
        values = values - values.mean(axis=1, keepdims=True)
    return np.sqrt(np.mean(values**2, axis=-1))


def _norms_and_controls(results: Path, ground: str, field: str) -> Iterator[tuple[Any, ...]]:
    for height, sigma, window, norm in product(HEIGHTS_M, SIGMAS, WINDOWS_S, NORMS):
        reading = {"ground": ground, "field": field, "height_m": height, "window": window}
        noises = Noise(sigma), Noise(sigma, "dry")
        levels = [level_of(results, ground, noise, field, height) for noise in noises]
        series = [norm_series(values, window, norm) for values in levels]
        yield reading | {"norm": norm, "noise": str(noises[0])}, *series


NORM_READINGS = len(HEIGHTS_M) * len(SIGMAS) * len(WINDOWS_S) * len(NORMS)


def _shape(series: Array) -> Array:
    return np.array([stats.skew(series, axis=None), stats.kurtosis(series, axis=None)])


def _departs_from(series: Array, control: Array, level: float) -> bool:
    """Whether the skewness or the kurtosis does, by a jackknife over the paired seeds."""
    seeds = len(series)
    difference = np.abs(_shape(series) - _shape(control))
    less_one = [
        _shape(np.delete(series, seed, 0)) - _shape(np.delete(control, seed, 0))
        for seed in range(seeds)
    ]
    margin = stats.t.isf(level / 4, seeds - 1) * np.sqrt(seeds - 1) * np.std(less_one, axis=0)
    least = [readings.LEAST_SKEWNESS, readings.LEAST_KURTOSIS]
    return bool((difference > np.maximum(margin, least)).any())


def non_gaussianity(results: Path) -> Rows:
    level = readings.LEVEL / (NORM_READINGS * len(GROUNDS_HPA))
    for ground in GROUNDS_HPA:
        for reading, series, control in _norms_and_controls(results, ground, "T"):
            test = pooled_normality((series - series.mean()) / series.std())
            if test.p_value >= level:
                verdict = "no"
            elif shared_trend(series):
                verdict = "drift"
            else:
                verdict = "nonlinear" if _departs_from(series, control, level) else "linear"
            yield reading | {
                "skewness": test.skewness,
                "excess_kurtosis": test.excess_kurtosis,
                "p_value": test.p_value,
                "control_skewness": _shape(control)[0],
                "verdict": verdict,
                "cell": f"{verdict} {test.skewness:+.2f}",
            }


def _peak_hz(series: Array, field: str, level: float) -> float:
    """The strongest significant one in the paper's band; NaN if there is none."""
    peaks = peaks_of(mean_spectra(series, DT_S)[0], level)
    in_band = (
        p["frequency_hz"] for p in peaks if p["frequency_hz"] < readings.PEAK_BANDS_HZ[field]
    )
    return float(next(in_band, np.nan))


def spectral_peaks(results: Path) -> Rows:
    level = readings.LEVEL / NORM_READINGS
    for field in FIELDS:
        for reading, series, control in _norms_and_controls(results, "mountain", field):
            peak, of_control = (_peak_hz(each, field, level) for each in (series, control))
            verdict = "drift" if shared_trend(series) else "no" if np.isnan(peak) else "yes"
            cell = f"yes, {1 / peak:.0f} s" if verdict == "yes" else verdict
            found = {"frequency_hz": peak, "control_frequency_hz": of_control}
            yield reading | found | {"verdict": verdict, "cell": cell}


def regularity(results: Path) -> Rows:
    """The mountain's number of EOFs less that of flat ground."""
    cases = list(product(FIELDS, HEIGHTS_M, NOISES, WINDOWS_S))
    for field, height, noise, window in cases:
        counts = {}
        for ground in GROUNDS_HPA:
            runs = within(level_of(results, ground, noise, field, height), window)[..., LEE]
            counts[ground] = np.array([eof_count(run - run.mean(axis=0)) for run in runs])
        more = np.mean(counts["mountain"] - counts["flat"])
        p_value = stats.ttest_rel(counts["mountain"], counts["flat"]).pvalue
        is_clear = p_value < readings.LEVEL / len(cases)
        verdict = ("yes" if more > 0 else "opposite") if is_clear else "no"
        yield (
            {"field": field, "height_m": height, "window": window, "noise": str(noise)}
            | {ground: each.mean() for ground, each in counts.items()}
            | {"p_value": p_value, "verdict": verdict, "cell": f"{verdict} {more:+.3f}"}
        )


def _state(results: Path, ground: str, noise: Noise, field: str, height: int | str) -> Array:
    if field != "energy":
        return within(level_of(results, ground, noise, field, height), SETTLED)
    weights = {"T": WIND_FOR_A_KELVIN, "u": 1.0}
    parts = product(weights, HEIGHTS_M)
    return np.dstack([weights[f] * _state(results, ground, noise, f, h) for f, h in parts])


def growth(results: Path) -> Rows:
    """The claim holds where the mountain's interval lies wholly above that of flat ground."""
    states = [*product(FIELDS, HEIGHTS_M), ("energy", "all four")]
    noises = [*NOISES, Noise(5.0, "dry", is_upwind=True)]
    for (field, height), noise in product(states, noises):
        eofs = readings.ENERGY_EOFS if field == "energy" else EOFS
        mountain, flat = (
            pooled_growth(
                list(_state(results, ground, noise, field, height)), DT_S, eofs, EOF_SHARE
            )
            for ground in GROUNDS_HPA
        )
        verdict = "no"
        if mountain.growth_interval[0] > flat.growth_interval[1]:
            verdict = "yes"
        elif flat.growth_interval[0] > mountain.growth_interval[1]:
            verdict = "opposite"
        lag_change = max(mountain.lag_change, flat.lag_change)
        doubt = "?" if lag_change > LAG_TOLERANCE else ""
        yield (
            {"field": field, "height_m": height, "noise": str(noise)}
            | {"mountain": mountain.growth, "flat": flat.growth, "time_s": mountain.time_s}
            | {"lag_change": lag_change, "verdict": verdict + doubt}
            | {"cell": f"{verdict}{doubt} {mountain.growth:.2f} / {flat.growth:.2f}"}
        )


def recurrence(results: Path) -> Rows:
    """Over the mountain, after the spin-up."""
    cases = list(product(FIELDS, HEIGHTS_M, NOISES, readings.MSSA_WINDOWS_S))
    for field, height, noise, window_s in cases:
        runs = _state(results, "mountain", noise, field, height)[..., LEE]
        found = pooled_oscillations(list(runs), DT_S, window_s, readings.LEVEL / len(cases))
        verdict = cell = "broad" if found.excess.max() > found.threshold else "no"
        first = found.pairs.iloc[0].to_dict() if len(found.pairs) else {}
        if first:
            verdict, cell = "yes", f"yes, {first['period']:.0f} s, {first['variance_share']:.0%}"
        reading = {"field": field, "height_m": height, "window_s": window_s, "noise": str(noise)}
        yield reading | first | {"pairs": len(found.pairs), "verdict": verdict, "cell": cell}


def controls(results: Path) -> Rows:
    """The skewness of the norm of T after the spin-up, and that of T itself in the lee.

    A linear response to the kicks has neither, since a kick and its opposite are equally likely.
    """
    noises = [*NOISES[:-1], Noise(5.0, "moist"), NOISES[-1]]
    for ground, height, noise in product(GROUNDS_HPA, HEIGHTS_M, noises):
        values = level_of(results, ground, noise, "T", height)
        of_norm = stats.skew(norm_series(values, SETTLED, "field"), axis=None)
        lee = within(values, SETTLED)[..., LEE]
        at_a_point = stats.skew(lee - lee.mean(axis=(0, 1)), axis=None)
        yield (
            {"ground": ground, "height_m": height, "noise": str(noise)}
            | {"skewness_of_norm": of_norm, "skewness_at_a_point": at_a_point}
            | {"cell": f"{of_norm:+.2f} / {at_a_point:+.2f}"}
        )
