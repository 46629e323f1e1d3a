"""The limits of the upstream air, beyond which the model's physics has no meaning."""

from functools import lru_cache

import numpy as np

from primeq_hpc.errors import InputError
from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.thermodynamics import saturation_humidity

_MOST_WIND_MS = 150.0
_OF_TEMPERATURE = (
    "temperature_drop_k",
    "lapse_rate_k_per_km",
    "buoyancy_frequency_per_s",
    "surface_temperature_k",
    "tropopause_m",
    "warming_k",
    "sounding_file",
)


@lru_cache(1024)
def _extremes(atmosphere: Atmosphere, top: float) -> tuple[float, float, float]:
    """The least and the greatest temperature under the lid, and the greatest q_s."""
    p = atmosphere.corners(top)
    temperature = atmosphere.temperature(p)
    saturation = saturation_humidity(np.maximum(temperature, 100.0), 1 / p)
    return min(temperature), max(temperature), max(saturation)


def flaw_of_air(parameters: Problem, lid: float) -> InputError | None:
    """Why the air under a lid at this pressure is refused, if it is."""
    atmosphere = atmosphere_of(parameters, calm=True)
    coldest, warmest, saturation = _extremes(atmosphere, lid)
    names = [name for name in _OF_TEMPERATURE if getattr(parameters, name) not in (None, 0)]
    sounding = parameters.sounding_file
    if not 120 <= coldest <= warmest <= 380:
        change = f"change {' or '.join(names)}"
        mend = f"check the temperatures in {sounding}" if sounding else change
        return InputError(
            f"the upstream air would span {coldest:.0f} to {warmest:.0f} K under the lid at "
            f"{lid:g} hPa, outside 120 to 380 K; raise top_hpa, or {mend}",
            *names,
            "top_hpa",
        )
    # Over a tropopause the air is dry, however warm it is for its pressure.
    if parameters.moisture and (top := atmosphere.moist_top()) > lid:
        saturation = _extremes(atmosphere, top)[2]
    if parameters.moisture and saturation > 0.5:
        mend = "check the sounding" if sounding else "cool it"
        return InputError(
            "the upstream air is so warm for its pressure that saturation has no meaning; "
            f"{mend}, raise top_hpa, or set moisture: false",
            *names,
            "top_hpa",
        )
    aloft = parameters.wind_shear_per_s and float(atmosphere_of(parameters).wind(np.array(lid)))
    if abs(aloft) > _MOST_WIND_MS:
        return InputError(
            f"the shear takes the wind to {aloft:.0f} m/s, beyond the limit of {_MOST_WIND_MS:g}; "
            "lower wind_shear_per_s, or set a lower tropopause_m",
            "wind_shear_per_s",
        )
    return None
