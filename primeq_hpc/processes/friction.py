"""Rough ground: surface drag and a boundary layer. docs/model.md gives the equations.

The ground drags on the lowest level by the logarithmic law. The mixing is that of `mixing`, with a
length that shrinks towards the ground.

Friction alone would slow the air all along x, and the ascent that follows would rain on flat
ground. So the upstream air is first given a boundary layer, and the fluxes which that column has
are then subtracted in every column. They stand for whatever keeps the upstream air as it is.
"""

from collections.abc import Callable

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import parameter
from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.physics.scales import scales_of
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.surface_layer import drag_coefficient, mixing_lengths
from primeq_hpc.physics.thermodynamics import exner
from primeq_hpc.processes.base import Cells, Process
from primeq_hpc.processes.boundary_layer import spun_up, without_cloud
from primeq_hpc.processes.mixing import Eddies, MixingParameters, eddies_for
from primeq_hpc.processes.rotation import RotationParameters, V
from primeq_hpc.simd.lanes import LANES

_LENGTH_WITHOUT_MIXING_M = 100.0  # l∞ of a run that has no `mixing_length_m`


class FrictionParameters(RotationParameters, MixingParameters):
    """The upstream air's past."""

    boundary_layer_age_s: float = parameter(
        10_800.0,
        "s",
        "How long the upstream air has been over rough ground; 0 takes its wind as it is",
        ge=0,
        le=1e6,
        needs="roughness_m",
    )


class Friction(Process[FrictionParameters]):
    """The upstream column is the ghost at the end where the low wind comes in."""

    parameter_group = FrictionParameters
    switch = "roughness_m"
    kernel: Eddies = Eddies()

    def __init__(self, parameters: FrictionParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        self._cells, setting, layout = cells, cells.setting, cells.layout
        # The pressure on each column's ground, from those of its lowest level and the lid.
        ground = cells.grid.top + (cells.p[-1] - cells.grid.top) / cells.grid.lev[-1]
        height = setting.atmosphere.height
        z = height(cells.p) - height(ground)
        lengths = mixing_lengths(z, parameters.mixing_length_m or _LENGTH_WITHOUT_MIXING_M)
        lowest_depth = 2 * z[-1]
        drag = drag_coefficient(z[-1], parameters.roughness_m) * cells.grid.thickness[-1]
        is_from_the_west = scales_of(parameters, setting.atmosphere).wind >= 0
        packed = layout.pack(np.vstack([lengths[:1], lengths]))
        self.kernel = eddies_for(cells.fields, parameters.moisture, packed)._replace(
            upstream=0 if is_from_the_west else layout.strips - 1,
            drag=layout.pack(drag / lowest_depth),
        )

    def shape_upstream_air(
        self, setting: Setting, air: Array, saturation: Callable[[Array, Array], Array]
    ) -> None:
        """The upstream column's boundary layer is laid along the ground, level by level."""
        cells, parameters, p = self._cells, self.parameters, self._cells.p
        if V in cells.fields:
            air[:, cells.index(V)] = setting.atmosphere.wind_along_ridge(p)
        if not parameters.boundary_layer_age_s:
            return
        column = self.kernel.upstream * LANES
        before, upstream_p = air[:, :, column].copy(), p[:, column]
        coriolis, age_s = parameters.coriolis_per_s, parameters.boundary_layer_age_s
        after = spun_up(before, upstream_p, cells.grid.thickness, self.kernel, coriolis, age_s)
        after[:, T], after[:, Q] = without_cloud(after[:, T], after[:, Q], upstream_p, saturation)

        def humidity(values: Array, p: Array) -> Array:
            return values[:, Q] / saturation(values[:, T], p)

        moistening = humidity(after, upstream_p) - humidity(before, upstream_p)
        relative_humidity = np.clip(humidity(air, p) + moistening[:, None], 0, 1)
        change = after - before
        air[:, T] += (change[:, T] / exner(upstream_p))[:, None] * exner(p)
        air[:, Q] = relative_humidity * saturation(air[:, T], p)
        for wind in (U, cells.index(V)) if V in cells.fields else (U,):
            air[:, wind] += change[:, wind, None]
