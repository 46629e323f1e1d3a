"""Where the upstream air would overturn, which a hydrostatic model does at the grid's scale."""

from functools import lru_cache

import numpy as np

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.physics.atmosphere import Atmosphere
from primeq_hpc.physics.thermodynamics import (
    GRAVITY,
    HEAT_CAPACITY,
    KAPPA,
    R_DRY,
    condensation,
    exner,
    latent_heat,
    latent_warming,
    saturation_humidity,
    saturation_slope,
)

_NEARLY_SATURATED, _SATURATED = 0.9, 0.99
_MARGIN = 1.001  # a neutral layer is not unstable, however its digits were rounded
_LEAST_EXCESS_K = 1.0  # of θe, for a saturated parcel to count as buoyant
_LIFTING_STEPS = 10
_COLDEST_K = 100.0  # the formula for q_s fails not far below


def _span(faces: Array, layers: Mask) -> str:
    between = "between" if np.all(np.diff(np.flatnonzero(layers)) == 1) else "in places between"
    return f"{between} {faces[1:][layers].max():.0f} and {faces[:-1][layers].min():.0f} hPa"


def _lifted(atmosphere: Atmosphere, p: Array, lift_m: float) -> tuple[Array, Array, Array]:
    """p, T and q once each level has risen, with whatever condenses falling out."""
    temperature, q = atmosphere.temperature(p), atmosphere.humidity(p, inflow=True)
    for _ in range(_LIFTING_STEPS):
        expansion = np.exp(-GRAVITY * lift_m / _LIFTING_STEPS / (R_DRY * temperature))
        p, temperature = p * expansion, np.maximum(temperature * expansion**KAPPA, _COLDEST_K)
        q_s = saturation_humidity(temperature, 1 / p)
        resistance = 1 + latent_warming(temperature, saturation_slope(temperature, q_s))
        condensed = np.maximum(q - q_s, 0) / resistance
        temperature, q = temperature + latent_warming(temperature, condensed), q - condensed
    return p, temperature, q


def _buoyant_once_lifted(atmosphere: Atmosphere, p: Array, lift_m: float) -> Mask:
    """The levels that are then saturated, and whose air is warmer than some above if it rises."""
    p, temperature, q = _lifted(atmosphere, p, lift_m)
    q_s = np.minimum(saturation_humidity(temperature, 1 / p), 0.5)
    heating = latent_heat(temperature) * q_s / (HEAT_CAPACITY * temperature)
    theta_e = temperature / exner(p) * np.exp(heating)  # as if saturated
    excess = theta_e - np.minimum.accumulate(theta_e)
    return np.asarray((q >= _SATURATED * q_s) & (excess > _LEAST_EXCESS_K))


@lru_cache(1024)
def instabilities(
    atmosphere: Atmosphere, top: float, moist: bool, lift_m: float
) -> tuple[str, ...]:
    """Descriptions of the unstable layers: dry, or (if `moist`) once saturated or lifted."""
    faces = np.linspace(top, atmosphere.surface, 101)
    p = np.sqrt(faces[1:] * faces[:-1])
    lapse = np.diff(np.log(atmosphere.temperature(faces))) / np.diff(np.log(faces))
    found = []
    if (dry := lapse > _MARGIN * KAPPA).any():
        found.append(f"statically unstable {_span(faces, dry)}")
    if moist:
        temperature = atmosphere.temperature(p)
        q_s = saturation_humidity(temperature, 1 / p)
        released = latent_warming(temperature, condensation(temperature, q_s, -np.ones_like(p)))
        humid = atmosphere.humidity(p, inflow=True) >= _NEARLY_SATURATED * q_s
        if (wet := humid & (lapse > _MARGIN * (KAPPA - released / temperature))).any():
            found.append(f"humid and conditionally unstable {_span(faces, wet)}")
        elif lift_m and (wet := _buoyant_once_lifted(atmosphere, p, lift_m)).any():
            found.append(
                f"saturated and unstable {_span(faces, wet)} once lifted by {lift_m:.0f} m"
            )
    return tuple(found)
