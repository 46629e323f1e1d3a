"""From what a user wrote to a value of a parameter's own type."""

import numbers
import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from primeq_hpc.config.parameters import FILES, declared_with, targets
from primeq_hpc.config.places import PLACE, Box, place_text, placed
from primeq_hpc.config.plugins import plugins_in
from primeq_hpc.config.probes import PROBES, probes_text
from primeq_hpc.errors import InputError, suggestion
from primeq_hpc.physics.inputfile import PluginFiles
from primeq_hpc.readers import PLUGINS, read_input
from primeq_hpc.readers.places import SeveralPlacesError

_READ_BY = {PLUGINS: plugins_in, PLACE: place_text, PROBES: probes_text}


@cache
def kind_of(name: str, plugins: PluginFiles | None = None) -> type:
    """bool, int, float or str."""
    annotation: Any = declared_with(plugins)[targets(name, plugins)[0]].annotation
    if get_origin(annotation) is Literal or name in FILES:
        return str
    kind: type = (get_args(annotation) or (annotation,))[0]
    return kind


@cache
def _adapter(name: str, plugins: PluginFiles | None) -> TypeAdapter[Any]:
    field = declared_with(plugins)[name]
    finite = [Field(allow_inf_nan=False)] if kind_of(name, plugins) is float else []
    bounded: Any = Annotated[field.annotation, field, *finite]
    return TypeAdapter(bounded)


def _as_number(name: str, value: object) -> int | float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value) + 0.0
    if isinstance(value, str):
        if name.endswith("_s") and (clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d)", value)):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
        for parse in (int, float):
            try:
                return parse(value) + 0  # adding zero turns -0.0 into 0.0
            except ValueError:
                pass
    hint = "; write it bare, without a unit"
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        hint = "; a run takes one value"
    if isinstance(value, str) and "," in value:
        hint = "; the decimal mark is a point, thousands have no separator, and a list is [1, 2]"
    raise InputError(f"{name} must be a number, not {value!r}{hint}", name)


def _bare(value: Any) -> Any:
    """The one value of an array with no dimensions, unless it carries a unit or is masked."""
    has_unit = hasattr(value, "units") or hasattr(value, "unit")
    if getattr(value, "ndim", None) == 0 and not has_unit and not np.ma.is_masked(value):
        return value.item()
    return value


def convert(name: str, value: object, plugins: PluginFiles | None = None) -> Any:
    """`value`, which may be text, as the type of parameter `name`. None stands for the default."""
    target, kind = targets(name, plugins)[0], kind_of(name, plugins)
    value = _bare(value)
    if value is None:
        return None
    if kind in (int, float):
        value = _as_number(name, value)
    elif isinstance(value, str):
        value = value.strip().lower()
    try:
        return _adapter(target, plugins).validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]
    if problem["type"] == "literal_error":
        choices = get_args(declared_with(plugins)[target].annotation)
        message = f"unknown {name} {value!r}; {suggestion(str(value), choices)}"
    elif kind is bool:
        message = f"{name} must be true or false, not {value!r}"
    elif problem["type"] == "int_from_float":
        message = f"{name} must be a whole number, not {value!r}"
    else:
        message = f"{problem['msg'].replace('Input should', name + ' must')}, not {value!r}"
    raise InputError(message, name)


def parameter_value(name: str, value: object, plugins: PluginFiles | None = None) -> Any:
    """`value` as the type of parameter `name`; for a file, what it holds."""
    if value is None or name not in (*FILES, *_READ_BY):
        return convert(name, value, plugins)
    try:
        return _READ_BY[name](value) if name in _READ_BY else read_input(name, value)
    except SeveralPlacesError as error:
        return Box(name, str(error), value)


def parameter_values(given: Mapping[str, object]) -> dict[str, Any]:
    """Each value as the type of its parameter, which one of the given plugins may declare."""
    plugins = parameter_value(PLUGINS, given.get(PLUGINS))
    values = {
        name: plugins if name == PLUGINS else parameter_value(name, value, plugins)
        for name, value in given.items()
    }
    return placed(values)
