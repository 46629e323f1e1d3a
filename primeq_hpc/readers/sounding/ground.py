"""A sounding whose ground lies at its surface pressure, between or under its levels."""

from contextlib import suppress

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.physics.sounding_extension import LAPSE_RATE_K_PER_M
from primeq_hpc.physics.thermodynamics import GRAVITY, R_DRY, saturation_humidity, virtual
from primeq_hpc.readers.columns import Columns

SAME_LEVEL_HPA = 0.005
_STANDARD_LEVELS_HPA = 25
_MOST_GAP_HPA = 160.0  # a little over that between the standard levels of 850 and 700 hPa


def surface_pressure(columns: Columns, p: Array) -> float:
    """In hPa; infinite if the table has none."""
    for column in columns.clear("surface pressure")[:1]:
        with suppress(InputError):  # a short name such as `sp` may mean something else
            reading = columns.read(column)
            if len(known := reading.values[~np.isnan(reading.values) & ~np.isnan(p)]):
                columns.use(reading)
                return float(known[0])
    table = columns.table
    is_a_models = table.is_on_isobars or any("isobaric" in each for each in table.headings)
    if is_a_models and (lowest := np.nanmax(np.append(p, 1)).round(3)) % _STANDARD_LEVELS_HPA == 0:
        columns.notes.append(
            f"it has no surface pressure, so its lowest level, {lowest:g} hPa, is taken "
            "for the ground. A model fills in the levels under its ground; add `sp` to drop them"
        )
    return np.inf


def down_to(air: dict[str, Array], surface: float, source: str) -> dict[str, Array]:
    """The air with its lowest level, and its elevation, at that pressure.

    It is interpolated toward a level that a model has filled in under its ground. Without one, it
    warms at the standard rate, and keeps its relative humidity and its wind.
    """
    p, lowest = air["p"], {name: values[-1:] for name, values in air.items()}
    if not p[0] < surface < p[-1] + _MOST_GAP_HPA:
        raise InputError(
            f"{source}: its surface pressure is {surface:g} hPa, and its levels run from {p[-1]:g} "
            f"to {p[0]:g} hPa; it needs levels near the ground"
        )
    ground = {name: np.interp([np.log(surface)], np.log(p), air[name]) for name in "Tquv"}
    if surface > p[-1]:
        ground["T"] *= (surface / p[-1]) ** (R_DRY * LAPSE_RATE_K_PER_M / GRAVITY)
        ground["q"] *= saturation_humidity(ground["T"], np.array(1 / surface))
        ground["q"] /= saturation_humidity(lowest["T"], 1 / lowest["p"])
    warmth = virtual((ground["T"] + lowest["T"]) / 2, np.nan_to_num(ground["q"]))
    elevation = air["elevation"] + R_DRY / GRAVITY * warmth * np.log(p[-1] / surface)
    ground["p"] = np.array([surface])
    levels = {name: np.append(air[name][p < surface], ground[name]) for name in "pTquv"}
    return levels | {"elevation": elevation}
