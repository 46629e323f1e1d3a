"""An elevation model in netCDF.

It is read by its own coordinates. GDAL would take an uneven grid for an even one, and would miss
a `missing_value` that stands beside a `_FillValue`.
"""

import re
from collections.abc import Callable, Hashable
from pathlib import Path

import numpy as np
import pyproj
import xarray as xr

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.flags import flagged_bad, flags_of, out_of_range, points_down
from primeq_hpc.readers.headings import TERRAIN, squeezed
from primeq_hpc.readers.labelled import TIME
from primeq_hpc.readers.terrain.raster import GLOBE, ElevationModel

_AXES = (("longitude", "latitude"), ("easting", "northing"))
_ROTATED = re.compile(r"\br(lon|lat)\b|\bgrid_(longitude|latitude)|rotated")
_PLACE = re.compile("(x|nav_)?(lat|lon)", re.IGNORECASE)


def _label(variable: xr.DataArray) -> str:
    """What its unit, or else one of its names, says that it holds."""
    unit = squeezed(str(variable.attrs.get("units", "")))
    if toward := re.fullmatch("degrees?(e|east|n|north)", unit):
        return "longitude" if toward[1][0] == "e" else "latitude"
    for name in (*map(variable.attrs.get, ("standard_name", "long_name")), variable.name):
        if label := TERRAIN.label_of(re.sub("^(grid_|r(?=lon|lat))", "", str(name))):
            return label
    return ""


def _is_rotated(coordinate: xr.DataArray) -> bool:
    names = (coordinate.name, *map(coordinate.attrs.get, ("standard_name", "long_name")))
    return bool(_ROTATED.search(" ".join(map(str, names))))


def _one_time(variable: xr.DataArray) -> xr.DataArray:
    times = [name for name in variable.dims if TIME.fullmatch(str(name))]
    return variable.isel(dict.fromkeys(times, 0)).squeeze()


def _heights(dataset: xr.Dataset, path: Path) -> xr.DataArray:
    """At the first time, if they have several."""
    flags = {flag for name in dataset.data_vars for flag in flags_of(dataset, name)}
    variables = [_one_time(each) for name, each in dataset.data_vars.items() if name not in flags]
    maps = [each for each in variables if each.ndim == 2 and set(each.dims) <= set(dataset.coords)]
    named = [each for each in maps if _label(each) == "height"]
    if len(found := named or maps) == 1:
        return found[0]
    places = [name for name, each in dataset.variables.items() if each.ndim > 1]
    if not maps and (places := [str(name) for name in places if _PLACE.match(str(name))]):
        raise InputError(
            f"{path} places its points by the two-dimensional {' and '.join(places[:2])}, and has "
            "no coordinates along its axes; regrid it onto longitude and latitude first"
        )
    if not maps and (deep := next((each for each in variables if each.ndim > 2), None)) is not None:
        raise InputError(
            f"{path}: {deep.name} varies along {', '.join(map(str, deep.dims))}; select one map of "
            "it, as with xarray's `.isel`"
        )
    raise InputError(
        f"{path} has the variables {', '.join(map(str, dataset.data_vars))}; one of them, and "
        "no other, must be a map along two coordinates with a name such as `elevation`"
    )


def _mapping(dataset: xr.Dataset, heights: xr.DataArray) -> xr.DataArray | None:
    """CF names it alone, or with its coordinates as in `crs: x y other: lat lon`."""
    text = str(heights.attrs.get("grid_mapping", "")).strip()
    for name, coordinates in re.findall(r"([^\s:]+):((?:\s*[^\s:]+(?=\s|$))*)", text):
        if set(heights.dims) <= set(coordinates.split()):
            return dataset.get(name)
    return dataset.get(text)


def _system(dataset: xr.Dataset, heights: xr.DataArray, labels: set[str]) -> pyproj.CRS | None:
    """None if the file does not say where the coordinates lie."""
    mapping = _mapping(dataset, heights)
    stated = mapping.attrs if mapping is not None else {}
    has_own_pole = stated.get("grid_mapping_name") == "rotated_latitude_longitude"
    if "longitude" in labels and not has_own_pole:
        return None if any(_is_rotated(dataset[name]) for name in heights.dims) else GLOBE
    return pyproj.CRS.from_cf(stated) if mapping is not None else None


def _is_depth(heights: xr.DataArray, path: Path) -> bool:
    names = f"{heights.name} {heights.attrs.get('long_name', '')}".lower()
    is_stated = {"positive", "standard_name"} & heights.attrs.keys()
    if "depth" in names and not (is_stated or re.search("elev|height|topo|alti", names)):
        raise InputError(
            f"{path}: {heights.name} seems to be a depth; give it the attribute `positive`, as "
            "`down` if the sea floor has positive values, and otherwise as `up`"
        )
    return points_down(heights.attrs)


def _centres(coordinate: xr.DataArray, crs: pyproj.CRS, path: Path) -> Array:
    """In the unit of the coordinate system."""
    values = np.asarray(coordinate, float)
    if crs.is_geographic:
        values = np.unwrap(values, period=360)
    elif length := TERRAIN.clear(f"x ({coordinate.attrs.get('units', '')})"):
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


class NetcdfMap(ElevationModel):
    """A variable along two coordinates, which need not be evenly spaced."""

    def __init__(self, dataset: xr.Dataset, path: Path, reopen: Callable[[], xr.Dataset]) -> None:
        self._reopen, heights = reopen, _heights(dataset, path)
        axes: dict[str, Hashable] = {_label(dataset[name]): name for name in heights.dims}
        labels = next((pair for pair in _AXES if set(pair) == set(axes)), None)
        if not (labels and (crs := _system(dataset, heights, set(labels)))):
            raise InputError(
                f"{path} does not say where {' and '.join(map(str, heights.dims))} lie; name them "
                "lon and lat if they are true longitude and latitude, or else give it a CF "
                "grid_mapping"
            )
        is_depth = _is_depth(heights, path)
        self._name, (self._east, self._north) = heights.name, (axes[label] for label in labels)
        self._x, self._y = (_centres(dataset[axes[label]], crs, path) for label in labels)
        (left, right), (bottom, top) = _edges(self._x), _edges(self._y)
        self.shape, self.bounds = (len(self._y), len(self._x)), (left, bottom, right, top)
        super().__init__(path, crs, heights.attrs.get("units"), is_depth)
        self.notes += [
            f"{path.name}: {name} has {size:,} values, and the first is used"
            for name, size in dataset[heights.name].sizes.items()
            if size > 1 and name not in heights.dims
        ]

    def _pixels_at(self, x: Array, y: Array) -> tuple[Array, Array]:
        return _index(x, self._x), _index(y, self._y)

    def _written(self, rows: slice, columns: slice) -> Array:
        with self._reopen() as dataset:  # a classic file is mapped, and holds every page read
            place = dict.fromkeys(dataset[self._name].dims, 0)
            part = dataset[[self._name, *flags_of(dataset, self._name)]]
            part = part.isel(place | {self._north: rows, self._east: columns}).load()
            part = part.transpose(self._north, self._east)
            heights = part.variables[self._name]
            is_bad = out_of_range(heights) | flagged_bad(part, self._name)
            return np.where(is_bad, np.nan, np.array(heights, float))
