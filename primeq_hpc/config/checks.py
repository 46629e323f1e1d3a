"""Checks on parameters taken together, made before any run starts."""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, cast

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.config.air_limits import flaw_of_air
from primeq_hpc.config.branching import check_start
from primeq_hpc.config.cases import CASES
from primeq_hpc.config.gusts import check_gusts
from primeq_hpc.config.parameters import DECLARED, FILES, Parameters, complete
from primeq_hpc.config.plugins import check_against_probes
from primeq_hpc.config.probes import check_probes
from primeq_hpc.config.refinement import COUNTS, SPACINGS
from primeq_hpc.config.ridge_checks import check_limits, check_units
from primeq_hpc.config.size import footprint
from primeq_hpc.config.values import convert
from primeq_hpc.errors import InputError
from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.inputfile import InputFile, StormFile
from primeq_hpc.physics.parameters import HEIGHTS
from primeq_hpc.physics.storm import extreme_moments
from primeq_hpc.physics.stretches import land_of, uneven_part
from primeq_hpc.physics.transect import fitted_transect
from primeq_hpc.processes import PROCESSES
from primeq_hpc.processes.mixing import MixingParameters
from primeq_hpc.schemes import SCHEMES, scheme_of

MAX_MEMORY_BYTES = 64e9
MAX_OUTPUT_BYTES = 1e12
MAX_STEPS = 1e10
MIN_DEPTH_HPA = 10.0
_LEAST_LEVEL_IN_ROUGHNESS_LENGTHS = 10
_MOST_VAPOUR_LOST = 0.05  # of the column

# A manufactured solution has no place for these.
_PHYSICAL_ONLY = {
    "relative_humidity",
    "wind_ms",
    "wind_wave_ms",
    "wavenumber",
    "lapse_rate_k_per_km",
    "buoyancy_frequency_per_s",
    "tropopause_m",
    "wind_shear_per_s",
    "warming_k",
    "mountain_height_m",
    *FILES,
    *(process.switch for process in PROCESSES),
}


def checked(given: Mapping[str, Any]) -> Parameters:
    """The run that converted values describe. Raises InputError if it is impossible."""
    parameters = complete(given)
    _check_refinement(parameters)
    scheme = scheme_of(parameters)
    chosen = [name for name in parameters.chosen() if name in DECLARED]  # and not a plugin's own
    _check_case(parameters, chosen)
    _check_accepted(parameters, chosen)
    if parameters.storm_file:
        _check_storm_alone(parameters.storm_file, chosen)
    _check_combinations(parameters, chosen)
    if parameters.plugins:
        check_against_probes(parameters, parameters.plugins)
    check_units(parameters)
    _check_size(parameters)
    if parameters.start_from:
        check_start(parameters, parameters.start_from)
    for hour, steady in extreme_moments(parameters):
        try:
            _check_air(steady)
            _check_humidity_lasts(steady, cast(StormFile, parameters.storm_file))
        except InputError as error:
            raise InputError(
                f"at {hour:g} h of {parameters.storm_file}, {error}", "storm_file"
            ) from None
    _check_air(parameters)
    _check_ground(parameters, atmosphere_of(parameters, calm=True))
    check_probes(parameters)
    _check_roughness(parameters)
    scheme.check(parameters)
    for process in scheme.processes_of(parameters):
        process.check(parameters)
    check_limits(parameters)
    check_gusts(parameters)
    return parameters


def _check_refinement(parameters: Parameters) -> None:
    """The grid and the step must stay within the bounds that they have when they are given."""
    for name in (*COUNTS, *SPACINGS) if parameters.refinement != 1 else ():
        try:
            convert(name, getattr(parameters, name))
        except InputError as error:
            message = f"with refinement {parameters.refinement:g}, {error}"
            raise InputError(message, "refinement", name) from None


def _check_accepted(parameters: Parameters, chosen: Collection[str]) -> None:
    """Refuse what the run's scheme would ignore."""
    accepted = scheme_of(parameters).accepted_parameters()
    for name in chosen:
        if name not in accepted:
            others = [key for key, other in SCHEMES.items() if name in other.accepted_parameters()]
            raise InputError(
                f"scheme {parameters.scheme} cannot honour {name}; "
                f"leave it out, or use scheme {' or '.join(others)}",
                name,
                "scheme",
            )


def _check_combinations(parameters: Parameters, chosen: Collection[str]) -> None:
    """Refuse what would have no effect."""
    if 0 < (parameters.tropopause_m or 0) < 100:
        message = "tropopause_m is in metres; make it at least 100, or 0 for no tropopause"
        raise InputError(message, "tropopause_m")
    if parameters.extend_sounding_down and not parameters.terrain_file:
        message = "extend_sounding_down has no effect without terrain_file; set that too"
        raise InputError(message, "extend_sounding_down")
    for name in chosen:
        rules = DECLARED[name].json_schema_extra
        other, wanted = rules["needs"]
        if wanted and getattr(parameters, other) != wanted:
            raise InputError(f"{name} has no effect unless {other} is {wanted}", name, other)
        if other and not getattr(parameters, other):
            raise InputError(f"{name} has no effect without {other}; set that too", name)
        for other in rules["replaced_by"]:
            if (value := getattr(parameters, other)) is None:
                continue
            if other in chosen:
                raise InputError(f"{name} has no effect once {other} is set; give one", name, other)
            raise InputError(
                f"{name} has no effect with {other} {value}, which is the default of case "
                f"{parameters.case}; leave {name} out, or set {other} instead",
                name,
                "case",
            )


def _check_storm_alone(storm: StormFile, chosen: Collection[str]) -> None:
    """Refuse a parameter that the storm sets itself. Its `warming_k` adds to the run's."""
    own = storm.values_at(0).keys() - {"warming_k"}
    for name in chosen:
        if name in own or own.intersection(DECLARED[name].json_schema_extra["replaced_by"]):
            message = f"{name} has no effect, since storm_file {storm} gives that; leave it out"
            raise InputError(message, name, "storm_file")


def _check_air(parameters: Parameters) -> None:
    if parameters.sounding_file:
        _check_sounding(parameters, parameters.sounding_file)
    if flaw := flaw_of_air(parameters, parameters.top_hpa):
        raise flaw


@lru_cache(16)
def _most_humid_reach(storm: StormFile) -> tuple[Array, Array]:
    """The levels and the humidities of the storm's sounding whose humidity reaches highest."""
    known = [(each.columns["p"], each.columns["q"]) for each in storm.soundings]
    profiles = [(p[~np.isnan(q)], q[~np.isnan(q)]) for p, q in known]
    return min(profiles, key=lambda profile: profile[0].min(initial=np.inf))


def _check_humidity_lasts(steady: Parameters, storm: StormFile) -> None:
    """Air is dry above its last humidity, so a sensor that failed once would dry the storm."""
    if not (storm.soundings and steady.sounding_file and steady.keeps_own_humidity):
        return
    own, (p, q) = steady.sounding_file.columns, _most_humid_reach(storm)
    ends = own["p"][~np.isnan(own["q"])][0]
    above = np.append(0, np.cumsum(np.diff(p) * (q[1:] + q[:-1])))
    if ends > own["p"][0] and np.interp(ends, p, above) > _MOST_VAPOUR_LOST * above[-1]:
        raise InputError(
            f"the humidity ends at {ends:g} hPa, where at other times it reaches {p[0]:g} hPa, so "
            "the air above would be dry; fill it in, leave that time out, or set relative_humidity"
        )


def _check_roughness(parameters: Parameters) -> None:
    if not (roughness := cast(MixingParameters, parameters).roughness_m):
        return
    air = atmosphere_of(parameters, calm=True)
    lowest = _height(air, float(scheme_of(parameters).faces(parameters, air.surface)[-2]))
    if lowest < (least := _LEAST_LEVEL_IN_ROUGHNESS_LENGTHS * roughness) * (1 - 1e-6):
        raise InputError(
            f"the lowest level is {lowest:.3g} m thick, and the logarithmic law needs {least:g} m "
            f"over a roughness_m of {roughness:g}; raise lowest_level_m, or use fewer levels",
            *("lowest_level_m", "roughness_m", "nlev"),
        )


def _lack(sounding: InputFile, what: str, remedy: str) -> InputError:
    """It may be there under a heading that was not understood."""
    lines = [f"{sounding} has no {what}; {remedy}"]
    if unused := sounding.description.get("not used"):
        lines += [f"these columns were not used: {unused}", *sounding.notes]
    return InputError("\n".join(lines), "sounding_file")


def _check_sounding(parameters: Parameters, sounding: InputFile) -> None:
    p, top = sounding.columns["p"], parameters.top_hpa
    if top > p[-1] - MIN_DEPTH_HPA:
        raise InputError(f"{sounding} has its ground at {p[-1]:g} hPa; lower top_hpa", "top_hpa")
    needed = {"T": ("temperature", "use a deeper sounding")}
    if parameters.wind_ms is None:
        needed["u"] = needed["v"] = ("wind", "set wind_ms")
    for column, (what, remedy) in needed.items():
        if not len(known := p[~np.isnan(sounding.columns[column])]):
            raise _lack(sounding, what, remedy)
        if known[0] > top and not parameters.continues_sounding:
            raise InputError(
                f"the {what} of {sounding} ends at {known[0]:g} hPa, below the lid at {top:g} hPa; "
                f"make top_hpa at least {math.ceil(known[0])}, or {remedy}",
                "top_hpa",
                "sounding_file",
            )
    if parameters.keeps_own_humidity and np.isnan(sounding.columns["q"]).all():
        raise _lack(sounding, "humidity", "set relative_humidity, or moisture: false")


def _check_case(parameters: Parameters, chosen: Collection[str]) -> None:
    own_scheme = CASES[parameters.case].defaults.get("scheme", parameters.scheme)
    if parameters.scheme != own_scheme:
        raise InputError(
            f"scheme {parameters.scheme} lacks the physics of case {parameters.case}; "
            "leave scheme out, or use case mountain",
            "scheme",
            "case",
        )
    if not parameters.is_manufactured:
        return
    for name in chosen:
        if name in _PHYSICAL_ONLY:
            message = f"case {parameters.case} has an exact solution that takes no {name}"
            raise InputError(f"{message}; leave it out, or use case mountain", name, "case")


def _check_size(parameters: Parameters) -> None:
    if parameters.dt_s and parameters.t_end_s > MAX_STEPS * parameters.dt_s:
        message = f"the run would take over {MAX_STEPS:g} steps; raise dt_s or lower t_end_s"
        raise InputError(message, "dt_s", "t_end_s")
    _, memory, size = footprint(parameters)
    if memory > MAX_MEMORY_BYTES:
        raise InputError(
            f"a {parameters.nx} × {parameters.nlev} grid needs {memory / 1e9:.0f} GB of memory, "
            f"over the limit of {MAX_MEMORY_BYTES / 1e9:.0f} GB a run; use fewer cells",
            "nx",
            "nlev",
        )
    if size > MAX_OUTPUT_BYTES:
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
    metres, hpa = parameters.mountain_height_m, parameters.mountain_height_hpa
    if metres is not None and hpa is not None:
        raise InputError(f"give {' or '.join(HEIGHTS)}, not both", *HEIGHTS)
    if file := parameters.terrain_file:
        x = file.columns["x"]
        needed = 2 * max(map(abs, uneven_part(x - x[-1] / 2, land_of(parameters))))
        if np.ptp(land_of(parameters)) and needed > parameters.length_m:
            message = f"the terrain of {file} needs {needed:.0f} m; raise length_m, or leave it out"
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
            *HEIGHTS,
            "terrain_scale",
            "top_hpa",
            "terrain_file",
        )
