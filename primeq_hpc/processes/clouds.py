"""What the schemes of cloud microphysics share; docs/model.md has the equations.

The rates are those of Klemp and Wilhelmson (1978). Amounts are in kg per kg of air.
"""

from typing import Literal, NamedTuple, TypeVar

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import parameter
from primeq_hpc.physics.fields import Field, Q, T
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.thermodynamics import R_DRY, latent_warming
from primeq_hpc.processes.base import Cells, Process
from primeq_hpc.processes.hooks import Column
from primeq_hpc.simd.jit import inline
from primeq_hpc.simd.lanes import (
    Lanes,
    aligned_zeros,
    any_lane,
    exp2,
    load,
    log2,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)


def condensate(name: str, long_name: str, standard_name: str) -> Field:
    """A field of water that weighs on the air."""
    return Field(
        name,
        "kg kg-1",
        long_name,
        {"standard_name": standard_name},
        is_positive=True,
        is_condensate=True,
        budget="water",
        physical_range=(-1e-3, 1.0),
    )


CLOUD = condensate("q_cloud", "cloud", "mass_fraction_of_cloud_condensed_water_in_air")
RAIN = condensate("q_rain", "falling rain", "mass_fraction_of_liquid_precipitation_in_air")

FASTEST_RAIN_MS = 10.0
SEA_LEVEL_DENSITY = 1.225  # kg/m³
# Air given as saturated must not condense, however the last digits of q_s round.
_ROUND_OFF = 1e-12
# Less precipitation than this evaporates at once, or its tail would decay to subnormal numbers.
_TRACE = 1e-14


class MicrophysicsParameters(Problem):
    """The choice of microphysics."""

    microphysics: Literal["instant", "kessler", "rain-snow"] = parameter(
        "instant", "", "How vapour turns to precipitation", needs="moisture"
    )


Own = TypeVar("Own", bound=MicrophysicsParameters)


class Microphysics(Process[Own]):
    """A process that carries cloud. Its `choice` of the parameter `microphysics` turns it on."""

    switch = "microphysics"
    choice: str

    def __init__(self, parameters: Own, cells: Cells) -> None:
        super().__init__(parameters, cells)
        self.memory["condensed"] = aligned_zeros(cells.layout.strips)  # kg/m², since the start

    @classmethod
    def is_on(cls, parameters: Own) -> bool:
        return parameters.microphysics == cls.choice


class Air(NamedTuple):
    """A level of a strip."""

    temperature: Lanes
    inverse_p: Lanes
    vapour: Lanes
    saturation: Lanes  # q_s
    saturation_slope: Lanes  # its derivative with temperature


@inline
def is_clear(air: Air, condensate: Lanes) -> bool:
    """Whether there is nothing to do in any of the columns."""
    excess = air.vapour - (1.0 + _ROUND_OFF) * air.saturation
    return not any_lane(maximum(excess, condensate) > 0.0)


@inline
def saturation_adjustment(air: Air, cloud: Lanes) -> tuple[Lanes, Lanes]:
    """The vapour that condenses, negative if cloud evaporates; and what the air can still take.

    The latent heat moves q_s, which one step of Newton's method allows for.
    """
    feedback = 1.0 + latent_warming(air.temperature, air.saturation_slope)
    excess = (air.vapour - air.saturation) / feedback
    excess = where(excess > _ROUND_OFF * air.saturation, excess, minimum(excess, 0.0))
    condensed = maximum(excess, -cloud)
    return condensed, condensed - excess


@inline
def density_of(air: Air) -> Lanes:
    """In kg/m³."""
    return (100.0 / R_DRY) / (air.temperature * air.inverse_p)


@inline
def accretion_rate(precipitation: Lanes) -> Lanes:
    """The share of the cloud that is swept up in a second: 2.2 × precipitation^(7/8)."""
    root = sqrt(maximum(precipitation, 0.0))
    fourth_root = sqrt(root)
    return 2.2 * root * fourth_root * sqrt(fourth_root)


@inline
def fall_courant(column: Column, level: int, density: Lanes, dt: float) -> Lanes:
    """The Courant number of a fall whose speed at sea level is 1 m/s."""
    return sqrt(SEA_LEVEL_DENSITY * density) * (dt / column.thickness(level)) / column.column_mass()


@inline
def remaining_after_fall(predicted: Lanes, amount: Lanes, courant: Lanes) -> Lanes:
    """Estimate the precipitation that remains in the cell after falling for one step.

    `courant` is the Courant number of the fastest fall. Rates are taken from this estimate. The
    amount itself has had a whole step to gather, so a steady storm would depend on the step.
    """
    least = 0.5 * amount / (1.0 + courant)  # for water that has only just come
    return maximum(minimum(maximum(predicted, least), amount), 0.0)


@inline
def log_content(density: Lanes, precipitation: Lanes) -> Lanes:
    """log₂ of its mass in g/cm³."""
    return log2(maximum(1e-3 * density * precipitation, 1e-100))


@inline
def rain_speed(log_of_content: Lanes) -> Lanes:
    """At sea level, in m/s."""
    return 36.34 * exp2(0.1364 * log_of_content)


@inline
def fall(column: Column, level: int, amount: Lanes, courant: Lanes) -> tuple[Lanes, Lanes]:
    """What stays of an amount, and what leaves for the level below as a mean over the column.

    The step is backward, so it is stable however far the water falls.
    """
    leaves = maximum(amount, 0.0) * (courant / (1.0 + courant))
    return amount - leaves, column.thickness(level) * leaves


@inline
def evaporation(
    air: Air, density: Lanes, log_of_content: Lanes, precipitation: Lanes, room: Lanes, dt: float
) -> Lanes:
    """The precipitation that evaporates in dt, into air with `room` for that much more vapour."""
    is_trace = abs(precipitation) < _TRACE
    if not any_lane(minimum(room, precipitation) > 0.0):
        return where(is_trace, precipitation, 0.0)
    ventilated = (1.6 + 124.9 * exp2(0.2046 * log_of_content)) * exp2(0.525 * log_of_content)
    resistance = 1e-3 * density * (5.4e5 * air.saturation + 2.55e6 * air.inverse_p)
    # A backward step for the deficit q_s - q, which the latent heat also narrows.
    closing = dt * ventilated * (1.0 + latent_warming(air.temperature, air.saturation_slope))
    evaporated = room * closing / (resistance + closing)
    return where(is_trace, precipitation, minimum(evaporated, maximum(precipitation, 0.0)))


@inline
def release(column: Column, level: int, vapour_lost: Lanes, kelvin: Lanes) -> Lanes:
    """Take vapour and give heat. Returns the level's share of the column's gain of θ."""
    column.add(Q, level, -vapour_lost)
    return column.thickness(level) * column.add(T, level, kelvin)


@inline
def accumulate(total: Array, column: Column, column_mean: Lanes) -> None:
    """Add to a sum in kg/m²."""
    store(load(total, column.number) + column_mean * column.column_mass(), total, column.number)


@inline
def close_column(
    column: Column, fallen: Lanes, heat: Lanes, condensed: Lanes, total: Array
) -> None:
    """Count what reached the ground, the heat, and what condensed; all as means over the column."""
    column.precipitate(fallen)
    column.tally(T, heat)
    accumulate(total, column, condensed)
