"""Where the upstream air would overturn, which a hydrostatic model does at the grid's scale."""

from functools import lru_cache

import numpy as np

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.physics.atmosphere import Atmosphere
from primeq_hpc.physics.thermodynamics import (
    KAPPA,
    condensation,
    latent_warming,
    saturation_humidity,
)

_NEARLY_SATURATED = 0.9
_MARGIN = 1.001  # a neutral layer is not unstable, however its digits were rounded


def _span(faces: Array, layers: Mask) -> str:
    between = "between" if np.all(np.diff(np.flatnonzero(layers)) == 1) else "in places between"
    return f"{between} {faces[1:][layers].max():.0f} and {faces[:-1][layers].min():.0f} hPa"


@lru_cache(1024)
def instabilities(atmosphere: Atmosphere, top: float, moist: bool) -> tuple[str, ...]:
    """Descriptions of the layers that are unstable, dry or (if `moist`) once saturated."""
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
    return tuple(found)
