"""Tables from pandas, from xarray and from netCDF files, with their units where they have them."""

import io
import math
import re
import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.flags import flagged_bad, numbers_in, out_of_range, points_down
from primeq_hpc.readers.headings import SOUNDING, Vocabulary
from primeq_hpc.readers.latitude import names_a_latitude
from primeq_hpc.readers.places import SPACING, Grid
from primeq_hpc.readers.quantities import ECMWF_HUMIDITY
from primeq_hpc.readers.table import Cells, Table
from primeq_hpc.readers.text import netcdf_engine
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


def _heading(name: Hashable, unit: object, vocabulary: Vocabulary, **attributes: Any) -> str:
    """The first of a column's names that is clear with its unit, which overrules one in a name."""
    text = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    standard_name = str(attributes.get("standard_name", ""))
    if " " in standard_name.strip():  # such as `air_temperature standard_error`
        return f"{standard_name} of {text}"
    names = [standard_name, text, str(attributes.get("long_name", ""))]
    if "above ground" in names[-1].lower():
        names.reverse()
    if (own := vocabulary.meaning_of(text)) and own.unit:
        names.append(own.quantity.label + " AGL" * (own.datum == "ground"))
    suffix = f" ({unit})" if unit is not None and str(unit).strip() else ""
    headings = [f"{each}{suffix}" for each in names if each]
    clear = (h for h in headings if (meaning := vocabulary.meaning_of(h)) and meaning.unit)
    return next(clear, text + suffix)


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
        headings.append(_heading(name, unit or units.get(name), vocabulary))
        columns.append(_cells(values))
    return Table("DataFrame", "DataFrame", headings, columns, range(len(frame)), is_text=False)


def time_dimensions(dataset: xr.Dataset) -> list[Hashable]:
    """Those that are times by their name, or by the type or the unit of their coordinate."""

    def is_time(name: Hashable) -> bool:
        unit = str(dataset[name].attrs.get("units", ""))
        has_times = dataset[name].dtype.kind in "mM" or " since " in unit or unit in HOURS_IN
        return bool(has_times or TIME.fullmatch(str(name)) or hours_in(str(name)))

    return list(filter(is_time, dataset.dims))


def level_dimensions(dataset: xr.Dataset) -> set[Hashable]:
    """Those of the variables of one dimension that hold a pressure."""
    names = (name for name, label in labels_in(dataset).items() if label == "pressure")
    return {dataset[name].dims[0] for name in names if dataset[name].ndim == 1}


def _coordinate(dataset: xr.Dataset, name: str) -> xr.Variable | None:
    """The variable that holds the `latitude` or the `longitude`."""
    for own, variable in dataset.variables.items():
        is_named = re.fullmatch(_COORDINATE.format(name, name[:3]), str(own), re.IGNORECASE)
        if (
            is_named or variable.attrs.get("standard_name") == name
        ) and variable.dtype.kind in "fi":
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
    known: dict[Hashable, xr.Variable], along: set[Hashable], are_times: list[Hashable], source: str
) -> tuple[Hashable, list[str]]:
    """The dimension along which the table runs, and notes. Of several times the first is used."""
    sizes = {name: size for each in known.values() for name, size in each.sizes.items() if size > 1}
    times = [name for name in sizes if name in are_times]
    kept = [name for name in sizes if name not in times] or [n for n in times if n in along][:1]
    if not kept:
        raise InputError(f"{source} has no variables that vary along a dimension")
    if len(kept) > 1:
        others = [name for name in kept if name not in along]
        if not along or not others:
            raise InputError(
                f"{source} varies along {' and '.join(map(str, kept))}; select one line of it, or "
                "cut one from an elevation model with `primeq transect`"
            )
        choices = ", ".join(f"{name}=..." for name in others)
        raise InputError(
            f"{source} holds more than one column of air; choose one in xarray with "
            f'`.sel({choices}, method="nearest")`'
        )
    spare = [name for name in times if name != kept[0]]
    return kept[0], [f"{name} has {sizes[name]:,} values, and the first is used" for name in spare]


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
    names = {key: variable.attrs.get(key, "") for key in ("standard_name", "long_name")}
    heading = _heading(name, unit, vocabulary, **names)
    meaning = vocabulary.meaning_of(heading)
    label = meaning.quantity.label if meaning else ""
    if label == "relative humidity" and _is_ecmwfs_humidity(dataset, name):
        return f"{ECMWF_HUMIDITY} ({unit})"
    described = " ".join(str(variable.attrs.get(key, "")) for key in _DESCRIPTIONS)
    is_bare_ratio = label in ("mixing ratio", "mole fraction") and str(unit) in _NO_UNITS
    if is_bare_ratio and (label == "mole fraction" or _BY_VOLUME.search(described)):
        return "mole fraction (mol/mol)"
    return heading


def _without_bad_values(line: xr.Dataset, name: Hashable, values: Array) -> tuple[Array, list[str]]:
    """With notes."""
    notes, is_outside = [], out_of_range(line.variables[name])
    if is_outside.sum() > np.count_nonzero(~np.isnan(values)) / 2:  # as after a change of units
        notes.append(f"most of {name} lies outside its own valid range, so that range is ignored")
        is_outside = np.zeros_like(is_outside)
    if (is_bad := np.broadcast_to(is_outside | flagged_bad(line, name), len(values))).any():
        notes.append(
            f"{is_bad.sum():,} of the values of {name} are flagged bad or out of its valid range, "
            f"and are left out, from row {is_bad.argmax()}"
        )
    return np.where(is_bad, np.nan, values), notes


def labels_in(dataset: xr.Dataset, vocabulary: Vocabulary = SOUNDING) -> dict[Hashable, str]:
    """The quantity that each variable holds, where it is one that we know."""
    headings = {name: _heading_in(dataset, name, vocabulary) for name in dataset.variables}
    meanings = {name: vocabulary.meaning_of(heading) for name, heading in headings.items()}
    return {name: meaning.quantity.label for name, meaning in meanings.items() if meaning}


def table_of(dataset: xr.Dataset, vocabulary: Vocabulary, source: str, format: str) -> Table:
    """The values along its one dimension."""
    headings = {name: _heading_in(dataset, name, vocabulary) for name in dataset.variables}
    labels = labels_in(dataset, vocabulary)
    known = {name: dataset.variables[name] for name in labels}
    pressures = (known[name] for name in known if labels[name] == "pressure")
    along = {each.dims[0] for each in pressures if each.ndim == 1}
    dimension, notes = _only_dimension(known, along, time_dimensions(dataset), source)
    line = dataset.isel({name: 0 for name in dataset.dims if name != dimension})
    count, columns = line.sizes[dimension], {}
    for name, variable in line.variables.items():
        if variable.ndim or labels.get(name) in _MAY_BE_SCALAR or names_a_latitude(headings[name]):
            values = getattr(variable.data, "magnitude", variable.data)
            cells = _cells(np.broadcast_to(values, count))
            if name in labels and isinstance(cells, np.ndarray):
                cells, more_notes = _without_bad_values(line, name, cells)
                notes += more_notes
                if labels[name] == "height" and points_down(variable.attrs):
                    cells = -cells
                    notes.append(f"{name} is positive downward, so its sign is changed")
            columns[name] = cells
    kept = [headings[name] for name in columns]
    table = Table(source, format, kept, list(columns.values()), range(count), is_text=False)
    return replace(table, is_on_isobars=_is_on_isobars(dataset)).noting(*notes)


@contextmanager
def opened_netcdf(content: bytes, source: str) -> Iterator[xr.Dataset]:
    """A classic or a netCDF-4 file, whose times are not decoded. Any failure is an InputError."""
    engine = netcdf_engine(content)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            xr.open_dataset(io.BytesIO(content), engine=engine, decode_times=False) as dataset,
        ):
            yield dataset
    except InputError:
        raise
    except Exception as error:  # the libraries raise every kind for a damaged file
        raise InputError(f"{source} cannot be read as netCDF ({error}); is it whole?") from None
