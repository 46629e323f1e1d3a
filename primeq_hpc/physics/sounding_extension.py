"""Continuing a sounding above its highest level, and below its station."""

from functools import lru_cache

import numpy as np

from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.thermodynamics import GRAVITY, R_DRY, virtual

# Those of the standard atmosphere.
LAPSE_RATE_K_PER_M = 0.0065
_TROPOPAUSE_HPA = 226.0
_HIGHEST_HPA = 0.05
_LEVELS_BELOW = 10


@lru_cache(64)
def _continued_up(sounding: InputFile) -> InputFile:
    """The sounding with dry air above it, in which the wind stays what it last was.

    That air cools at the standard rate up to the standard tropopause, and is then isothermal.
    """
    columns = dict(sounding.columns)
    last_p, last_temperature = columns["p"][0], columns["T"][0]
    if last_p > 2 * _HIGHEST_HPA:
        p = np.geomspace(_HIGHEST_HPA, 0.98 * last_p, 80)
        cooled_to = np.maximum(p, min(_TROPOPAUSE_HPA, last_p))
        power = R_DRY * LAPSE_RATE_K_PER_M / GRAVITY
        above = {"p": p, "T": last_temperature * (cooled_to / last_p) ** power}
        for name in ("p", "T", "q", "u", "v"):
            columns[name] = np.append(above.get(name, np.full(len(p), np.nan)), columns[name])
    for name in ("u", "v"):
        if len(known := columns[name][~np.isnan(columns[name])]):
            columns[name] = np.nan_to_num(columns[name], nan=known[0])
    return InputFile.of(sounding.name, columns)


@lru_cache(64)
def _continued_down(sounding: InputFile, floor_m: float) -> InputFile:
    """Below its station the air warms at the standard rate, and keeps its vapour and its wind."""
    columns = dict(sounding.columns)
    depth = np.linspace(0, columns["elevation"][0] - floor_m, _LEVELS_BELOW + 1)[1:]
    warmer = 1 + LAPSE_RATE_K_PER_M * depth / columns["T"][-1]
    gas_constant = R_DRY * virtual(np.array(1.0), np.nan_to_num(columns["q"][-1]))
    factors = {"p": warmer ** (GRAVITY / (gas_constant * LAPSE_RATE_K_PER_M)), "T": warmer}
    for name in ("p", "T", "q", "u", "v"):
        below = columns[name][-1] * factors.get(name, np.ones(_LEVELS_BELOW))
        columns[name] = np.append(columns[name], below)
    return InputFile.of(sounding.name, columns | {"elevation": np.array([floor_m])})


def reaching_down_to(sounding: InputFile, surface_hpa: float) -> InputFile:
    """Continued to a little under that pressure, if it ends above it."""
    p, temperature = sounding.columns["p"][-1], sounding.columns["T"][-1]
    if p >= surface_hpa:
        return sounding
    depth = 1.1 * R_DRY * temperature / GRAVITY * np.log(surface_hpa / p)
    return _continued_down(sounding, sounding.columns["elevation"][0] - max(depth, 1.0))


def floor_height(parameters: Problem) -> float:
    """That above sea level of the lowest air: a sounding's station, unless it is extended down."""
    if not parameters.sounding_file:
        return 0.0
    station = float(parameters.sounding_file.columns["elevation"][0])
    if parameters.extend_sounding_down and parameters.terrain_file:
        lowest = max(0.0, float(parameters.terrain_file.columns["height"].min()))
        if station - lowest >= 1.0:
            return lowest
    return station


def whole_sounding(parameters: Problem, sounding: InputFile) -> InputFile:
    """The run's sounding, with whatever is added above and below it."""
    if (floor := floor_height(parameters)) < sounding.columns["elevation"][0]:
        sounding = _continued_down(sounding, floor)
    return _continued_up(sounding) if parameters.continues_sounding else sounding


def highest_complete_level(sounding: InputFile, *, needs_wind: bool) -> float:
    """The pressure above which something has to be continued."""
    p, has_wind = sounding.columns["p"], ~np.isnan(sounding.columns["u"])
    return float(p[has_wind.argmax()] if needs_wind else p[0])
