"""How strong the gusts of smooth noise will be, for `primeq plan` and to refuse absurd ones."""

import math
from typing import Any

from primeq_hpc.errors import InputError
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.scales import StationaryWave

_STRONGEST_MS = 50.0
_IN_GUSTS = 0.6  # measured on two ridges; the pressure spreads the rest into waves
_BUMP = math.sqrt(math.pi / 2)  # the integral of a bump's square, in its own lengths


def gusts_ms(run: Any) -> float:
    """About the strongest gusts, which are three standard deviations of u; 0 if none is known.

    They follow from the rms impulse on air that the wind carries through the noisy region.
    """
    if not (run.sigma and run.noise == "smooth"):
        return 0.0
    speed = StationaryWave.between(atmosphere_of(run), 0.0, run.noise_top_m).speed
    passage_s = min(
        max(run.noise_east_m - run.noise_west_m, run.noise_radius_m) / speed, run.t_end_s
    )
    slowness = 1 + run.noise_time_s * speed / (_BUMP * run.noise_radius_m)
    return float(_IN_GUSTS * run.sigma * _BUMP * math.sqrt(passage_s / slowness))


def check_gusts(run: Any) -> None:
    """In `case: ridge`, refuse a σ that was meant for the paper's balls."""
    if run.case == "ridge" and (gusts := gusts_ms(run)) > _STRONGEST_MS:
        raise InputError(
            f"sigma {run.sigma:g} would give gusts of about {gusts:,.0f} m/s, and case ridge takes "
            f"up to {_STRONGEST_MS:g}; {run.sigma / gusts:.1g} gives about 1 m/s. For the paper's "
            "kicks, set noise: balls",
            "sigma",
        )
