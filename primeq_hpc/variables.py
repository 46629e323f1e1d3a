"""Every variable of a run's output, declared once."""

from collections.abc import Mapping
from typing import NamedTuple


class Variable(NamedTuple):
    """Dimensions, and attributes by the CF conventions."""

    dimensions: tuple[str, ...]
    attributes: dict[str, str]


def _variable(
    dimensions: str, units: str, long_name: str, standard_name: str = "", **more: str
) -> Variable:
    attributes = {"units": units, "long_name": long_name, **more}
    if standard_name:
        attributes["standard_name"] = standard_name
    return Variable(tuple(dimensions.split()), attributes)


FIELDS = ("T", "q", "u", "omega")

VARIABLES = {
    # CF wants a date of reference. UDUNITS reads "Since" in any case, and xarray only in lower
    # case, so with the capital the times stay plain seconds there.
    "time": _variable(
        "time",
        "seconds Since 1970-01-01",
        "time of the fields",
        "time",
        axis="T",
        calendar="proleptic_gregorian",
        units_metadata="leap_seconds: none",
    ),
    "series_time": _variable("series_time", "s", "time of the series"),
    "lev": _variable(
        "lev",
        "1",
        "terrain-following level",
        "atmosphere_sigma_coordinate",
        axis="Z",
        positive="down",
        formula_terms="sigma: lev ps: ps ptop: ptop",
        computed_standard_name="air_pressure",
    ),
    "x": _variable("x", "m", "distance along the section", "projection_x_coordinate", axis="X"),
    "ptop": _variable("", "hPa", "pressure at the lid", "air_pressure_at_top_of_atmosphere_model"),
    "ps": _variable("x", "hPa", "pressure at the ground", "surface_air_pressure"),
    "terrain": _variable("x", "m", "height of the ground", "surface_altitude"),
    "p": _variable("lev x", "hPa", "pressure", "air_pressure"),
    "z_upstream": _variable("lev x", "m", "height of the pressure in the upstream air"),
    "T_upstream": _variable("lev x", "K", "temperature at the pressure in the upstream air"),
    "cell_area": _variable("lev x", "m hPa", "area of the cell in the x-p plane"),
    "T": _variable(
        "time lev x", "K", "temperature", "air_temperature", units_metadata="temperature: on_scale"
    ),
    "q": _variable("time lev x", "kg kg-1", "specific humidity", "specific_humidity"),
    "u": _variable("time lev x", "m s-1", "wind along the section", "x_wind"),
    "omega": _variable(
        "time lev x", "hPa s-1", "pressure velocity", "lagrangian_tendency_of_air_pressure"
    ),
    "rain": _variable("time x", "mm", "accumulated rain", "thickness_of_rainfall_amount"),
    "drag": _variable("time", "N m-1", "eastward force of the air on the terrain"),
    "momentum_flux": _variable(
        "time lev", "N m-1", "downward flux of momentum at the level's pressure over flat ground"
    ),
    "T_norm": _variable("series_time", "K", "root mean square of T"),
    "q_norm": _variable("series_time", "kg kg-1", "root mean square of q"),
    "u_norm": _variable("series_time", "m s-1", "root mean square of u"),
    "omega_norm": _variable("series_time", "hPa s-1", "root mean square of omega"),
    "T_level": _variable("series_time x", "K", "T on the series level"),
    "u_level": _variable("series_time x", "m s-1", "u on the series level"),
    "T_level_norm": _variable("series_time", "K", "root mean square of T_level"),
    "u_level_norm": _variable("series_time", "m s-1", "root mean square of u_level"),
}


def along(dimension: str) -> list[str]:
    """The variables that gain a record at each time of `dimension`."""
    return [name for name, variable in VARIABLES.items() if variable.dimensions[:1] == (dimension,)]


def shape_of(name: str, sizes: Mapping[str, int]) -> tuple[int, ...]:
    """A variable's shape, given the size of each dimension."""
    return tuple(sizes[dimension] for dimension in VARIABLES[name].dimensions)
