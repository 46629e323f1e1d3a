"""The paper's rain: rising saturated air loses vapour, which reaches the ground at once."""

from typing import NamedTuple, cast

from primeq_hpc.physics.fields import Q, T
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.thermodynamics import (
    condensation,
    is_rising,
    is_saturated,
    latent_warming,
    least_saturation,
    saturation_humidity,
)
from primeq_hpc.processes.base import Process
from primeq_hpc.processes.clouds import MicrophysicsParameters
from primeq_hpc.processes.hooks import Strip
from primeq_hpc.simd.lanes import any_lane, spread, where


class Condensation(NamedTuple):
    """∂q/∂t = δ F ω / p, where δ is 1 in rising saturated air; and its latent heat."""

    def source(self, strip: Strip, dt: float) -> None:
        step = dt * strip.inside()
        vapour_lost = heat_gained = spread(0.0)
        for level in range(strip.levels()):
            omega, q = strip.omega(level), strip.value(Q, level)
            temperature, inverse_p = strip.value(T, level), strip.inverse_p(level)
            if not any_lane(is_rising(omega) & (q > least_saturation(temperature, inverse_p))):
                continue
            q_s = saturation_humidity(temperature, inverse_p)
            raining = is_rising(omega) & is_saturated(q, q_s)
            if any_lane(raining):
                rain = where(raining, step * condensation(temperature, q_s, omega * inverse_p), 0.0)
                warming = strip.add(T, level, latent_warming(temperature, rain))
                strip.add(Q, level, -rain)
                vapour_lost = vapour_lost + strip.thickness(level) * rain
                heat_gained = heat_gained + strip.thickness(level) * warming
        strip.precipitate(vapour_lost)
        strip.tally(T, heat_gained)


class InstantRain(Process[Problem]):
    """Section 2.1 of the paper."""

    switch = "moisture"
    kernel = Condensation()

    @classmethod
    def is_on(cls, parameters: Problem) -> bool:
        # `microphysics` is not in this process's group, so that `paper` takes it and no other.
        choice = cast(MicrophysicsParameters, parameters).microphysics
        return parameters.moisture and choice == "instant"
