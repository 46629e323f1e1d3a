"""`microphysics: kessler`: cloud water, and rain that falls, drifts and evaporates."""

from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import Q, T
from primeq_hpc.physics.thermodynamics import (
    latent_warming,
    least_saturation,
    saturation_humidity,
    saturation_slope,
)
from primeq_hpc.processes import clouds
from primeq_hpc.processes.base import Cells
from primeq_hpc.processes.clouds import CLOUD, RAIN, Air, Microphysics, MicrophysicsParameters
from primeq_hpc.processes.hooks import Column
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, aligned_zeros, any_lane, maximum, spread

_AUTOCONVERSION_PER_S = 0.001
_THRESHOLD = 0.001  # kg/kg of cloud


@inline
def conversion(cloud: Lanes, swept: Lanes, dt: float) -> Lanes:
    """The cloud that turns to rain in a backward step; `swept` is Δt × the rate of accretion."""
    share = dt * _AUTOCONVERSION_PER_S
    over_threshold = maximum(cloud - _THRESHOLD * (1.0 + swept), 0.0)
    return (swept * cloud + over_threshold * (share / (1.0 + swept + share))) / (1.0 + swept)


@bundle
class Kessler(NamedTuple):
    """Down each column: adjust to saturation, convert, evaporate, fall."""

    cloud: int = 0
    rain: int = 0
    condensed: Array = aligned_zeros(0)

    def adjust(self, column: Column, dt: float) -> None:
        falling = heat = all_condensed = spread(0.0)
        for level in range(column.levels()):
            temperature, inverse_p = column.value(T, level), column.inverse_p(level)
            old_cloud, old_rain = column.value(self.cloud, level), column.value(self.rain, level)
            vapour, held = column.value(Q, level), abs(old_cloud) + abs(old_rain) + falling
            if not any_lane(maximum(vapour - least_saturation(temperature, inverse_p), held) > 0.0):
                continue
            q_s = saturation_humidity(temperature, inverse_p)
            slope = saturation_slope(temperature, q_s)
            air = Air(temperature, inverse_p, vapour, q_s, slope)
            if clouds.is_clear(air, held):
                continue

            condensed, room = clouds.saturation_adjustment(air, old_cloud)
            condensed = condensed * column.inside()
            cloud = old_cloud + condensed

            swept = dt * clouds.accretion_rate(column.predicted(self.rain, level))
            converted = conversion(cloud, swept, dt)
            rain = old_rain + converted + falling * (1.0 / column.thickness(level))

            density = clouds.density_of(air)
            courant = clouds.fall_courant(column, level, density, dt)
            remaining = clouds.remaining_after_fall(
                column.predicted(self.rain, level), rain, clouds.FASTEST_RAIN_MS * courant
            )
            content = clouds.log_content(density, remaining)
            evaporated = clouds.evaporation(air, density, content, rain, room, dt)
            rain, falling = clouds.fall(
                column, level, rain - evaporated, courant * clouds.rain_speed(content)
            )

            column.add(self.cloud, level, (cloud - converted) - old_cloud)
            column.add(self.rain, level, rain - old_rain)
            lost = condensed - evaporated
            heat = heat + clouds.release(column, level, lost, latent_warming(temperature, lost))
            all_condensed = all_condensed + column.thickness(level) * maximum(condensed, 0.0)
        clouds.close_column(column, falling, heat, all_condensed, self.condensed)


class WarmRain(Microphysics[MicrophysicsParameters]):
    """Kessler's scheme, in the form of Klemp and Wilhelmson (1978)."""

    parameter_group = MicrophysicsParameters
    choice = "kessler"
    fields = (CLOUD, RAIN)
    kernel: Kessler = Kessler()

    def __init__(self, parameters: MicrophysicsParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        self.kernel = Kessler(cells.index(CLOUD), cells.index(RAIN), self.memory["condensed"])
