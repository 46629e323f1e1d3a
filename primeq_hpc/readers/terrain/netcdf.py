"""An elevation model in netCDF.

It is read by its own coordinates. GDAL would take an uneven grid for an even one, and would miss
a `missing_value` that stands beside a `_FillValue`.
"""

import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyproj
import xarray as xr

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.headings import TERRAIN, squeezed
from primeq_hpc.readers.terrain.raster import GLOBE

_AXES = (("longitude", "latitude"), ("easting", "northing"))


def _label(variable: xr.DataArray) -> str:
    """What its unit, or else one of its names, says that it holds."""
    unit = squeezed(str(variable.attrs.get("units", "")))
    if toward := re.fullmatch("degrees?(e|east|n|north)", unit):
        return "longitude" if toward[1][0] == "e" else "latitude"
    for name in (*map(variable.attrs.get, ("standard_name", "long_name")), variable.name):
        if meaning := TERRAIN.meaning_of(str(name)):
            return meaning.quantity.label
    return ""


def _heights(dataset: xr.Dataset, path: Path) -> xr.DataArray:
    variables = (variable.squeeze() for variable in dataset.data_vars.values())
    maps = [each for each in variables if each.ndim == 2 and set(each.dims) <= set(dataset.coords)]
    named = [each for each in maps if _label(each) == "height"]
    if len(found := named or maps) != 1:
        raise InputError(
            f"{path} has the variables {', '.join(map(str, dataset.data_vars))}; one of them, and "
            "no other, must be a map along two coordinates with a name such as `elevation`"
        )
    return found[0]


def _centres(coordinate: xr.DataArray, crs: pyproj.CRS, path: Path) -> Array:
    """In the unit of the coordinate system."""
    values = np.asarray(coordinate, float)
    if crs.is_geographic:
        values = np.unwrap(values, period=360)
    elif (length := TERRAIN.meaning_of(f"x ({coordinate.attrs.get('units', '')})")) and length.unit:
        values = values * length.factor / crs.axis_info[0].unit_conversion_factor
    if not ((np.diff(values) > 0).all() or (np.diff(values) < 0).all()):
        raise InputError(f"{path}: its coordinate {coordinate.name} is not in order")
    return values


def _edges(centres: Array) -> tuple[float, float]:
    rising = np.sort(centres)
    return 1.5 * rising[0] - 0.5 * rising[1], 1.5 * rising[-1] - 0.5 * rising[-2]


def _index(place: Array, centres: Array) -> Array:
    """NaN beyond the edges."""
    order, (low, high) = np.argsort(centres), _edges(centres)
    return np.where(
        (place >= low) & (place <= high), np.interp(place, centres[order], order), np.nan
    )


class NetcdfGrid:
    """A variable along two coordinates, which need not be evenly spaced."""

    def __init__(self, dataset: xr.Dataset, path: Path, reopen: Callable[[], xr.Dataset]) -> None:
        self._reopen, heights = reopen, _heights(dataset, path)
        axes: dict[str, Hashable] = {_label(dataset[name]): name for name in heights.dims}
        mapping = dataset.get(heights.attrs.get("grid_mapping", ""))
        labels = next((pair for pair in _AXES if set(pair) == set(axes)), None)
        if not labels or (mapping is None and "easting" in labels):
            raise InputError(
                f"{path} does not say where {' and '.join(map(str, heights.dims))} lie; name them "
                "lon and lat if they are in degrees, or else give it a CF grid_mapping"
            )
        self.crs = GLOBE
        if mapping is not None and "easting" in labels:
            self.crs = pyproj.CRS.from_cf(mapping.attrs)
        self._name, (self._east, self._north) = heights.name, (axes[label] for label in labels)
        self._x, self._y = (_centres(dataset[axes[label]], self.crs, path) for label in labels)
        (left, right), (bottom, top) = _edges(self._x), _edges(self._y)
        self.shape, self.bounds = (len(self._y), len(self._x)), (left, bottom, right, top)
        self.unit: str | None = heights.attrs.get("units")

    def pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Columns and rows."""
        return _index(x, self._x), _index(y, self._y)

    def window(self, rows: slice, columns: slice) -> Array:
        """Unpacked."""
        with self._reopen() as dataset:  # a classic file is mapped, and holds every page read
            heights = dataset[self._name].squeeze()
            part = heights.isel({self._north: rows, self._east: columns}).load()
            return np.array(part.transpose(self._north, self._east), float)


@contextmanager
def opened(path: Path, engine: str) -> Iterator[NetcdfGrid]:
    """Turns the libraries' errors into InputError, also while it is read."""
    open_it = partial(xr.open_dataset, path, engine=engine, decode_times=False, cache=False)
    try:
        with open_it() as dataset:
            yield NetcdfGrid(dataset, path, open_it)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read as a GeoTIFF or netCDF map: {error}") from None
