"""Tables from pandas, from xarray and from netCDF files, with their units where they have them."""

import io
import re
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from primeq_hpc.errors import InputError
from primeq_hpc.readers.headings import Vocabulary
from primeq_hpc.readers.table import Cells, Table
from primeq_hpc.readers.text import netcdf_engine

_TIME = re.compile(r"(.*_)?(time|step|date|sounding|launch)\d*", re.IGNORECASE)
# What holds for a whole table, and so may be a variable with no dimension.
_MAY_BE_SCALAR = ("surface pressure", "longitude", "latitude")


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
    return [str(value) for value in array.tolist()]


def _without_unit(column: "pd.Series[Any]") -> tuple[Any, object]:
    """The magnitudes of a column of Pint's quantities, with their unit."""
    if unit := getattr(column.dtype, "units", None):
        return column.array.quantity.magnitude, unit
    if column.dtype == object and (unit := next(filter(None, map(_unit_of, column)), None)):
        return [value.m_as(unit) if _unit_of(value) else np.nan for value in column], unit
    return column, None


def _unit_of(value: object) -> Any:
    return getattr(value, "units", None)


def _of_frame(frame: pd.DataFrame, vocabulary: Vocabulary) -> Table:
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


def _only_dimension(
    known: dict[Hashable, xr.Variable], along: set[Hashable], source: str
) -> tuple[Hashable, list[str]]:
    """The dimension along which the table runs, and notes. Of several times the first is used."""
    sizes = {name: size for each in known.values() for name, size in each.sizes.items() if size > 1}
    times = [name for name in sizes if _TIME.fullmatch(str(name))]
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


def _of_dataset(dataset: xr.Dataset, vocabulary: Vocabulary, source: str, format: str) -> Table:
    headings, labels = {}, {}
    for name, variable in dataset.variables.items():
        # Asking a lazy variable for its data would read all of it.
        unit = variable.attrs.get("units") or _unit_of(variable._data)
        names = {key: variable.attrs.get(key, "") for key in ("standard_name", "long_name")}
        headings[name] = _heading(name, unit, vocabulary, **names)
        if meaning := vocabulary.meaning_of(headings[name]):
            labels[name] = meaning.quantity.label
    known = {name: dataset.variables[name] for name in labels}
    pressures = (known[name] for name in known if labels[name] == "pressure")
    along = {each.dims[0] for each in pressures if each.ndim == 1}
    dimension, notes = _only_dimension(known, along, source)
    line = dataset.isel({name: 0 for name in dataset.dims if name != dimension})
    count, columns = line.sizes[dimension], {}
    for name, variable in line.variables.items():
        if variable.ndim or labels.get(name) in _MAY_BE_SCALAR:
            values = getattr(variable.data, "magnitude", variable.data)
            columns[name] = _cells(np.broadcast_to(values, count))
    kept = [headings[name] for name in columns]
    table = Table(source, format, kept, list(columns.values()), range(count), is_text=False)
    return table.noting(*notes)


def read_netcdf(content: bytes, source: str, vocabulary: Vocabulary) -> Table:
    """From a classic or a netCDF-4 file."""
    engine = netcdf_engine(content)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            xr.open_dataset(io.BytesIO(content), engine=engine, decode_times=False) as dataset,
        ):
            return _of_dataset(dataset, vocabulary, source, "netCDF")
    except InputError:
        raise
    except Exception as error:  # the libraries raise every kind for a damaged file
        raise InputError(f"{source} cannot be read as netCDF ({error}); is it whole?") from None


def read_object(value: object, vocabulary: Vocabulary) -> Table | None:
    """None if it is neither from pandas nor from xarray."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return _of_frame(value.to_frame() if isinstance(value, pd.Series) else value, vocabulary)
    if isinstance(value, xr.DataArray):
        value = value.to_dataset(name=value.name or "height")
    if isinstance(value, xr.Dataset):
        return _of_dataset(value, vocabulary, "Dataset", "Dataset")
    return None
