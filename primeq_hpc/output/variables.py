"""The variables of a run's file, besides those that processes declare."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import Variable
from primeq_hpc.output import lee_waves, measures, storm
from primeq_hpc.output.drag import momentum_flux
from primeq_hpc.output.kind import FULLEST_KINDS, RunKind, by_name
from primeq_hpc.output.probes import AT_A_PROBE, at_probes, wind_10m
from primeq_hpc.output.sample import Sample, series
from primeq_hpc.physics.fields import BASIC_FIELDS, Field, T, U
from primeq_hpc.processes.friction import Friction
from primeq_hpc.processes.rain_snow import RainSnow

TIME_DIMENSIONS = ("series_time", "time")
# Ends the name in a file of a series whose own name another variable has, as `drag` does.
SERIES_SUFFIX = "_series"

_STANDARD_NAMES = {
    "time": "time",
    "lev": "atmosphere_sigma_coordinate",
    "x": "projection_x_coordinate",
    "ptop": "air_pressure_at_top_of_atmosphere_model",
    "ps": "surface_air_pressure",
    "terrain": "surface_altitude",
    "p": "air_pressure",
    "rain": "lwe_thickness_of_precipitation_amount",
    "w": "upward_air_velocity",
    "wind_10m": "wind_speed",
}
_OF_THE_AXES = {
    "time": {
        "axis": "T",
        "calendar": "proleptic_gregorian",
        "units_metadata": "leap_seconds: none",
    },
    "lev": {
        "axis": "Z",
        "positive": "down",
        "formula_terms": "sigma: lev ps: ps ptop: ptop",
        "computed_standard_name": "air_pressure",
    },
    "x": {"axis": "X"},
}


def _variable(
    name: str, dimensions: str, units: str, long_name: str, compute: Callable[[Sample], Any]
) -> Variable:
    """With the attributes that the CF conventions have for it."""
    standard = {"standard_name": _STANDARD_NAMES[name]} if name in _STANDARD_NAMES else {}
    attributes = _OF_THE_AXES.get(name, {}) | standard
    return Variable(name, tuple(dimensions.split()), units, long_name, compute, attributes)


_COORDINATES_AND_CONSTANTS = (
    # CF wants a date of reference. UDUNITS reads "Since" in any case, and xarray only in lower
    # case, so with the capital the times stay plain seconds there. MetPy fails on any date but a
    # bare year 1.
    _variable("time", "time", "seconds Since 1", "time of the fields", lambda now: now.due["time"]),
    series("series_time", "s", "time of the series", lambda now: now.due["series_time"]),
    _variable("lev", "lev", "1", "terrain-following level", lambda now: now.grid.lev),
    _variable("x", "x", "m", "distance along the section", lambda now: now.grid.x),
    _variable("ptop", "", "hPa", "pressure at the lid", lambda now: np.array(now.grid.top)),
    _variable("ps", "x", "hPa", "pressure at the ground", lambda now: now.grid.ground),
    _variable(
        "terrain",
        "x",
        "m",
        "height of the ground",
        lambda now: now.setting.altitude(now.grid.ground),
    ),
    _variable("p", "lev x", "hPa", "pressure", lambda now: now.grid.p),
    _variable(
        "z_upstream",
        "lev x",
        "m",
        "height of the pressure in the upstream air",
        lambda now: now.setting.altitude(now.grid.p),
    ),
    _variable(
        "T_upstream",
        "lev x",
        "K",
        "temperature at the pressure in the upstream air",
        lambda now: now.setting.atmosphere.temperature(now.grid.p),
    ),
    _variable(
        "cell_area",
        "lev x",
        "m hPa",
        "area of the cell in the x-p plane",
        lambda now: now.grid.cell_area,
    ),
)
_RAIN = _variable("rain", "time x", "mm", "accumulated rain", lambda now: now.rain)
_W = _variable("w", "time lev x", "m s-1", "upward wind", lee_waves.upward_wind)
_WIND_10M = _variable(
    "wind_10m",
    "time x",
    "m s-1",
    "wind speed 10 m above the ground",
    lambda now: now.once(wind_10m),
)
_MOMENTUM_FLUX = _variable(
    "momentum_flux",
    "time lev",
    "N m-1",
    "downward flux of momentum at the level's pressure over flat ground",
    momentum_flux,
)


def _whole(field: Field) -> Variable:
    return Variable(
        field.name,
        ("time", "lev", "x"),
        field.units,
        field.long_name,
        lambda now: now.fields[field.name],
        field.more_attributes,
    )


def _norm(field: Field) -> Variable:
    meaning = f"root mean square of {field.name}"
    return series(f"{field.name}_norm", field.units, meaning, lambda now: now.rms[field.name])


def _series_level(now: Sample) -> int:
    air = now.setting.atmosphere
    heights = air.height(now.grid.levels_over(air.surface))
    return int(np.abs(heights - now.setting.parameters.series_height_m).argmin())


def _level(now: Sample) -> Array:
    """The fields on (field, x), along the level that the series follow."""
    return now.scheme.in_domain(now.scheme.centres[:, now.once_a_run(_series_level)])


def _on_level(index: int) -> Variable:
    name, units = BASIC_FIELDS[index].name, BASIC_FIELDS[index].units
    meaning = f"{name} on the series level"
    return _variable(
        f"{name}_level", "series_time x", units, meaning, lambda now: now.once(_level)[index]
    )


def _norm_of(along_x: Variable) -> Variable:
    def norm(now: Sample) -> float:
        values = along_x.compute(now)
        return math.sqrt(np.square(values).sum() / len(values))

    return series(
        f"{along_x.name}_norm", along_x.units, f"root mean square of {along_x.name}", norm
    )


def _at_probe(name: str, units: str, meaning: str, place: tuple[int, int]) -> Variable:
    name += SERIES_SUFFIX if name in VARIABLES else ""
    return series(name, units, meaning, lambda now: now.once(at_probes)[place], source="probe")


def _declared(kind: RunKind) -> Iterator[Variable]:
    yield from (*_COORDINATES_AND_CONSTANTS, *map(_whole, kind.fields), _RAIN)
    if not kind.is_manufactured:  # whose forcing the drag knows nothing of
        yield from (*measures.VARIABLES, *measures.SERIES)
        if kind.scheme.resolves_waves:
            yield _MOMENTUM_FLUX
    if not kind.is_hydrostatic:
        yield _W
    if Friction in kind.processes:
        yield from (_WIND_10M, measures.WIND_10M_MAX)
    if kind.has_storm:
        yield from storm.OF_THE_INFLOW
        yield from [storm.SNOW_LINE] * (RainSnow in kind.processes)
    for column, probe in enumerate(kind.probes):
        for row, (name, (units, meaning)) in enumerate(AT_A_PROBE.items()):
            yield _at_probe(f"{name}_{probe}", units, f"{meaning} the probe {probe}", (row, column))
    on_level = _on_level(T), _on_level(U)
    yield from (*map(_norm, kind.fields), *on_level, *map(_norm_of, on_level))
    for process in kind.processes:
        yield from process.variables


def _is_stored(variable: Variable, store: str) -> bool:
    if store == "series":
        return len(variable.dimensions) <= 1 and "time" not in variable.dimensions
    return store == "all" or variable.dimensions != ("series_time", "x")


@cache
def variables_of(kind: RunKind) -> dict[str, Variable]:
    """What a run of this kind stores, by name."""
    return by_name(each for each in _declared(kind) if _is_stored(each, kind.store))


VARIABLES: dict[str, Variable] = {
    name: each for kind in FULLEST_KINDS for name, each in variables_of(kind).items()
}


def time_dimension(variable: Variable) -> str | None:
    """That along which a variable gains records; None if it is constant."""
    return next((name for name in variable.dimensions[:1] if name in TIME_DIMENSIONS), None)


def shape_of(variable: Variable, sizes: Mapping[str, int]) -> tuple[int, ...]:
    """A variable's shape, given the size of each dimension."""
    return tuple(sizes[dimension] for dimension in variable.dimensions)
