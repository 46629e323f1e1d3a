"""The prognostic fields as a user sees them, and the checks on those that a user sets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError, suggestion
from primeq_hpc.output.sample import Sample
from primeq_hpc.output.variables import VARIABLES
from primeq_hpc.physics.fields import Field
from primeq_hpc.readers.headings import SOUNDING
from primeq_hpc.schemes.budgets import WATER

_DIMENSIONS = ("lev", "x")
_MOST_WATER, _ROUND_OFF = 0.1, 1e-12  # kg/kg
# A quantity of a sounding that has each unit, whose table knows the unit's other spellings.
_MEASURED_IN = {"K": "temperature", "m s-1": "u", "kg kg-1": "specific humidity"}


def as_dataset(now: Sample) -> xr.Dataset:
    """With the pressure as a coordinate."""
    fields = {
        field.name: (
            _DIMENSIONS,
            now.fields[field.name].copy(),
            {"units": field.units, "long_name": field.long_name},
        )
        for field in now.scheme.fields
    }
    places = map(VARIABLES.__getitem__, (*_DIMENSIONS, "p"))
    coordinates = {v.name: (v.dimensions, v.compute(now).copy(), v.attributes) for v in places}
    return xr.Dataset(fields, coordinates, {"time_s": now.time})


def _check_unit(values: Any, field: Field) -> None:
    unit = getattr(getattr(values, "data", None), "units", None) or getattr(values, "units", None)
    if unit is None or str(unit) == field.units:
        return
    meaning = SOUNDING.meaning_of(f"{_MEASURED_IN.get(field.units)} ({unit})")
    if not (meaning and meaning.unit and (meaning.factor, meaning.offset) == (1, 0)):
        raise InputError(f"{field.name} is given in {unit}; convert it to {field.units}")


def _on_the_grid(values: Any, name: str, now: Sample) -> Array:
    shape = now.grid.p.shape
    if isinstance(values, xr.DataArray):
        if set(values.dims) != set(_DIMENSIONS):
            raise InputError(f"{name} lies along {values.dims}, and must lie along {_DIMENSIONS}")
        values = values.transpose(*_DIMENSIONS)
        for dimension in filter(values.coords.__contains__, _DIMENSIONS):
            given, own = values.coords.variables[dimension].values, getattr(now.grid, dimension)
            if given.shape == own.shape and not np.allclose(given, own, 1e-6, 0):
                raise InputError(f"{name} has other values of {dimension} than this model's grid")
        values = values.data
    array = np.ma.asarray(getattr(values, "magnitude", values))
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    if array.shape != shape:
        raise InputError(f"{name} has the shape {array.shape}, and must have (lev, x) = {shape}")
    return np.asarray(np.ma.filled(array.astype(float), np.nan))


def _check_range(values: Array, field: Field, now: Sample) -> None:
    """The model's own round-off may have left an amount just under 0."""
    low, high = (-np.inf, np.inf) if now.setting.passive else field.physical_range
    if field.is_positive:
        low = min(0.0, now.fields[field.name].min()) - _ROUND_OFF
    if field.budget == WATER:
        high = _MOST_WATER if now.setting.parameters.moisture else 0.0
    if (is_wrong := ~(np.isfinite(values) & (low <= values) & (values <= high))).any():
        level, column = np.unravel_index(is_wrong.argmax(), values.shape)
        value, fault = values[level, column], f"it is out of the range that {field.units} allows"
        if not np.isfinite(value):
            fault = "every value must be finite"
        elif field.is_positive and value < 0:
            fault = "it cannot be negative, so clip it at 0"
        elif not high:
            fault = "this run has moisture: false"
        raise InputError(f"{field.name} is {value:g} at level {level} and column {column}; {fault}")


def changes_to(state: Any, now: Sample) -> dict[int, Array]:
    """What must be added to each field that is given, by the field's index. Raises InputError."""
    if isinstance(state, xr.DataArray):
        state = {state.name: state}
    if not isinstance(state, Mapping):
        raise InputError(f"a state is a Dataset or a dict of fields, not a {type(state).__name__}")
    names, changes = [field.name for field in now.scheme.fields], {}
    for name, given in state.items():
        if name not in names:
            raise InputError(f"{name!r} is no prognostic field; {suggestion(str(name), names)}")
        _check_unit(given, field := now.scheme.fields[index := names.index(name)])
        _check_range(values := _on_the_grid(given, name, now), field, now)
        if (change := values - now.fields[name]).any():
            changes[index] = change
    return changes
