"""The Coriolis force, on the departure from an upstream wind that is taken to be in balance."""

import math
from typing import NamedTuple

from primeq_hpc.declarations import parameter
from primeq_hpc.physics.fields import Field, U
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.processes.base import Cells, Process
from primeq_hpc.processes.hooks import Strip

V = Field(
    "v",
    "m s-1",
    "wind along the ridge, to the left of x, less its upstream value",
    {"comment": "Over rough ground nothing is subtracted, and v is the whole wind."},
    is_wave=True,
    physical_range=(-400.0, 400.0),
)
_LARGEST_TURN = 0.3  # radians in a step
_EARTHS_ROTATION_PER_S = 7.292e-5


def coriolis_at(latitude_deg: float) -> float:
    """f = 2 Ω sin φ, rounded so that it is the same on any machine."""
    return round(2 * _EARTHS_ROTATION_PER_S * math.sin(math.radians(latitude_deg)), 8) + 0.0


class RotationParameters(Problem):
    """The Earth's rotation."""

    latitude_deg: float | None = parameter(
        None, "°", "Latitude, negative in the south, which gives the rotation", ge=-90, le=90
    )
    coriolis_per_s: float = parameter(
        0.0,
        "1/s",
        "The Coriolis parameter f, in place of that of `latitude_deg`; 0 is no rotation",
        ge=-0.01,
        le=0.01,
    )


class Coriolis(NamedTuple):
    """∂u/∂t = f v′ and ∂v/∂t = -f u′, where u′ and v′ are the wind less its upstream value.

    The upstream u has the column's flux, so u′ has no mean. The mean speeds up over the mountain
    only because the lid is rigid, and left in, it would turn the whole column for good.
    """

    f: float = 0.0
    v: int = 0

    def source(self, strip: Strip, dt: float) -> None:
        turn = 0.5 * self.f * dt  # each force comes from the sum of two neighbours
        at_sides, at_centres = turn * strip.wind_inside(), turn * strip.inside()
        for level in range(strip.levels()):
            v_sum = strip.value(self.v, level) + strip.west_value(self.v, level)
            u_sum = strip.value(U, level) + strip.east_value(U, level)
            upstream_v = strip.upstream(self.v, level) + strip.west_upstream(self.v, level)
            upstream_u = strip.upstream(U, level) + strip.east_upstream(U, level)
            strip.add(U, level, at_sides * (v_sum - upstream_v))
            strip.add(self.v, level, at_centres * (upstream_u - u_sum))


class Rotation(Process[RotationParameters]):
    """Carries v at the cells' centres."""

    parameter_group = RotationParameters
    switch = "coriolis_per_s"
    fields = (V,)
    kernel: Coriolis = Coriolis()

    def __init__(self, parameters: RotationParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        self.kernel = Coriolis(parameters.coriolis_per_s, cells.index(V))

    def forced(self, fields: tuple[Field, ...]) -> tuple[int, int]:
        return U, self.kernel.v

    @classmethod
    def longest_step_s(cls, parameters: RotationParameters) -> float:
        return _LARGEST_TURN / abs(parameters.coriolis_per_s)
