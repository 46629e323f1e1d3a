"""Continuing a sounding above its highest level."""

from functools import lru_cache

import numpy as np

from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.physics.thermodynamics import GRAVITY, R_DRY

# Those of the standard atmosphere.
_LAPSE_RATE_K_PER_M = 0.0065
_TROPOPAUSE_HPA = 226.0
_HIGHEST_HPA = 0.05


@lru_cache(64)
def continued(sounding: InputFile) -> InputFile:
    """The sounding with dry air above it, in which the wind stays what it last was.

    That air cools at the standard rate up to the standard tropopause, and is then isothermal.
    """
    columns = dict(sounding.columns)
    last_p, last_temperature = columns["p"][0], columns["T"][0]
    if last_p > 2 * _HIGHEST_HPA:
        p = np.geomspace(_HIGHEST_HPA, 0.98 * last_p, 80)
        cooled_to = np.maximum(p, min(_TROPOPAUSE_HPA, last_p))
        power = R_DRY * _LAPSE_RATE_K_PER_M / GRAVITY
        above = {"p": p, "T": last_temperature * (cooled_to / last_p) ** power}
        for name in ("p", "T", "q", "u", "v"):
            columns[name] = np.append(above.get(name, np.full(len(p), np.nan)), columns[name])
    for name in ("u", "v"):
        if len(known := columns[name][~np.isnan(columns[name])]):
            columns[name] = np.nan_to_num(columns[name], nan=known[0])
    return InputFile.of(sounding.name, columns)


def highest_complete_level(sounding: InputFile, *, needs_wind: bool) -> float:
    """The pressure above which something has to be continued."""
    p, has_wind = sounding.columns["p"], ~np.isnan(sounding.columns["u"])
    return float(p[has_wind.argmax()] if needs_wind else p[0])
