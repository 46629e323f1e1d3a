"""Checks on parameters taken together, made before any run starts."""

import math
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from primeq_hpc.errors import InputError
from primeq_hpc.parameters import Parameters, complete
from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.stability import instabilities
from primeq_hpc.physics.thermodynamics import P0, saturation_humidity
from primeq_hpc.schedule import Schedule, dimension_sizes

MAX_MEMORY_BYTES = 64e9
MAX_OUTPUT_BYTES = 1e12
MAX_STEPS = 1e10
MIN_DEPTH_HPA = 10.0

_NOISE = ("seed", *(name for name in Parameters.model_fields if name.startswith("noise_")))
_PHYSICAL_ONLY = (
    "sigma",
    "moisture",
    "relative_humidity",
    "wind_ms",
    "wind_wave_ms",
    "wavenumber",
    "mountain_height_m",
    "sponge_base_hpa",
)
_ONLY_FOR = {
    "paper": ("average_u_every", "average_t_every"),
    "conservative": ("courant", "levels", "sponge_base_hpa", "sponge_time_s"),
}


def memory_bytes(parameters: Parameters) -> float:
    """About the most memory that a rank needs for a run."""
    arrays = (20 if parameters.scheme == "paper" else 45) + 30 * (parameters.case != "mountain")
    return 220e6 + 8 * arrays * (parameters.nx + 24) * parameters.nlev


def output_bytes(parameters: Parameters) -> float:
    """About the size of a run's file, with its share of results.h5."""
    sizes = dimension_sizes(parameters)
    cells = sizes["lev"] * sizes["x"]
    fields = sizes["time"] * (4 * cells + sizes["x"])
    return 30e3 + 8 * (2 * cells + fields + sizes["series_time"] * (2 * sizes["x"] + 16))


def checked(given: Mapping[str, Any]) -> Parameters:
    """The run that converted values describe. Raises InputError if it is impossible."""
    parameters = complete(given)
    chosen = parameters.chosen()
    _check_case(parameters, chosen)
    _check_scheme(parameters, chosen)
    _check_size(parameters)
    atmosphere = atmosphere_of(parameters)
    _check_air(atmosphere, parameters.top_hpa, parameters.moisture)
    _check_ground(parameters, atmosphere)
    if parameters.scheme == "paper" and parameters.case == "mountain":
        _check_inflow(atmosphere, parameters.top_hpa, parameters.wind_wave_ms)
    if parameters.sigma:
        _check_noise(parameters)
    return parameters


def _check_scheme(parameters: Parameters, chosen: Collection[str]) -> None:
    for scheme, names in _ONLY_FOR.items():
        for name in names if scheme != parameters.scheme else ():
            if name in chosen:
                message = f"scheme {parameters.scheme} cannot honour {name}"
                raise InputError(f"{message}; leave it out, or use scheme {scheme}", name, "scheme")
    if "courant" in chosen and parameters.dt_s:
        raise InputError("courant has no effect once dt_s is set; give one", "courant", "dt_s")
    if "sponge_time_s" in chosen and not parameters.sponge_base_hpa:
        raise InputError("there is no sponge without sponge_base_hpa; set it", "sponge_time_s")


def _check_case(parameters: Parameters, chosen: Collection[str]) -> None:
    if parameters.case == "mountain":
        return
    for name in chosen:
        if name in _PHYSICAL_ONLY:
            message = f"case {parameters.case} has an exact solution that takes no {name}"
            raise InputError(f"{message}; leave it out, or use case mountain", name, "case")


def _check_size(parameters: Parameters) -> None:
    if parameters.dt_s and parameters.t_end_s > MAX_STEPS * parameters.dt_s:
        message = f"the run would take over {MAX_STEPS:g} steps; raise dt_s or lower t_end_s"
        raise InputError(message, "dt_s", "t_end_s")
    if (memory := memory_bytes(parameters)) > MAX_MEMORY_BYTES:
        raise InputError(
            f"a {parameters.nx} × {parameters.nlev} grid needs {memory / 1e9:.0f} GB of memory, "
            f"over the limit of {MAX_MEMORY_BYTES / 1e9:.0f} GB a run; use fewer cells",
            "nx",
            "nlev",
        )
    if (size := output_bytes(parameters)) > MAX_OUTPUT_BYTES:
        raise InputError(
            f"one run would write {size / 1e12:.3g} TB, over the limit of "
            f"{MAX_OUTPUT_BYTES / 1e12:g} TB; raise fields_every_s or series_every_s",
            "fields_every_s",
            "series_every_s",
            "t_end_s",
        )


def _check_ground(parameters: Parameters, atmosphere: Atmosphere) -> None:
    heights = ("mountain_height_m", "mountain_height_hpa")
    metres, hpa = parameters.mountain_height_m, parameters.mountain_height_hpa
    if metres is not None and hpa is not None:
        raise InputError(f"give {' or '.join(heights)}, not both", *heights)
    highest = parameters.top_hpa + MIN_DEPTH_HPA
    if metres is None:
        summit, room, unit = hpa or 0.0, atmosphere.surface - highest, "hPa"
    else:
        summit, room, unit = metres, float(atmosphere.height(np.array(highest))), "m"
    if summit > room:
        raise InputError(
            f"the summit, {summit:.0f} {unit} up, must lie at least {MIN_DEPTH_HPA:g} hPa under "
            f"the lid, so at most {room:.0f} {unit} up; lower the mountain or top_hpa",
            *heights,
            "top_hpa",
        )
    if (base := parameters.sponge_base_hpa) and not parameters.top_hpa < base < atmosphere.surface:
        raise InputError(
            f"sponge_base_hpa must lie between the lid, at {parameters.top_hpa:g} hPa, and the "
            f"ground, at {atmosphere.surface:g} hPa; change it or top_hpa",
            "sponge_base_hpa",
        )


@lru_cache(1024)
def _check_air(atmosphere: Atmosphere, top: float, moisture: bool) -> None:
    names = ("temperature_drop_k", "surface_temperature_k", "top_hpa")
    p = atmosphere.corners(top)
    temperature = atmosphere.temperature(p)
    if not 120 <= (coldest := min(temperature)) <= (warmest := max(temperature)) <= 380:
        raise InputError(
            f"the upstream air would span {coldest:.0f} to {warmest:.0f} K, outside 120 to 380 K; "
            "change temperature_drop_k or surface_temperature_k",
            *names,
        )
    if moisture and max(saturation_humidity(temperature, 1 / p)) > 0.5:
        raise InputError(
            "the upstream air is so warm for its pressure that saturation has no meaning; "
            "cool it, raise top_hpa, or set moisture: false",
            *names,
        )


@lru_cache(1024)
def _check_inflow(atmosphere: Atmosphere, top: float, wave: float) -> None:
    p = atmosphere.corners(top)
    if (least := min(atmosphere.wind(p) + wave * np.cos(np.pi / P0 * p))) < 0:
        raise InputError(
            "scheme paper takes air in at the west side only, and the wind there falls to "
            f"{least:.3g} m/s; raise wind_ms, lower wind_wave_ms, or use scheme conservative",
            "wind_ms",
            "wind_wave_ms",
        )


def _check_noise(parameters: Parameters) -> None:
    diameter = 2 * parameters.noise_radius_m
    if parameters.noise_east_m > parameters.length_m:
        message = f"noise_east_m lies outside the domain; make it at most {parameters.length_m:g}"
        raise InputError(message, "noise_east_m", "length_m")
    width = parameters.noise_east_m - parameters.noise_west_m
    if diameter > min(width, parameters.noise_top_m):
        raise InputError(
            f"a ball {diameter:g} m across does not fit the noisy region, {width:g} m wide and "
            f"{parameters.noise_top_m:g} m high; lower noise_radius_m, or enlarge the region",
            *_NOISE[2:],
            "length_m",
        )


def cautions(parameters: Parameters) -> Iterator[str]:
    """What a user should know about a run that can go ahead."""
    schedule = Schedule.of(parameters)
    asked, kept = parameters.series_every_s, schedule.series_every
    chosen = "series_every_s" in parameters.chosen()
    if chosen and asked < parameters.t_end_s and not math.isclose(asked, kept):
        yield f"series_every_s {asked:g} becomes {kept:g}, a whole number of averaging periods"
    if parameters.case == "mountain":
        # The paper's averaging hides the convection that its own saturated inflow would have.
        moist = parameters.moisture and parameters.scheme != "paper"
        yield from instabilities(atmosphere_of(parameters), parameters.top_hpa, moist)
