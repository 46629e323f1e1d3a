"""The variables of a run's file, besides those that processes declare."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import Variable
from primeq_hpc.output import lee_waves, measures, storm
from primeq_hpc.output.kind import FULLEST_KINDS, RunKind, by_name
from primeq_hpc.output.probes import AT_A_PROBE
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.fields import BASIC_FIELDS, Field, T, U
from primeq_hpc.processes.friction import Friction
from primeq_hpc.processes.rain_snow import RainSnow

TIME_DIMENSIONS = ("series_time", "time")
# Ends the name in a file of a series whose own name another variable has, as `drag` does.
SERIES_SUFFIX = "_series"


def _variable(
    name: str,
    dimensions: str,
    units: str,
    long_name: str,
    compute: Callable[[Sample], Any],
    **more_attributes: str,
) -> Variable:
    return Variable(name, tuple(dimensions.split()), units, long_name, compute, more_attributes)


_COORDINATES = (
    # CF wants a date of reference. UDUNITS reads "Since" in any case, and xarray only in lower
    # case, so with the capital the times stay plain seconds there. MetPy fails on any date but a
    # bare year 1.
    _variable(
        "time",
        "time",
        "seconds Since 1",
        "time of the fields",
        lambda now: now.due["time"],
        axis="T",
        calendar="proleptic_gregorian",
        units_metadata="leap_seconds: none",
        standard_name="time",
    ),
    _variable(
        "series_time", "series_time", "s", "time of the series", lambda now: now.due["series_time"]
    ),
    _variable(
        "lev",
        "lev",
        "1",
        "terrain-following level",
        lambda now: now.grid.lev,
        axis="Z",
        positive="down",
        formula_terms="sigma: lev ps: ps ptop: ptop",
        computed_standard_name="air_pressure",
        standard_name="atmosphere_sigma_coordinate",
    ),
    _variable(
        "x",
        "x",
        "m",
        "distance along the section",
        lambda now: now.grid.x,
        axis="X",
        standard_name="projection_x_coordinate",
    ),
)
_CONSTANTS = (
    _variable(
        "ptop",
        "",
        "hPa",
        "pressure at the lid",
        lambda now: np.array(now.grid.top),
        standard_name="air_pressure_at_top_of_atmosphere_model",
    ),
    _variable(
        "ps",
        "x",
        "hPa",
        "pressure at the ground",
        lambda now: now.grid.ground,
        standard_name="surface_air_pressure",
    ),
    _variable(
        "terrain",
        "x",
        "m",
        "height of the ground",
        lambda now: now.setting.altitude(now.grid.ground),
        standard_name="surface_altitude",
    ),
    _variable(
        "p", "lev x", "hPa", "pressure", lambda now: now.grid.p, standard_name="air_pressure"
    ),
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
_RAIN = _variable(
    "rain",
    "time x",
    "mm",
    "accumulated rain",
    lambda now: now.rain,
    standard_name="lwe_thickness_of_precipitation_amount",
)
_MOMENTUM_FLUX = _variable(
    "momentum_flux",
    "time lev",
    "N m-1",
    "downward flux of momentum at the level's pressure over flat ground",
    lambda now: now.momentum_flux,
)


def _whole(field: Field) -> Variable:
    return _variable(
        field.name,
        "time lev x",
        field.units,
        field.long_name,
        lambda now: now.fields[field.name],
        **field.more_attributes,
    )


def _norm(field: Field) -> Variable:
    return _variable(
        f"{field.name}_norm",
        "series_time",
        field.units,
        f"root mean square of {field.name}",
        lambda now: now.rms[field.name],
    )


def _on_level(index: int) -> Variable:
    field = BASIC_FIELDS[index]
    return _variable(
        f"{field.name}_level",
        "series_time x",
        field.units,
        f"{field.name} on the series level",
        lambda now: now.on_series_level[index],
    )


def _root_mean_square(values: Array) -> float:
    return math.sqrt(np.square(values).sum() / len(values))


def _norm_on_level(index: int) -> Variable:
    field = BASIC_FIELDS[index]
    return _variable(
        f"{field.name}_level_norm",
        "series_time",
        field.units,
        f"root mean square of {field.name}_level",
        lambda now: _root_mean_square(now.on_series_level[index]),
    )


def _at_probe(name: str, units: str, long_name: str, row: int, column: int) -> Variable:
    name += SERIES_SUFFIX if name in VARIABLES else ""
    return _variable(
        name,
        "series_time",
        units,
        long_name,
        lambda now: now.at_probes[row, column],
        source="probe",
    )


def _declared(kind: RunKind) -> Iterator[Variable]:
    yield from (*_COORDINATES, *_CONSTANTS, *map(_whole, kind.fields), _RAIN)
    if not kind.is_manufactured:  # whose forcing the drag knows nothing of
        yield from (*measures.VARIABLES, *measures.SERIES)
        if kind.scheme.resolves_waves:
            yield _MOMENTUM_FLUX
    if not kind.is_hydrostatic:
        yield lee_waves.W
    if Friction in kind.processes:
        yield from measures.OF_ROUGH_GROUND
    if kind.has_storm:
        yield from storm.OF_THE_INFLOW
        yield from [storm.SNOW_LINE] * (RainSnow in kind.processes)
    for column, probe in enumerate(kind.probes):
        for row, (name, (units, meaning)) in enumerate(AT_A_PROBE.items()):
            yield _at_probe(f"{name}_{probe}", units, f"{meaning} the probe {probe}", row, column)
    yield from map(_norm, kind.fields)
    yield from map(_on_level, (T, U))
    yield from map(_norm_on_level, (T, U))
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
