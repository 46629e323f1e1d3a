"""Noise that is smooth in space and correlated in time, on u and on T.

    F(x, z, t) = σ Σ a_jk(t) exp(-((x - x_j) / ℓ)² - ((z - z_k) / d)²)

z is the height above the ground. A step takes the exact mean of each a over its length, as a
source in every stage. So a seed is the same forcing on any grid and with any step.
"""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.errors import InputError
from primeq_hpc.physics.fields import Field, T, U
from primeq_hpc.physics.ornstein_uhlenbeck import TICK_S, Amplitudes
from primeq_hpc.processes.base import Cells
from primeq_hpc.processes.hooks import Strip
from primeq_hpc.processes.noise import NoiseParameters, RandomForcing, noise_seed
from primeq_hpc.processes.tendency import add_tendency
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import loop
from primeq_hpc.simd.lanes import aligned_zeros, load, spread, store

MOST_BUMPS, MOST_ROWS = 10_000, 100
_REACH = 4.0  # lengths from its centre, beyond which a bump is under 2e-7 and counts as 0
_MOST_AMPLITUDES_IN_A_STEP = 1e6  # over all its ticks; those of a slice of steps are in memory


def _counts(parameters: NoiseParameters) -> tuple[int, int]:
    """The numbers of bumps along x and upward."""
    across = (parameters.noise_east_m - parameters.noise_west_m) / parameters.noise_radius_m
    rows = parameters.noise_top_m / parameters.noise_depth_m
    return max(1, int(min(across + 0.5, 1e9))), max(1, int(min(rows + 0.5, 1e9)))


def centres_of(parameters: NoiseParameters) -> tuple[Array, Array]:
    """x_j and z_k: ℓ apart about the middle of the noisy region, and d apart from d / 2 up."""
    across, rows = _counts(parameters)
    middle = (parameters.noise_west_m + parameters.noise_east_m) / 2
    x = middle + (np.arange(across) - (across - 1) / 2) * parameters.noise_radius_m
    return x, (np.arange(rows) + 0.5) * parameters.noise_depth_m


def _bumps(points: Array, centres: Array, length: float) -> Array:
    """On (..., centre, column), for points on (..., column)."""
    distance = (points[..., None, :] - centres[:, None]) / length
    return np.where(abs(distance) < _REACH, np.exp(-(distance**2)), 0.0)


@bundle
class SmoothForcing(NamedTuple):
    """The forcing of the step in hand. `part` counts the fields that are forced."""

    fields: Indices = np.zeros(0, np.int64)  # [part]
    reach: Indices = np.zeros((0, 2), np.int64)  # [strip]: the range of j that touches it
    across: Array = aligned_zeros(0, 0, 0, in_order=True)  # [strip, part, j in reach], with σ
    upward: Array = aligned_zeros(0, 0, 0, 0)  # [strip, part, level, k], for the lowest levels
    first_tick: int = 0
    integrals: Array = np.zeros((0, 0, 0, 0))  # [tick, part, j, k]: ∫ a dt from t = 0
    means: Array = np.zeros((0, 0, 0))  # [part, j, k]: a in this step
    rates: Array = aligned_zeros(0, 0, 0, in_order=True)  # [strip, part, level]: F in this step

    def before_step(self, start: float, end: float) -> None:
        find_rates(self, start, end)

    def before_sample(self, start: float, end: float) -> None:
        find_rates(self, start, end)

    def source(self, strip: Strip, dt: float) -> None:
        if self.reach[strip.number, 0] < self.reach[strip.number, 1]:
            for part, field in enumerate(self.fields):
                add_tendency(strip, field, self.rates, part, dt)


@loop
def find_means(forcing: SmoothForcing, start: float, end: float) -> None:
    """Each a is constant within a tick, so its integral is linear there."""
    first, last = int(start / TICK_S), int(end / TICK_S)
    first_share, last_share = start / TICK_S - first, end / TICK_S - last
    first, last = first - forcing.first_tick, last - forcing.first_tick
    parts, across, rows = forcing.means.shape
    for part in range(parts):
        for j in range(across):
            for k in range(rows):
                of = forcing.integrals[:, part, j, k]
                before = of[first] + first_share * (of[first + 1] - of[first])
                after = of[last] + last_share * (of[last + 1] - of[last])
                forcing.means[part, j, k] = (after - before) / (end - start)


@loop
def find_rates(forcing: SmoothForcing, start: float, end: float) -> None:
    """The mean F between two times: sum the bumps along x, and then upward."""
    find_means(forcing, start, end)
    strips, parts, levels, rows = forcing.upward.shape[:4]
    for strip in range(strips):
        first, stop = forcing.reach[strip, 0], forcing.reach[strip, 1]
        for part in range(parts if stop > first else 0):
            for k in range(rows):
                row = spread(0.0)
                for j in range(first, stop):
                    bump = load(forcing.across, strip, part, j - first)
                    row = row + forcing.means[part, j, k] * bump
                for level in range(levels):
                    rate = row * load(forcing.upward, strip, part, level, k)
                    if k:
                        rate = rate + load(forcing.rates, strip, part, level)
                    store(rate, forcing.rates, strip, part, level)


def _shapes(parameters: NoiseParameters, cells: Cells, field: int) -> tuple[Array, Array]:
    """A field's bumps along x on (j, column), with σ, and upward on (level, k, column)."""
    x, p = (cells.wind_x, cells.wind_p) if field == U else (cells.x, cells.p)
    sigma = parameters.sigma if field == U else parameters.sigma_temperature
    height = cells.setting.height_above_ground(np.clip(x, 0, parameters.length_m), p)
    x_centres, z_centres = centres_of(parameters)
    across = sigma * _bumps(x, x_centres, parameters.noise_radius_m)
    return across, _bumps(height, z_centres, parameters.noise_depth_m)


def _banded(across: Array) -> tuple[Indices, Array]:
    """`reach` and `across` of the kernel, from bumps on (strip, part, j, lane)."""
    touches = np.asarray(across.any(axis=(1, 3)))
    first = touches.argmax(axis=1)
    stop = np.where(touches.any(axis=1), touches.shape[1] - touches[:, ::-1].argmax(axis=1), first)
    banded = aligned_zeros(*across.shape[:2], (stop - first).max(), in_order=True)
    for strip, band in enumerate(banded):
        band[:, : stop[strip] - first[strip]] = across[strip, :, first[strip] : stop[strip]]
    return np.column_stack([first, stop]), banded


class SmoothNoise(RandomForcing):
    """`noise: smooth`."""

    choice = "smooth"
    switch = "sigma_temperature"
    kernel: SmoothForcing = SmoothForcing()

    def __init__(self, parameters: NoiseParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        strengths = {U: parameters.sigma, T: parameters.sigma_temperature}
        fields = [field for field, sigma in strengths.items() if sigma]
        shapes = [_shapes(parameters, cells, field) for field in fields]
        across, upward = (np.array(each) for each in zip(*shapes, strict=True))
        highest = int(np.argmax(upward.any(axis=(0, 2, 3))))
        reach, banded = _banded(cells.layout.pack(across))
        counts = _counts(parameters)
        self.kernel = SmoothForcing(
            fields=np.array(fields, np.int64),
            reach=reach,
            across=banded,
            upward=cells.layout.pack(upward[:, highest:]),
            means=np.zeros((len(fields), *counts)),
            rates=aligned_zeros(
                cells.layout.strips, len(fields), parameters.nlev - highest, in_order=True
            ),
        )
        self._amplitudes = Amplitudes(
            noise_seed(parameters), fields, counts, parameters.noise_time_s
        )
        self.streams = [self._amplitudes]

    @classmethod
    def check(cls, parameters: NoiseParameters) -> None:
        super().check(parameters)
        if parameters.noise_west_m >= parameters.noise_east_m:
            message = "the noisy region is empty; make noise_west_m less than noise_east_m"
            raise InputError(message, "noise_west_m", "noise_east_m")
        across, rows = _counts(parameters)
        if across * rows > MOST_BUMPS or rows > MOST_ROWS:
            raise InputError(
                f"the noisy region holds {across:,} × {rows:,} bumps, and the limit is "
                f"{MOST_BUMPS:,} in up to {MOST_ROWS} rows; raise noise_radius_m or "
                "noise_depth_m, which are in metres, or make the region smaller",
                *("noise_radius_m", "noise_depth_m", "noise_top_m", "noise_west_m", "noise"),
            )

    @classmethod
    def longest_step_s(cls, parameters: NoiseParameters) -> float:
        across, rows = _counts(parameters)
        return TICK_S * _MOST_AMPLITUDES_IN_A_STEP / (across * rows)

    def forced(self, fields: tuple[Field, ...]) -> tuple[int, int]:
        return T, U

    def prepare(self, ticks: range, tick_s: float) -> None:
        first, integrals = self._amplitudes.integrals(ticks.start * tick_s, ticks.stop * tick_s)
        if integrals is not self.kernel.integrals:
            self.kernel = self.kernel._replace(first_tick=first, integrals=integrals)
