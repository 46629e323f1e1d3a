"""Checks on parameters taken together, made before any run starts."""

import math
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from primeq_hpc.errors import InputError
from primeq_hpc.inputfile import InputFile
from primeq_hpc.parameters import FILES, Parameters, complete
from primeq_hpc.physics.atmosphere import Atmosphere, SoundingAtmosphere, atmosphere_of
from primeq_hpc.physics.stability import instabilities
from primeq_hpc.physics.thermodynamics import P0, saturation_humidity
from primeq_hpc.physics.transect import fitted_transect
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
    *FILES,
)
_CANCELLED_BY = {
    "courant": "dt_s",
    "bearing_deg": "wind_ms",
    "surface_temperature_k": "sounding_file",
    "temperature_drop_k": "sounding_file",
    **{name: "terrain_file" for name in Parameters.model_fields if name.startswith("mountain_")},
}
_NEEDS = {
    "sponge_time_s": "sponge_base_hpa",
    "bearing_deg": "sounding_file",
    "terrain_scale": "terrain_file",
}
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
    return 30e3 + 8 * (4 * cells + fields + sizes["series_time"] * (2 * sizes["x"] + 16))


def checked(given: Mapping[str, Any]) -> Parameters:
    """The run that converted values describe. Raises InputError if it is impossible."""
    parameters = complete(given)
    chosen = parameters.chosen()
    _check_case(parameters, chosen)
    _check_scheme(parameters, chosen)
    _check_combinations(parameters, chosen)
    _check_size(parameters)
    if parameters.sounding_file:
        _check_sounding(parameters, parameters.sounding_file)
    air = atmosphere_of(parameters, calm=True)
    _check_air(air, parameters.top_hpa, parameters.moisture)
    _check_ground(parameters, air)
    is_westerly = (parameters.wind_ms or -1) >= abs(parameters.wind_wave_ms)
    if parameters.scheme == "paper" and parameters.case == "mountain" and not is_westerly:
        _check_inflow(atmosphere_of(parameters), parameters.top_hpa, parameters.wind_wave_ms)
    if parameters.sigma:
        _check_noise(parameters)
    return parameters


def _check_scheme(parameters: Parameters, chosen: Collection[str]) -> None:
    for scheme, names in _ONLY_FOR.items():
        for name in names if scheme != parameters.scheme else ():
            if name in chosen:
                message = f"scheme {parameters.scheme} cannot honour {name}"
                raise InputError(f"{message}; leave it out, or use scheme {scheme}", name, "scheme")


def _check_combinations(parameters: Parameters, chosen: Collection[str]) -> None:
    """Refuse what would have no effect."""
    for name in chosen:
        if (other := _NEEDS.get(name)) and getattr(parameters, other) is None:
            raise InputError(f"{name} has no effect without {other}; set that too", name)
        if (other := _CANCELLED_BY.get(name)) and getattr(parameters, other) is not None:
            raise InputError(f"{name} has no effect once {other} is set; give one", name, other)


def _check_sounding(parameters: Parameters, sounding: InputFile) -> None:
    p, top = sounding.columns["p"], parameters.top_hpa
    if top > p[-1] - MIN_DEPTH_HPA:
        raise InputError(f"{sounding} has its ground at {p[-1]:g} hPa; lower top_hpa", "top_hpa")
    needed = {"T": ("temperature", "use a deeper sounding")}
    if parameters.wind_ms is None:
        needed["u"] = needed["v"] = ("wind", "set wind_ms")
    for column, (what, remedy) in needed.items():
        if not len(known := p[~np.isnan(sounding.columns[column])]):
            raise InputError(f"{sounding} has no {what}; {remedy}", "sounding_file")
        if known[0] > top:
            raise InputError(
                f"the {what} of {sounding} ends at {known[0]:g} hPa, below the lid at {top:g} hPa; "
                f"make top_hpa at least {math.ceil(known[0])}, or {remedy}",
                "top_hpa",
                "sounding_file",
            )
    if _uses_its_humidity(parameters) and np.isnan(sounding.columns["q"]).all():
        message = f"{sounding} has no humidity; set relative_humidity, or moisture: false"
        raise InputError(message, "sounding_file")


def _uses_its_humidity(parameters: Parameters) -> bool:
    return parameters.moisture and parameters.relative_humidity is None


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


@lru_cache(1024)
def _height(atmosphere: Atmosphere, p: float) -> float:
    return float(atmosphere.height(np.array(p)))


def _check_ground(parameters: Parameters, atmosphere: Atmosphere) -> None:
    heights = ("mountain_height_m", "mountain_height_hpa")
    metres, hpa = parameters.mountain_height_m, parameters.mountain_height_hpa
    if metres is not None and hpa is not None:
        raise InputError(f"give {' or '.join(heights)}, not both", *heights)
    if (file := parameters.terrain_file) and (span := file.columns["x"][-1]) > parameters.length_m:
        message = f"{file} is {span:.9g} m long; raise length_m, or leave it out"
        raise InputError(message, "length_m")
    if transect := fitted_transect(parameters):
        metres = parameters.terrain_scale * transect.height.max()
    highest = parameters.top_hpa + MIN_DEPTH_HPA
    if metres is None:
        summit, room, unit = hpa or 0.0, atmosphere.surface - highest, "hPa"
    else:
        summit, room, unit = metres, _height(atmosphere, highest), "m"
    if summit > room:
        raise InputError(
            f"the summit, {summit:.0f} {unit} up, must lie at least {MIN_DEPTH_HPA:g} hPa under "
            f"the lid, so at most {room:.0f} {unit} up; lower the mountain or top_hpa",
            *heights,
            "terrain_scale",
            "top_hpa",
            "terrain_file",
        )
    if (base := parameters.sponge_base_hpa) and not parameters.top_hpa < base < atmosphere.surface:
        raise InputError(
            f"sponge_base_hpa must lie between the lid, at {parameters.top_hpa:g} hPa, and the "
            f"ground, at {atmosphere.surface:g} hPa; change it or top_hpa",
            "sponge_base_hpa",
        )


@lru_cache(1024)
def _check_air(atmosphere: Atmosphere, top: float, moisture: bool) -> None:
    names = ("temperature_drop_k", "surface_temperature_k", "top_hpa", "sounding_file")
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
    if min(wind := atmosphere.wind(p) + wave * np.cos(np.pi / P0 * p)) < 0:
        remedy = "raise wind_ms, lower wind_wave_ms"
        if isinstance(atmosphere, SoundingAtmosphere) and atmosphere.speed is None:
            remedy = "turn bearing_deg downwind, set wind_ms"
        raise InputError(
            "scheme paper takes air in at x = 0 only, and the wind there falls to "
            f"{min(wind):.3g} m/s at {p[wind.argmin()]:.0f} hPa; "
            f"{remedy}, or use scheme conservative",
            "wind_ms",
            "wind_wave_ms",
            "bearing_deg",
            "sounding_file",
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
    is_rounded = asked < parameters.t_end_s and not math.isclose(asked, kept)
    if is_rounded and "series_every_s" in parameters.chosen():
        yield f"series_every_s {asked:g} becomes {kept:g}, a whole number of averaging periods"
    sounding, top = parameters.sounding_file, parameters.top_hpa
    if parameters.case == "mountain":
        # The paper's averaging hides the convection that its own saturated inflow would have.
        moist = parameters.moisture and bool(sounding or parameters.scheme != "paper")
        for layer in instabilities(atmosphere_of(parameters, calm=True), top, moist):
            yield f"{sounding}: {layer}" if sounding else layer
    if sounding:
        yield from sounding.notes
        humid = sounding.columns["p"][~np.isnan(sounding.columns["q"])]
        if _uses_its_humidity(parameters) and humid[0] > top:
            yield f"{sounding}: its humidity ends at {humid[0]:g} hPa, and the air above is dry"
    if parameters.terrain_file and (transect := fitted_transect(parameters)):
        yield from parameters.terrain_file.notes
        yield f"{parameters.terrain_file}: {transect.changes}"
