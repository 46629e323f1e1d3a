"""The runs that several sections time."""

from typing import Any

from benchmarks.storms import STORM
from tests.validation.lee_wave_cases import SHEAR

MOIST_RIDGE: dict[str, Any] = STORM | {"hydrostatic": False, "series_every_s": 3600}
# The default ridge for six hours, with every choice spelled out that a release may make otherwise.
ROUGH_RIDGE: dict[str, Any] = {
    "case": "ridge",
    "hydrostatic": False,
    "roughness_m": 0.1,
    "coriolis_per_s": 1e-4,
    "length_m": 480_000,
    "nx": 192,
    "nlev": 120,
    "top_hpa": 3,
    "sponge_base_hpa": 50,
    "sponge_time_s": 250,
    "t_end_s": 21_600,
    "series_every_s": 210,
    "fields_every_s": 4200,
}
# CM1's grid for this case, with few samples, so that the flow alone sets the steps.
TRAPPED_SHEAR: dict[str, Any] = SHEAR | {"length_m": 240_000, "nx": 480, "nlev": 112}
TRAPPED_SHEAR |= {"hydrostatic": False, "series_every_s": 600}
