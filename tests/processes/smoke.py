"""A passive tracer that a fire gives off at the ground, and that the ground takes up again."""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import Scalar, Variable, parameter
from primeq_hpc.physics.fields import Field
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.processes.base import Cells, Process
from primeq_hpc.processes.hooks import Column, Strip
from primeq_hpc.simd.lanes import aligned_zeros, load, store

SMOKE = Field("smoke", "kg kg-1", "mass fraction of smoke", is_positive=True, budget="smoke")


class SmokeParameters(Problem):
    smoke_per_s: float = parameter(0.0, "1/s", "Source of smoke on the lowest level", ge=0, le=1)
    soot_time_s: float = parameter(3000.0, "s", "Time in which it settles from there", gt=0)


class Fire(NamedTuple):
    field: int = 0
    emission: Array = aligned_zeros(0)  # [strip], in 1/s
    settling_rate: float = 0.0
    soot: Array = aligned_zeros(0)  # [strip], in kg/m²

    def source(self, strip: Strip, dt: float) -> None:
        lowest = strip.levels() - 1
        emitted = dt * strip.inside() * load(self.emission, strip.number)
        strip.add(self.field, lowest, emitted)
        strip.tally(self.field, strip.thickness(lowest) * emitted)

    def adjust(self, column: Column, dt: float) -> None:
        lowest = column.levels() - 1
        share = dt * self.settling_rate / (1.0 + dt * self.settling_rate)
        settled = share * column.inside() * column.value(self.field, lowest)
        column.add(self.field, lowest, -settled)
        column.tally(self.field, -column.thickness(lowest) * settled)
        mass = column.column_mass() * column.thickness(lowest) * settled
        store(load(self.soot, column.number) + mass, self.soot, column.number)


class Smoke(Process[SmokeParameters]):
    parameter_group = SmokeParameters
    switch = "smoke_per_s"
    fields = (SMOKE,)
    variables = (
        Variable("soot", ("time", "x"), "kg m-2", "settled smoke", lambda now: now.memory("soot")),
    )
    scalars = (
        Scalar(
            "airborne", "kg/m", "smoke aloft", lambda end: end.grid.mass_of(end.fields["smoke"])
        ),
    )
    kernel: Fire = Fire()

    def __init__(self, parameters: SmokeParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        is_burning = np.abs(cells.x / parameters.length_m - 0.25) < 0.05
        self.memory["soot"] = aligned_zeros(cells.layout.strips)
        self.kernel = Fire(
            field=cells.index(SMOKE),
            emission=cells.layout.pack(parameters.smoke_per_s * is_burning),
            settling_rate=1 / parameters.soot_time_s,
            soot=self.memory["soot"],
        )
