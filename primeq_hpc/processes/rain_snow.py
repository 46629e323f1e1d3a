"""`microphysics: rain-snow`: cloud that turns to rain, or below freezing to snow, which melts.

Down to -23 °C, part of the cloud is supercooled water, which is slow to precipitate by itself.

Cloud holds the heat of liquid water at any temperature, so nothing happens to it at the freezing
level. The heat of fusion is given off as it turns to snow, and taken back as that melts or
sublimates.
"""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import Scalar, Variable, parameter
from primeq_hpc.physics.fields import Q, T
from primeq_hpc.physics.thermodynamics import (
    FREEZING_POINT,
    HEAT_CAPACITY,
    HEAT_OF_FUSION,
    R_DRY,
    latent_warming,
    saturation_in_cloud,
    thawed,
)
from primeq_hpc.processes import clouds
from primeq_hpc.processes.base import Cells, Sampled
from primeq_hpc.processes.clouds import CLOUD, RAIN, Air, Microphysics, MicrophysicsParameters
from primeq_hpc.processes.hooks import Column
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import Lanes, aligned_zeros, any_lane, maximum, minimum, spread, where

SNOW = clouds.condensate("q_snow", "falling snow", "mass_fraction_of_snow_in_air")

_SNOW_SPEED_MS = 1.2  # at sea level
# The share that melts in a second for each kelvin above freezing. In a lapse rate of 5 K/km
# half of the snow is then gone at +1 °C, and nearly all at +3 °C.
_MELTING_PER_K_S = 0.01
_WARMING_PER_FROZEN = HEAT_OF_FUSION / HEAT_CAPACITY
_DROPLETS_CONVERT = 0.1  # times as fast as ice
_ICE_STICKS = 0.1  # the share of the crystals in its path that precipitation collects
# Between its key times, a storm's air may be a few millionths more humid than at either.
_JUST_UNDER = 1 - 1e-5
_LEAST_MM = 0.01  # of precipitation whose phase has a meaning


class RainSnowParameters(MicrophysicsParameters):
    """How fast cloud turns to precipitation."""

    conversion_time_s: float = parameter(
        1000.0,
        "s",
        "For `rain-snow`, the time in which ice turns to snow; droplets take ten times as long",
        ge=1,
        le=1e6,
        needs=("microphysics", "rain-snow"),
    )


@inline
def conversion(temperature: Lanes, rate_of_ice: float, precipitation: Lanes) -> Lanes:
    """The share of the cloud that turns to precipitation in a second, by itself or by accretion."""
    root = thawed(temperature)
    liquid, ice = root * root, 1.0 - root * root
    by_itself = rate_of_ice * (ice + _DROPLETS_CONVERT * liquid)
    return by_itself + (liquid + _ICE_STICKS * ice) * clouds.accretion_rate(precipitation)


@inline
def melting(temperature: Lanes, snow: Lanes, courant: Lanes, dt: float) -> Lanes:
    """The snow that melts in dt, while it also falls. It cannot cool the air below freezing."""
    warmth = maximum(temperature - FREEZING_POINT, 0.0)
    share = dt * _MELTING_PER_K_S * warmth
    melted = maximum(snow, 0.0) * (share / (1.0 + share + courant))
    return minimum(melted, warmth * (1.0 / _WARMING_PER_FROZEN))


@inline
def evaporation(
    air: Air, density: Lanes, remaining: Lanes, rain: Lanes, snow: Lanes, room: Lanes, dt: float
) -> tuple[Lanes, Lanes]:
    """The rain and the snow that turn to vapour in dt: the same share of each."""
    rain, snow = maximum(rain, 0.0), maximum(snow, 0.0)
    gone = clouds.evaporation(
        air, density, clouds.log_content(density, remaining), rain + snow, room, dt
    )
    share = gone / maximum(rain + snow, 1e-100)
    return share * rain, share * snow


@bundle
class SimpleIce(NamedTuple):
    """Down each column: adjust to saturation, convert, melt, evaporate, fall."""

    cloud: int = 0
    rain: int = 0
    snow: int = 0
    conversion_rate: float = 0.0
    condensed: Array = aligned_zeros(0)
    fallen_snow: Array = aligned_zeros(0)

    def adjust(self, column: Column, dt: float) -> None:
        falling_rain = falling_snow = heat = all_condensed = spread(0.0)
        for level in range(column.levels()):
            temperature, inverse_p = column.value(T, level), column.inverse_p(level)
            q_s, slope = saturation_in_cloud(temperature, inverse_p)
            air = Air(temperature, inverse_p, column.value(Q, level), q_s, slope)
            old_cloud = column.value(self.cloud, level)
            old_rain, old_snow = column.value(self.rain, level), column.value(self.snow, level)
            held = abs(old_cloud) + abs(old_rain) + abs(old_snow)
            if clouds.is_clear(air, held + falling_rain + falling_snow):
                continue

            condensed, room = clouds.saturation_adjustment(air, old_cloud)
            condensed = condensed * column.inside()
            cloud = old_cloud + condensed

            predicted_rain = column.predicted(self.rain, level)
            predicted_snow = column.predicted(self.snow, level)
            falling = predicted_rain + predicted_snow
            share = dt * conversion(temperature, self.conversion_rate, falling)
            converted = cloud * (share / (1.0 + share))
            frozen = where(temperature < FREEZING_POINT, converted, 0.0)

            density, per_thickness = clouds.density_of(air), 1.0 / column.thickness(level)
            courant = clouds.fall_courant(column, level, density, dt)
            snow = old_snow + frozen + falling_snow * per_thickness
            melted = melting(temperature, snow, _SNOW_SPEED_MS * courant, dt)
            snow = snow - melted
            rain = old_rain + (converted - frozen) + melted + falling_rain * per_thickness

            remaining_rain = clouds.remaining_after_fall(
                predicted_rain, rain, clouds.FASTEST_RAIN_MS * courant
            )
            remaining = remaining_rain + clouds.remaining_after_fall(
                predicted_snow, snow, _SNOW_SPEED_MS * courant
            )
            evaporated, sublimated = evaporation(air, density, remaining, rain, snow, room, dt)
            snow, falling_snow = clouds.fall(
                column, level, snow - sublimated, _SNOW_SPEED_MS * courant
            )
            rain, falling_rain = rain - evaporated, spread(0.0)
            if any_lane(rain > 0.0):
                speed = clouds.rain_speed(clouds.log_content(density, remaining_rain))
                rain, falling_rain = clouds.fall(column, level, rain, speed * courant)

            column.add(self.cloud, level, (cloud - converted) - old_cloud)
            column.add(self.rain, level, rain - old_rain)
            column.add(self.snow, level, snow - old_snow)
            lost = condensed - evaporated - sublimated
            kelvin = latent_warming(temperature, lost)
            kelvin = kelvin + _WARMING_PER_FROZEN * (frozen - melted - sublimated)
            heat = heat + clouds.release(column, level, lost, kelvin)
            all_condensed = all_condensed + column.thickness(level) * maximum(condensed, 0.0)
        clouds.close_column(
            column, falling_rain + falling_snow, heat, all_condensed, self.condensed
        )
        clouds.accumulate(self.fallen_snow, column, falling_snow)


def falling_rain_and_snow(
    temperature: Array, p: Array, rain: Array, snow: Array
) -> tuple[Array, Array]:
    """The downward fluxes of these amounts, in mm/s."""
    density = 100 * p / (R_DRY * temperature)
    per_speed = np.sqrt(clouds.SEA_LEVEL_DENSITY * density)
    rain_speed = clouds.rain_speed(clouds.log_content(density, rain))
    return per_speed * rain_speed * rain, per_speed * _SNOW_SPEED_MS * snow


def _snow_share(end: Sampled) -> float | None:
    total = end.memory("rain").sum()
    return float(end.memory("snow").sum() / total) if total > 0 else None


def _snow_line(end: Sampled) -> float | None:
    """Coming from upwind, the first height at which half of the precipitation is snow."""
    windward = end.terrain.windward
    total, snow = end.memory("rain")[windward], end.memory("snow")[windward]
    is_wet = total > _LEAST_MM
    share, height = snow[is_wet] / total[is_wet], end.terrain.altitude[windward][is_wet]
    first = int(np.argmax(share >= 0.5)) if len(share) else 0
    if first == 0:  # it is all snow, or there is none
        return None
    return float(np.interp(0.5, share[first - 1 : first + 1], height[first - 1 : first + 1]))


class RainSnow(Microphysics[RainSnowParameters]):
    """A simple ice scheme with no threshold, so that cold and thin cloud precipitates too."""

    parameter_group = RainSnowParameters
    choice = "rain-snow"
    mends = 1  # at first, all cloud below freezing was ice, and droplets converted as fast
    fields = (CLOUD, RAIN, SNOW)
    variables = (
        Variable(
            "snow",
            ("time", "x"),
            "mm",
            "the frozen part of rain, as water",
            lambda now: now.memory("snow"),
            {"standard_name": "lwe_thickness_of_snowfall_amount"},
        ),
    )
    scalars = (
        Scalar("snow_share", "", "snow's share of the precipitation", _snow_share, ("plotted",)),
        Scalar(
            "snow_line_m",
            "m",
            "height on the windward slope at which half of the precipitation is snow",
            _snow_line,
            ("listed", "plotted"),
        ),
    )
    kernel: SimpleIce = SimpleIce()

    def __init__(self, parameters: RainSnowParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        self.memory["snow"] = aligned_zeros(cells.layout.strips)
        self.kernel = SimpleIce(
            cloud=cells.index(CLOUD),
            rain=cells.index(RAIN),
            snow=cells.index(SNOW),
            conversion_rate=1 / parameters.conversion_time_s,
            condensed=self.memory["condensed"],
            fallen_snow=self.memory["snow"],
        )

    @classmethod
    def most_vapour(cls, temperature: Array, p: Array) -> Array:
        # Beyond this it would snow over flat ground, from the inflow on.
        return _JUST_UNDER * saturation_in_cloud(temperature, 1 / p)[0]
