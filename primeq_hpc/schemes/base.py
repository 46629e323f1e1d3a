"""What the rest of the program sees of a scheme."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from primeq_hpc.compiler.lanes import Array, aligned_zeros
from primeq_hpc.parameters import Parameters
from primeq_hpc.physics.noise import Draws
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.schemes.strips import Layout, U

# The most steps in one call of `advance`, after which the run is checked and can be stopped.
SLICE_STEPS = 36


def imbalance(before: float, after: float, came_in: float, went_out: float) -> float:
    """What a budget fails to account for, relative to the largest of its terms at the start."""
    size = max(before, abs(came_in), abs(went_out))
    return float(abs(after - before - came_in + went_out) / size) if size else 0.0


@dataclass(frozen=True)
class Grid:
    """The cells of the user's domain, at whose centres results are given."""

    x: Array  # m
    lev: Array  # (p - p_top) / (p_ground - p_top), from the top down
    thickness: Array  # of each level, in the same measure
    ground: Array  # hPa, under each centre
    top: float  # hPa
    cell_area: Array  # m hPa, on (lev, x)

    @property
    def p(self) -> Array:
        """Pressure in hPa on (lev, x)."""
        return self.top + self.lev[:, None] * (self.ground - self.top)


class Scheme(ABC):
    """A discretisation, holding the state of one run."""

    # Raise it with any change that alters results by more than round-off.
    revision: ClassVar[int]
    # A Courant number at which the scheme is unstable beyond doubt.
    courant_limit: ClassVar[float]
    stages: ClassVar[int]  # right-hand sides in a step
    resolves_waves: ClassVar[bool] = False  # so that their momentum flux has a meaning

    grid: Grid
    state: Array  # the prognostic fields, [strip, level, field]

    def __init__(self, setting: Setting, margin: int = 0) -> None:
        """`margin` is the number of cells that the scheme adds outside each end of the domain."""
        parameters = setting.parameters
        self.parameters = parameters
        self.layout = Layout(parameters.nx + 2 * margin)
        self.columns = slice(self.layout.first + margin, self.layout.first + margin + parameters.nx)
        self.dx = parameters.length_m / parameters.nx
        self.draws = Draws(parameters)
        self.time = 0.0
        self.steps = 0
        # Sums over time: rain in mm for each column, and water in kg/m that came in by the
        # west side and went out by the east.
        self.rain = aligned_zeros(self.layout.strips)
        self.water_passed = np.zeros(2)
        # T, q, u and ω at the cell centres as of the last `diagnose`, [strip, level, field].
        self.centres = aligned_zeros(self.layout.strips, parameters.nlev, 4)

    @classmethod
    @abstractmethod
    def work(cls, parameters: Parameters) -> float:
        """About how many stages of one cell a run will compute."""

    @property
    def work_done(self) -> float:
        """The stages of one cell that have been computed."""
        return float(self.stages * self.parameters.nx * self.parameters.nlev * self.steps)

    @abstractmethod
    def advance(self, until: float) -> None:
        """Take up to SLICE_STEPS steps towards time `until`."""

    @abstractmethod
    def diagnose(self) -> float:
        """Bring `centres` up to date, and return the largest Courant number."""

    def held_wind(self) -> tuple[Array, Array, Array]:
        """x, p and u at the points where the scheme holds u."""
        return self.grid.x, self.grid.p, self.in_domain(self.centres[:, :, U])

    def braking(self) -> Array:
        """The sponge's slowing of each column, in m/s²."""
        return np.zeros_like(self.grid.x)

    def budgets(self) -> dict[str, float]:
        """The residuals of what the scheme conserves besides water."""
        return {}

    def in_domain(self, packed: Array) -> Array:
        """[strip, ..., lane] as [..., x], for the user's domain."""
        return self.layout.unpack(packed)[..., self.columns]

    def mass_of(self, mixing_ratio: Array) -> float:
        """The kg per m of width of something whose share of the air on (lev, x) is given."""
        return float((mixing_ratio * self.grid.cell_area).sum()) * MASS_PER_HPA

    def _arrays(self) -> dict[str, Array]:
        return {"state": self.state, "rain": self.rain}

    def _totals(self) -> dict[str, Array]:
        return {"water_passed": self.water_passed}

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs to go on bit for bit, free of the layout in memory."""
        cells = slice(self.layout.first, self.columns.stop + self.columns.start - self.layout.first)
        fields = {name: self.layout.unpack(a)[..., cells] for name, a in self._arrays().items()}
        clock = np.array([self.time, self.steps])
        return fields | {"clock": clock} | {name: a.copy() for name, a in self._totals().items()}

    def restore(self, snapshot: dict[str, Array]) -> None:
        """Take up the state of a `snapshot`."""
        for name, packed in self._arrays().items():
            columns = np.array(self.layout.unpack(packed))
            saved = snapshot[name]
            columns[..., self.layout.first : self.layout.first + saved.shape[-1]] = saved
            packed[...] = self.layout.pack(columns)
        self.time, self.steps = float(snapshot["clock"][0]), int(snapshot["clock"][1])
        for name, total in self._totals().items():
            total[:] = snapshot[name]
