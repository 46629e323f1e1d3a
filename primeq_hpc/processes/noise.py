"""The random bombardment of section 4.3 of the paper.

At each tick of the scheme's clock, a kick adds σ √Δt ξ to u in each of several balls, with one
normal ξ for all of them. Kick k is made from a fixed stretch of the seed's random stream, so it
is the same on any grid, on any rank and after any restart.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import Multiple, parameter
from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import digest_of
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.processes.base import Cells, Process
from primeq_hpc.processes.hooks import Domain, Step
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import LANES, aligned_zeros, load, spread, where

_SMOOTH = ("noise", "smooth")


class NoiseParameters(Problem):
    """The noise's kind, strength and region."""

    sigma: float = parameter(0.0, "m/s per √s", "Strength of the noise on u", ge=0, le=1000)
    seed: int = parameter(0, "", "Seed of the noise", ge=0, le=2**63 - 1)
    noise_balls: int = parameter(
        9, "", "Balls in each kick of the noise", ge=1, le=10_000, needs=("noise", "balls")
    )
    noise_radius_m: float = parameter(
        1000.0, "m", "Radius of a ball, or the length of smooth noise along x", gt=0
    )
    noise_west_m: float = parameter(
        Multiple(0.6, "length_m"), "m", "West edge of the noisy region", ge=0
    )
    noise_east_m: float = parameter(
        Multiple(1.0, "length_m"), "m", "East edge of the noisy region", gt=0
    )
    noise_top_m: float = parameter(2000.0, "m", "Top of the noisy region, above the ground", gt=0)
    noise: Literal["balls", "smooth"] = parameter("balls", "", "The kind of noise")
    noise_depth_m: float = parameter(
        1500.0, "m", "Length of smooth noise in height", gt=0, needs=_SMOOTH
    )
    noise_time_s: float = parameter(
        600.0, "s", "Correlation time of smooth noise; 0 is white", ge=0, le=1e9, needs=_SMOOTH
    )
    sigma_temperature: float = parameter(
        0.0, "K per √s", "Strength of a second smooth noise, on T", ge=0, le=1000, needs=_SMOOTH
    )

    @property
    def has_sigma(self) -> bool:
        """Whether the noise has any strength."""
        return bool(self.sigma or self.sigma_temperature)


def noise_seed(parameters: NoiseParameters) -> int:
    """The seed of a run's random streams. After a noisy past it depends on that past too.

    So no seed repeats the noise that a parent had, and cousins are independent.
    """
    if parameters.start_from and (past := parameters.start_from.randomness):
        return int(digest_of(f"{past} {parameters.seed}"), 16)
    return parameters.seed


def seed_of_a_branch(seed: int, time: float) -> int:
    """That of noise which is renewed at some time. It repeats that of no other time."""
    return int(digest_of(f"{seed} at {time!r}"), 16) if time else seed


class RandomForcing(Process[NoiseParameters]):
    """Noise of either kind. Its `choice` of the parameter `noise` turns it on, given a strength."""

    parameter_group = NoiseParameters
    choice: str

    @classmethod
    def is_on(cls, parameters: NoiseParameters) -> bool:
        return parameters.noise == cls.choice and parameters.has_sigma

    @classmethod
    def uses_seed(cls, parameters: NoiseParameters) -> bool:
        return True

    @classmethod
    def check(cls, parameters: NoiseParameters) -> None:
        if parameters.noise_east_m > (length := parameters.length_m):
            message = f"noise_east_m lies outside the domain; make it at most {length:g}"
            raise InputError(message, "noise_east_m", "length_m")


class Balls(NamedTuple):
    """Balls in (x, height above the ground), in m, whose centres keep them inside the region."""

    number: int = 0
    radius: float = 0.0
    west: float = 0.0
    east: float = 0.0
    top: float = 0.0

    @classmethod
    def of(cls, parameters: NoiseParameters) -> "Balls":
        """Those of a run."""
        return cls(
            parameters.noise_balls,
            parameters.noise_radius_m,
            parameters.noise_west_m,
            parameters.noise_east_m,
            parameters.noise_top_m,
        )


class Draws:
    """The uniform random numbers behind the kicks, a row a kick."""

    def __init__(self, parameters: NoiseParameters) -> None:
        self._width = 2 + 2 * parameters.noise_balls
        self.branch(noise_seed(parameters), 0.0)

    def branch(self, seed: int, time: float) -> None:
        """Draw from another seed."""
        self._bits, self._position = np.random.PCG64(seed), 0

    def rows(self, first: int, count: int) -> Array:
        """Those of `count` kicks from kick number `first`."""
        self._bits.advance((first - self._position) * self._width % 2**128)
        self._position = first + count
        # NumPy promises a fixed stream for the raw bits, and not for its distributions.
        return (self._bits.random_raw((count, self._width)) >> 11) * 2.0**-53


@inline
def kick_size(sigma: float, interval: float, draws: Array, row: int) -> float:
    """σ √Δt ξ, with ξ by the Box–Muller transform."""
    radius = math.sqrt(-2.0 * math.log(1.0 - draws[row, 0]))
    return sigma * math.sqrt(interval) * radius * math.cos(2.0 * math.pi * draws[row, 1])


@inline
def ball_centre(balls: Balls, draws: Array, row: int, ball: int) -> tuple[float, float]:
    """x and height above the ground."""
    diameter = 2.0 * balls.radius
    x = balls.west + balls.radius + draws[row, 2 + 2 * ball] * (balls.east - balls.west - diameter)
    return x, balls.radius + draws[row, 3 + 2 * ball] * (balls.top - diameter)


class Targets(NamedTuple):
    """The points that hold u."""

    x: Array = aligned_zeros(0)  # [strip]
    height: Array = aligned_zeros(0, 0)  # [strip, level], above the ground; infinite at ghosts
    highest_level: int = 0  # that any ball reaches
    origin: float = 0.0  # x at the west edge of strip 0
    strip_width: float = 0.0


@inline
def strips_between(targets: Targets, west: float, east: float) -> range:
    """The strips that reach into an interval of x."""
    first = int((west - targets.origin) / targets.strip_width)
    last = int((east - targets.origin) / targets.strip_width)
    return range(max(first, 1), min(last + 1, len(targets.x) - 1))


@inline
def hit(
    domain: Domain, targets: Targets, x: float, height: float, radius: float, size: float
) -> None:
    """Add `size` to u in one ball."""
    for number in strips_between(targets, x - radius, x + radius):
        strip, across = domain.strip(number), load(targets.x, number) - x
        room = radius * radius - across * across
        for level in range(targets.highest_level, strip.levels()):
            up = load(targets.height, number, level) - height
            strip.kick(level, where(up * up < room, spread(size), 0.0))


@bundle
class Bombardment(NamedTuple):
    """The kicks that fall in a step."""

    sigma: float = 0.0
    balls: Balls = Balls()
    targets: Targets = Targets()
    first_tick: int = 0  # that of the first row of `draws`
    draws: Array = np.zeros((0, 0))

    def after_step(self, domain: Domain, step: Step) -> None:
        balls = self.balls
        for row in range(step.first_tick - self.first_tick, step.next_tick - self.first_tick):
            size = kick_size(self.sigma, step.tick_s, self.draws, row)
            for ball in range(balls.number):
                x, height = ball_centre(balls, self.draws, row, ball)
                hit(domain, self.targets, x, height, balls.radius, size)


class Noise(RandomForcing):
    """Random kicks to the wind near the ground."""

    choice = "balls"
    switch = "sigma"
    kicks = True
    kernel: Bombardment = Bombardment()

    def __init__(self, parameters: NoiseParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        x = cells.wind_x
        height = cells.setting.height_above_ground(x, cells.wind_p)
        height = np.where((x > 0) & (x < parameters.length_m), height, np.inf)
        targets = Targets(
            x=cells.layout.pack(x),
            height=cells.layout.pack(height),
            highest_level=int(np.argmax((height < parameters.noise_top_m).any(axis=1))),
            origin=cells.origin,
            strip_width=LANES * parameters.length_m / parameters.nx,
        )
        self.kernel = Bombardment(parameters.sigma, Balls.of(parameters), targets)
        self._draws = Draws(parameters)
        self.streams = [self._draws]

    @classmethod
    def check(cls, parameters: NoiseParameters) -> None:
        super().check(parameters)
        diameter = 2 * parameters.noise_radius_m
        width = parameters.noise_east_m - parameters.noise_west_m
        if diameter > min(width, parameters.noise_top_m):
            raise InputError(
                f"a ball {diameter:g} m across does not fit the noisy region, {width:g} m wide and "
                f"{parameters.noise_top_m:g} m high; lower noise_radius_m, or enlarge the region",
                "noise_radius_m",
                "noise_west_m",
                "noise_east_m",
                "noise_top_m",
                "length_m",
            )

    @classmethod
    def longest_step_s(cls, parameters: NoiseParameters) -> float:
        return 10.0  # a step's kicks land together, and waves cross a ball in about this time

    @classmethod
    def stirring_ms(cls, parameters: NoiseParameters) -> float:
        return 5 * parameters.sigma  # fitted to the paper's case

    def prepare(self, ticks: range, tick_s: float) -> None:
        draws = self._draws.rows(ticks.start, len(ticks))
        self.kernel = self.kernel._replace(first_tick=ticks.start, draws=draws)
