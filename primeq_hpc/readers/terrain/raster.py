"""Heights at points of an elevation model, of which only the tiles under them are read."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.errors import InputError
from primeq_hpc.readers.headings import TERRAIN
from primeq_hpc.readers.missing import is_mark

_TILE = 512  # pixels
_CACHE_MB = 64
_LOWEST_M, _HIGHEST_M = -11e3, 9e3
_GLOBE = pyproj.CRS("EPSG:4326")


def _is_a_height(name: str) -> bool:
    meaning = TERRAIN.meaning_of(f"{name} (m)")
    return bool(meaning and meaning.quantity.label == "height") or name == "Band1"


def _variable(path: Path, subdatasets: list[str]) -> str:
    """The one of a netCDF file's variables that holds the heights."""
    names = {each.rpartition(":")[2].strip("/"): each for each in subdatasets}
    if len(heights := list(filter(_is_a_height, names))) != 1:
        raise InputError(
            f"{path} has the variables {', '.join(names)}; save the heights alone, or name that "
            "variable, and no other, `elevation`"
        )
    return names[heights[0]]


class ElevationModel:
    """An open raster with one band of heights."""

    def __init__(self, raster: Any, path: Path) -> None:
        self._raster, self._path = raster, path
        if raster.count != 1:
            raise InputError(f"{path} has {raster.count} bands; an elevation model has one")
        self._crs = self._system()
        self._to_map = pyproj.Transformer.from_crs(_GLOBE, self._crs, always_xy=True)
        self.notes: list[str] = []
        self.unit, self._factor = self._unit()

    def _system(self) -> pyproj.CRS:
        raster, names = self._raster, " ".join(self._raster.tags()).lower()
        if raster.transform.is_identity:
            raise InputError(
                f"{self._path} does not say where its pixels lie, or they are unevenly spaced; "
                "save it as a GeoTIFF with a coordinate system"
            )
        if raster.crs:
            return pyproj.CRS(raster.crs.to_wkt())
        axes = " ".join([names, *raster.tags().values()])
        is_named_so = "degrees_east" in axes or ("lon" in axes and "lat" in axes)
        is_in_range = max(map(abs, raster.bounds[1::2])) < 91 and max(map(abs, raster.bounds)) < 361
        if is_in_range and (is_named_so or (raster.driver == "netCDF" and raster.res[0] < 0.5)):
            return _GLOBE
        raise InputError(
            f"{self._path} has no coordinate system; give it one, as with "
            "`rio edit-info --crs EPSG:4326 FILE` for longitude and latitude"
        )

    def _unit(self) -> tuple[str, float]:
        raster, axes = self._raster, self._crs.axis_info
        stated = raster.units[0] or raster.tags(1).get("units")
        stated = stated or next((axis.unit_name for axis in axes if axis.direction == "up"), None)
        if not stated and "f" in axes[0].unit_name.lower():
            raise InputError(
                f"{self._path} is mapped in feet, and does not give the unit of its heights; state "
                "it with `rio edit-info --bidx 1 --units ft FILE`, or with `--units m`"
            )
        if not stated:
            self.notes.append(f"{self._path.name} gives no unit; its heights are taken as metres")
        meaning = TERRAIN.meaning_of(f"height ({stated or 'm'})")
        if not (meaning and meaning.unit):
            raise InputError(f"{self._path} is in {stated!r}, which is no unit of height")
        return meaning.unit, meaning.factor

    def pixels(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """Columns and rows, in which a pixel's centre is a whole number."""
        x, y = map(np.asarray, self._to_map.transform(longitude, latitude))
        if self._crs.is_geographic:
            west = min(self._raster.bounds[::2])
            x = west + (x - west) % 360
        a, b, c, d, e, f = (~self._raster.transform)[:6]
        with np.errstate(invalid="ignore"):  # a point that the projection cannot show
            return a * x + b * y + c - 0.5, d * x + e * y + f - 0.5

    def covers(self, columns: Array, rows: Array) -> Mask:
        """Whether each point is on the raster."""
        height, width = self._raster.shape
        reach = 0.5 + 1e-6
        is_within = abs(columns - (width - 1) / 2) <= (width - 1) / 2 + reach
        return np.asarray(is_within & (abs(rows - (height - 1) / 2) <= (height - 1) / 2 + reach))

    @property
    def extent(self) -> str:
        """For a message."""
        left, bottom, right, top = self._raster.bounds
        bounds = self._to_map.transform_bounds(left, bottom, right, top, direction="INVERSE")
        west, south, east, north = bounds
        south, north = sorted((south, north))
        return f"latitudes {south:.5g} to {north:.5g} and longitudes {west:.5g} to {east:.5g}"

    def _window(self, column: int, row: int, width: int, height: int) -> Array:
        """In m, with NaN for no value."""
        raster = self._raster
        stored = raster.read(1, window=Window(column, row, width, height), masked=True)
        written = stored.astype(float).filled(np.nan)
        values = self._factor * (written * raster.scales[0] + raster.offsets[0])
        is_plausible = (values >= _LOWEST_M) & (values <= _HIGHEST_M)
        is_packed = raster.scales[0] != 1 or raster.offsets[0] != 0
        is_void = is_mark(written, is_plausible, is_length=True)
        # In real ground, -999 is one depth among many.
        is_void &= ~is_plausible if is_packed else (written != -999) | ~(written == -998).any()
        if (is_impossible := ~(is_plausible | is_void | np.isnan(values))).any():
            raise InputError(
                f"{self._path} holds {written[is_impossible][0]:g}, which is no height in "
                f"{self.unit}; state its unit or its mark for no value, with `rio edit-info`"
            )
        return np.where(is_void, np.nan, values)

    def _bilinear(self, columns: Array, rows: Array) -> Array:
        height, width = self._raster.shape
        left, top = columns.astype(int), rows.astype(int)
        right, bottom = np.minimum(left + 1, width - 1), np.minimum(top + 1, height - 1)
        first_column, first_row = int(left.min()), int(top.min())
        sizes = int(right.max()) - first_column + 1, int(bottom.max()) - first_row + 1
        window = self._window(first_column, first_row, *sizes)
        sums, weights = np.zeros((2, len(columns)))
        for row, of_row in ((top, 1 - (rows - top)), (bottom, rows - top)):
            for column, of_column in ((left, 1 - (columns - left)), (right, columns - left)):
                corner = window[row - first_row, column - first_column]
                weights += (weight := of_row * of_column * ~np.isnan(corner))
                sums += weight * np.nan_to_num(corner)
        return np.asarray(sums / np.where(weights > 0.5, weights, np.nan))

    def heights(self, columns: Array, rows: Array) -> Array:
        """In m, at points that it covers; NaN where it has no value."""
        height, width = self._raster.shape
        columns, rows = np.clip(columns, 0, width - 1), np.clip(rows, 0, height - 1)
        tiles, values = rows // _TILE * width + columns // _TILE, np.empty(columns.shape)
        for tile in np.unique(tiles):
            here = tiles == tile
            values[here] = self._bilinear(columns[here], rows[here])
        return values


@contextmanager
def opened(path: Path) -> Iterator[ElevationModel]:
    """Turns the library's errors into InputError, also while it is read."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: no such file")
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_MB), warnings.catch_warnings(action="ignore"):
            with rasterio.open(path.resolve()) as whole:
                name = whole.name if whole.count else _variable(path, whole.subdatasets)
            with rasterio.open(name) as raster:
                yield ElevationModel(raster, path)
    except (RasterioError, pyproj.exceptions.ProjError) as error:
        cause = error.__cause__ or error
        raise InputError(f"{path} cannot be read as a GeoTIFF or netCDF map: {cause}") from None
