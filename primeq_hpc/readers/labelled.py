"""Tables from pandas, from xarray and from netCDF files, with their units where they have them."""

import math
import re
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.flags import flagged_bad, numbers_in, out_of_range, points_down
from primeq_hpc.readers.headings import SOUNDING, TERRAIN, Vocabulary
from primeq_hpc.readers.places import SPACING, Grid
from primeq_hpc.readers.quantities import ECMWF_HUMIDITY
from primeq_hpc.readers.table import Cells, Table
from primeq_hpc.readers.text import beginning_of, netcdf_engine
from primeq_hpc.readers.times import HOURS_IN, hours_in

TIME = re.compile(r"(.*_)?(time|timedelta|step|lead|date|sounding|launch)\d*", re.IGNORECASE)
ORIGINAL_FORMAT = "original_format"  # an attribute of a column that was cut out of a grid
_COORDINATE = "(x|nav_)?({}|{})"
# What holds for a whole table, and so may be a variable with no dimension.
_MAY_BE_SCALAR = ("surface pressure", "longitude")
_ISOBARS = re.compile(r"p?lev(el)?|pressure_level|isobaric(InhPa|\d*)")
_DESCRIPTIONS = ("standard_name", "long_name", "comment", "description")
_BY_VOLUME = re.compile(r"volum|\bmol(e|ar)?[ _/]|\bv/v|ppm?v", re.IGNORECASE)
_MOST_POINTS = 10**7  # of a grid
_NO_UNITS = ("1", "dimensionless")


def _heading(name: Hashable, unit: object, vocabulary: Vocabulary, attrs: Mapping[Any, Any]) -> str:
    """The first of a column's names that is clear with its unit, which overrules one in a name."""
    text = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    standard_name = str(attrs.get("standard_name", ""))
    if " " in standard_name.strip():  # such as `air_temperature standard_error`
        return f"{standard_name} of {text}"
    names = [standard_name, text, str(attrs.get("long_name", ""))]
    if "above ground" in names[-1].lower():
        names.reverse()
    if own := vocabulary.clear(text):
        names.append(own.label + " AGL" * (own.datum == "ground"))
    suffix = f" ({unit})" if unit is not None and str(unit).strip() else ""
    return next(filter(vocabulary.clear, (each + suffix for each in names if each)), text + suffix)


def _cells(values: Any) -> Cells:
    array = np.asarray(values)
    if array.dtype.kind == "f" and array.itemsize < 8:  # through text, so that 0.1 stays 0.1
        return array.astype(str).astype(float)
    if array.dtype.kind in "fiu":
        return array.astype(float)
    return [str(value) for value in (array if array.dtype.kind in "mM" else array.tolist())]


def _without_unit(column: "pd.Series[Any]") -> tuple[Any, object]:
    """The magnitudes of a column of Pint's quantities, with their unit."""
    if unit := getattr(column.dtype, "units", None):
        return column.array.quantity.magnitude, unit
    if column.dtype == object and (unit := next(filter(None, map(_unit_of, column)), None)):
        return [value.m_as(unit) if _unit_of(value) else np.nan for value in column], unit
    return column, None


def _unit_of(value: object) -> Any:
    return getattr(value, "units", None)


def table_of_frame(frame: pd.DataFrame, vocabulary: Vocabulary) -> Table:
    """A named index counts as a column."""
    # Siphon keeps a dictionary of units in an attribute of the frame itself.
    stated = vars(frame).get("units", frame.attrs.get("units"))
    units = stated if isinstance(stated, Mapping) else {}
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headings, columns = [], []
    for name, column in frame.items():
        values, unit = _without_unit(column)
        headings.append(_heading(name, unit or units.get(name), vocabulary, {}))
        columns.append(_cells(values))
    return Table("DataFrame", "DataFrame", headings, columns, range(len(frame)), is_text=False)


def time_dimensions(dataset: xr.Dataset) -> list[Hashable]:
    """Those that are times by their name, or by the type or the unit of their coordinate."""

    def is_time(name: Hashable) -> bool:
        unit = str(dataset[name].attrs.get("units", ""))
        has_times = dataset[name].dtype.kind in "mM" or " since " in unit or unit in HOURS_IN
        return bool(has_times or TIME.fullmatch(str(name)) or hours_in(str(name)))

    return list(filter(is_time, dataset.dims))


def holders_of(label: str, dataset: xr.Dataset) -> list[Hashable]:
    """The variables that hold this quantity of a sounding."""
    headings = {name: _heading_in(dataset, name, SOUNDING) for name in dataset.variables}
    return [name for name, heading in headings.items() if SOUNDING.label_of(heading) == label]


def level_dimensions(dataset: xr.Dataset) -> set[Hashable]:
    """Those of the variables of one dimension that hold a pressure."""
    pressures = (dataset.variables[name] for name in holders_of("pressure", dataset))
    return {each.dims[0] for each in pressures if each.ndim == 1}


def _coordinate(dataset: xr.Dataset, name: str) -> xr.Variable | None:
    """The variable that holds the `latitude` or the `longitude`."""
    for own, variable in dataset.variables.items():
        is_named = re.fullmatch(_COORDINATE.format(name, name[:3]), str(own), re.IGNORECASE)
        is_standard = variable.attrs.get("standard_name") == name
        if (is_named or is_standard) and variable.dtype.kind in "fi":
            return variable
    return None


def grid_of(dataset: xr.Dataset) -> Grid | None:
    """None if it has no coordinates, or if they are the track of a balloon or a ship."""
    latitude, longitude = (_coordinate(dataset, name) for name in ("latitude", "longitude"))
    if latitude is None or longitude is None:
        return None
    dims = {*latitude.dims, *longitude.dims}
    is_a_track = bool(levels := level_dimensions(dataset)) and levels <= dims
    points = math.prod(dataset.sizes[name] for name in dims)
    if is_a_track or dims.intersection(time_dimensions(dataset)) or not 0 < points < _MOST_POINTS:
        return None
    north, east = (xr.Variable(each.dims, numbers_in(each)) for each in (latitude, longitude))
    return Grid(north, east, float(dataset.attrs.get(SPACING, 0)))


def _only_dimension(
    dataset: xr.Dataset, labels: Mapping[Hashable, str], source: str
) -> tuple[Hashable, list[str]]:
    """The dimension along which the table runs, and notes. Of several times the first is used."""
    known = [(dataset.variables[name], label) for name, label in labels.items() if label]
    sizes = {name: size for each, _ in known for name, size in each.sizes.items() if size > 1}
    along = {each.dims[0] for each, label in known if label == "pressure" and each.ndim == 1}
    are_times = time_dimensions(dataset)
    times = [name for name in sizes if name in are_times]
    kept = [name for name in sizes if name not in times] or [n for n in times if n in along][:1]
    if not kept:
        raise InputError(f"{source} has no variables that vary along a dimension")
    if len(kept) == 1:
        spare = (f"{name} has {sizes[name]:,} values" for name in times if name not in kept)
        return kept[0], [f"{each}, and the first is used" for each in spare]
    if along and (choices := ", ".join(f"{name}=..." for name in kept if name not in along)):
        raise InputError(
            f"{source} holds more than one column of air; choose one in xarray with "
            f'`.sel({choices}, method="nearest")`'
        )
    raise InputError(
        f"{source} varies along {' and '.join(map(str, kept))}; select one line of it, or "
        "cut one from an elevation model with `primeq transect`"
    )


def _is_ecmwfs_humidity(dataset: xr.Dataset, name: Hashable) -> bool:
    attributes = dataset.variables[name].attrs
    centre = attributes.get("GRIB_centre", dataset.attrs.get("GRIB_centre", "ecmf"))
    is_numbered = attributes.get("GRIB_paramId") == 157 or name == "var157"
    has_its_names = name == "r" and "t" in dataset.variables and _is_on_isobars(dataset)
    return centre == "ecmf" and (is_numbered or has_its_names)


def _is_on_isobars(dataset: xr.Dataset) -> bool:
    return any(_ISOBARS.fullmatch(str(name)) for name in dataset.dims)


def _heading_in(dataset: xr.Dataset, name: Hashable, vocabulary: Vocabulary) -> str:
    variable = dataset.variables[name]
    # Asking a lazy variable for its data would read all of it.
    unit = variable.attrs.get("units") or _unit_of(variable._data)
    heading = _heading(name, unit, vocabulary, variable.attrs)
    label = vocabulary.label_of(heading)
    if label == "relative humidity" and _is_ecmwfs_humidity(dataset, name):
        return f"{ECMWF_HUMIDITY} ({unit})"
    described = " ".join(str(variable.attrs.get(key, "")) for key in _DESCRIPTIONS)
    is_bare_ratio = label in ("mixing ratio", "mole fraction") and str(unit) in _NO_UNITS
    if is_bare_ratio and (label == "mole fraction" or _BY_VOLUME.search(described)):
        return "mole fraction (mol/mol)"
    return heading


def _repaired(
    values: Array, line: xr.Dataset, name: Hashable, label: str, notes: list[str]
) -> Array:
    """Without the bad values, and positive upward. What was changed is added to `notes`."""
    is_outside = out_of_range(line.variables[name])
    if is_outside.sum() > np.count_nonzero(~np.isnan(values)) / 2:  # as after a change of units
        notes.append(f"most of {name} lies outside its own valid range, so that range is ignored")
        is_outside = np.zeros_like(is_outside)
    if (is_bad := np.broadcast_to(is_outside | flagged_bad(line, name), len(values))).any():
        notes.append(
            f"{is_bad.sum():,} of the values of {name} are flagged bad or out of its valid range, "
            f"and are left out, from row {is_bad.argmax()}"
        )
    if label == "height" and points_down(line.variables[name].attrs):
        values = -values
        notes.append(f"{name} is positive downward, so its sign is changed")
    return np.where(is_bad, np.nan, values)


def table_of(dataset: xr.Dataset, vocabulary: Vocabulary, source: str, format: str) -> Table:
    """The values along its one dimension."""
    headings = {name: _heading_in(dataset, name, vocabulary) for name in dataset.variables}
    labels = {name: vocabulary.label_of(heading) for name, heading in headings.items()}
    dimension, notes = _only_dimension(dataset, labels, source)
    line = dataset.isel({name: 0 for name in dataset.dims if name != dimension})
    rows, kept, columns = range(line.sizes[dimension]), [], []
    for name, variable in line.variables.items():
        is_a_latitude = TERRAIN.label_of(headings[name]) == "latitude"
        if not (variable.ndim or labels[name] in _MAY_BE_SCALAR or is_a_latitude):
            continue
        values = getattr(variable.data, "magnitude", variable.data)
        cells = _cells(np.broadcast_to(values, len(rows)))
        if labels[name] and isinstance(cells, np.ndarray):
            cells = _repaired(cells, line, name, labels[name], notes)
        kept.append(headings[name])
        columns.append(cells)
    table = Table(source, format, kept, columns, rows, is_text=False, notes=tuple(notes))
    return replace(table, is_on_isobars=_is_on_isobars(dataset))


@contextmanager
def refusing_damage(refusal: str) -> Iterator[None]:
    """Silence the libraries' warnings, and turn their errors into an InputError that begins so."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise every kind for a damaged file
        raise InputError(f"{refusal} ({error}); is it whole?") from None


def netcdf_opener(path: Path) -> Callable[[], xr.Dataset] | None:
    """What opens a file lazily, and decodes no times; None if it is not netCDF."""
    if not (engine := netcdf_engine(beginning_of(path, 8))):
        return None
    return partial(xr.open_dataset, path, engine=engine, decode_times=False, cache=False)
