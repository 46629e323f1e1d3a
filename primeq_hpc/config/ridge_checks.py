"""What `case: ridge` refuses, since it cannot make a sound experiment of it."""

import numpy as np

from primeq_hpc.config import ridge, ridge_baseline
from primeq_hpc.config.cautions import wave_of
from primeq_hpc.config.cautions.experiment import OF_THE_GRID
from primeq_hpc.config.cautions.inputs import slips_of_the_air, slips_of_the_hill
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.errors import InputError
from primeq_hpc.physics.atmosphere import atmosphere_of
from primeq_hpc.physics.parameters import HEIGHTS

_HIGHEST_SUMMIT_M = 9000.0


def check_units(run: Parameters) -> None:
    """Refuse terrain or air that only a slip of units explains."""
    if run.case != "ridge":
        return
    with np.errstate(all="ignore"):  # impossible air has its own refusal
        summit = ridge_baseline.ground_of(run, atmosphere_of(run, calm=True)).summit
    if summit > _HIGHEST_SUMMIT_M:
        raise InputError(
            f"case ridge takes summits of up to {_HIGHEST_SUMMIT_M:g} m, which no real mountain "
            "passes; check the unit, or lower the mountain",
            *(*HEIGHTS, "terrain_scale", "terrain_file"),
        )
    slips = slips_of_the_hill(run, narrowest_m=min(500, summit / 2)) if summit else ()
    for name, unit, meant in (*slips, *slips_of_the_air(run, lowest_tropopause_m=1000)):
        said = f"{name} is {getattr(run, name):g} {unit}, which no real ridge or air has"
        raise InputError(f"{said}; if you meant {meant}, convert it", name)
    if (transect := run.terrain_file) and summit > (span := transect.columns["x"][-1]):
        said = f"{transect} rises by {summit:.0f} m within a length of {span:.0f} m"
        raise InputError(f"{said}; check the unit of its distances", "terrain_file")


def check_limits(run: Parameters) -> None:
    """Refuse a set-up that the limit on cells or on levels would leave unresolved."""
    for name, limit in ridge.LIMITS.items() if run.case == "ridge" else ():
        if getattr(run, name) != limit or not (wave := wave_of(run)).has_mountain:
            continue
        needed = ridge.wanted(run, {"length_m": run.length_m, "top_hpa": run.top_hpa})[name]
        for caution in OF_THE_GRID[name](wave) if needed > limit else ():
            raise InputError(
                f"{caution.cause}: {caution.detail}, since case ridge limits {name} to {limit:,}. "
                f"To lift that limit, set {name}: {needed}, which takes about "
                f"{(needed / limit) ** 2:,.0f} times as long",
                name,
            )
